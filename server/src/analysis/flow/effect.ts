/** What a call does to its caller's locks and threads, in terms of parameters and globals. */
import type { Body, CallEvent } from "../body/body";
import { contains, mentions, replaced, substitute, type Term } from "../terms";
import { type Child, sequence, translate } from "./children";
import { assume, contradict, either, type Facts, type Known, NO_FACTS, valueOf, withoutFacts } from "./facts";
import type { Surroundings } from "./flow";
import {
  acquire,
  type Hold,
  INITIAL,
  isNeutral,
  keyOfState,
  mergeStates,
  release,
  STALE_RUMOUR,
  type State,
} from "./state";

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
}

const MAX_OUTCOMES = 6;
const MAX_PATH = 8;
const MAX_WRAPPERS = 4;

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
    const state = { ...whole, held: whole.held.filter(({ rumoured = 0 }) => rumoured < STALE_RUMOUR) };
    const holdsResult = value && state.held.some(({ names }) => names.some((name) => contains(name, value)));
    const isPointer = body.cfg.resultType.kind === "pointer";
    let outcome: Outcome = {
      ...state,
      facts: withoutFacts(state.facts, isPrivate),
      result: value && (valueOf(value, state.facts) ?? (holdsResult && isPointer ? "nonzero" : undefined)),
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
  return effect.key === NEUTRAL.key ? NEUTRAL : effect;
}

/** A callee's child as its caller knows it. */
export function adopt(child: Child, call: CallEvent, caller: Body): Child {
  if (!child.open) return child;
  const path = child.path.includes(call.site) ? child.path : [call.site, ...child.path];
  const terms = [...child.inputs, ...(child.handle ? [child.handle.address] : [])];
  const open = path.length < MAX_WRAPPERS && terms.some((term) => term.open);
  const loop = caller.blocks[call.block].loop;
  const handle =
    child.handle && loop && !child.handle.swept
      ? { ...child.handle, swept: true, counter: loop.counter }
      : child.handle;
  return { ...child, path, open, handle };
}

/** The caller's state after a call that ends in this outcome; undefined if it cannot. */
export function afterOutcome(
  before: State,
  outcome: Outcome,
  call: CallEvent,
  callee: { symbol: string; arguments: Term[] },
  caller: Body,
  { pointers, kinds }: Surroundings,
): State | undefined {
  const inCaller = (term: Term): Term => substitute(term, callee.symbol, callee.arguments);
  let facts: Facts | undefined = before.facts;
  for (const [term, known] of outcome.facts) {
    const condition = inCaller(term);
    // Memory may have changed since the caller looked at it.
    const readsMemory = mentions(condition, (part) => part.kind === "load");
    facts = facts && (assume(facts, condition, known) ?? (readsMemory && isNeutral(before) ? facts : undefined));
  }
  if (facts && outcome.result !== undefined) facts = assume(facts, call.site, outcome.result);
  if (!facts) return undefined;

  let state: State = { ...before, facts };
  for (const lock of outcome.released) state = release(state, inCaller(lock), pointers);
  for (const hold of outcome.held) {
    const { returned } = outcome;
    const viaResult = returned ? hold.names.filter((name) => contains(name, returned)) : [];
    const names = [
      ...hold.names.map(inCaller),
      ...viaResult.map((name) => inCaller(replaced(name, returned!, call.site))),
    ];
    const path = hold.path.includes(call.site) ? hold.path : [call.site, ...hold.path].slice(0, MAX_PATH);
    const taken: Hold = {
      ...hold,
      names: [...new Set(names)],
      path,
      rumoured: hold.sure ? 0 : (hold.rumoured ?? 0) + 1,
    };
    state = acquire(state, taken, hold.mode === "shared" || kinds.kindOf(names[0]) === "recursive");
  }
  const children = translate(outcome.children, inCaller, (child) => adopt(child, call, caller));
  return { ...state, children: sequence(state.children, children, pointers) };
}
