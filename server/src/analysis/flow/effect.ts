/** What a call does to its caller's locks and threads, in terms of parameters and globals. */
import type { Body } from "../body/body";
import { baseOf, contains, mentions, type Term } from "../terms";
import { contradict, either, type Known, NO_FACTS, valueOf, withoutFacts } from "./facts";
import { type Hold, INITIAL, isNeutral, keyOfState, mergeStates, MAX_UNSURE_RETURNS, type State } from "./state";

/** One way for a function to return. Its facts are the conditions under which it does. */
export interface Outcome extends State {
  result?: Known;
  /** The value returned, which may name a lock that is returned held. */
  returned?: Term;
}

export interface Effect {
  /** Equal for equal effects. */
  key: string;
  /** None if the function never returns. */
  outcomes: Outcome[];
  /** The state in which it may leave by `longjmp`. */
  jump?: State;
  /** The parameter that it always returns, as a function that logs a bad status does. */
  echoes?: number;
}

const MAX_OUTCOMES = 6;

function makeEffect(outcomes: Outcome[], jump?: State): Effect {
  const keys = outcomes.map((outcome) => `${keyOfState(outcome)}>${outcome.result},${outcome.returned?.id}`);
  return { key: `${keys.join("\n")}${jump ? `\njump ${keyOfState(jump)}` : ""}`, outcomes, jump };
}

export const NEUTRAL = makeEffect([INITIAL]);

function canBeToldApart(a: Outcome, b: Outcome): boolean {
  return contradict(a.result, b.result) || [...a.facts].some(([term, known]) => contradict(known, b.facts.get(term)));
}

function mergeOutcomes(a: Outcome, b: Outcome): Outcome {
  const returned = a.returned === b.returned ? a.returned : undefined;
  return { ...mergeStates(a, b), result: either(a.result, b.result), returned };
}

/** Outcomes that a caller could not tell apart are merged, so that one function's leak does not multiply states. */
export function effectOf(body: Body, exits: { state: State; value?: Term }[], jump: State | undefined): Effect {
  const isPrivate = (term: Term): boolean =>
    mentions(term, (part) => part.kind === "merge" || part.kind === "result" || part.kind === "local");
  let outcomes: Outcome[] = [];
  for (const { state: whole, value } of exits) {
    const result = value && valueOf(value, whole.facts);
    const isPointer = body.cfg.resultType.kind === "pointer";
    // A lock that is kept on failure was forgotten. That is reported here, and the callers are spared its effects.
    const hasFailed = isPointer ? result === 0 : typeof result === "number" && result < 0;
    const isKept = ({ unsureReturns = 0, path, names }: Hold): boolean =>
      baseOf(names[0]).kind !== "local" &&
      unsureReturns < MAX_UNSURE_RETURNS &&
      (!hasFailed || exits.every(({ state }) => state.held.some((hold) => hold.path[0] === path[0])));
    const state = { ...whole, held: whole.held.filter(isKept) };
    const holdsResult = value && state.held.some(({ names }) => names.some((name) => contains(name, value)));
    let outcome: Outcome = {
      ...state,
      facts: withoutFacts(state.facts, isPrivate),
      result: result ?? (holdsResult && isPointer ? "nonzero" : undefined),
      returned: holdsResult && value.kind !== "constant" ? value : undefined,
    };
    const sameState = (other: Outcome): boolean =>
      other.result === outcome.result &&
      keyOfState({ ...other, facts: NO_FACTS }) === keyOfState({ ...outcome, facts: NO_FACTS });
    for (;;) {
      const twin = outcomes.find((other) => !canBeToldApart(other, outcome));
      const near =
        twin ?? (outcomes.length >= MAX_OUTCOMES ? (outcomes.find(sameState) ?? outcomes.at(-1)) : undefined);
      if (!near) break;
      outcomes = outcomes.filter((other) => other !== near);
      outcome = mergeOutcomes(near, outcome);
    }
    outcomes.push(outcome);
  }
  if (outcomes.length > 0 && outcomes.every(isNeutral)) outcomes = NEUTRAL.outcomes;
  const effect = makeEffect(outcomes, jump && { ...jump, facts: NO_FACTS });
  if (effect.key !== NEUTRAL.key) return effect;
  const value = exits[0].value;
  const echoes = value?.kind === "parameter" && body.cfg.resultType.kind === "integer";
  if (!echoes || exits.some((exit) => exit.value !== value)) return NEUTRAL;
  return { ...NEUTRAL, key: `echoes ${value.index}`, echoes: value.index };
}
