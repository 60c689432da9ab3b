/** Applies the effects of callees to their caller's state. */
import type { Body, CallEvent, Loop } from "../body/body";
import { variesIn } from "../body/shape";
import type { Callee } from "../pointers/pointers";
import { contains, mentions, replaced, substitute, type Term, UNKNOWN } from "../terms";
import { type Child, nameOfPath, sequence, translate, withLaunch } from "./children";
import { type Effect, NEUTRAL, type Outcome } from "./effect";
import { assume, type Facts, NO_FACTS, valueOf, withFact, withoutFacts } from "./facts";
import type { Surroundings } from "./flow";
import { type Handle, mapHandle, receivedHandle } from "./handles";
import { acquire, type Hold, isNeutral, mergeStates, release, type State } from "./state";

export interface Summarised extends Callee {
  effect: Effect;
}

interface CallSite {
  call: CallEvent;
  caller: Body;
  surroundings: Surroundings;
}

const MAX_PATH = 8;
const MAX_WRAPPERS = 5;

/** The callee may write through any local's address that it gets. */
export function lending({ arguments: values }: CallEvent, states: State[]): State[] {
  if (!values.some(({ kind }) => kind === "local")) return states;
  const isLent = (part: Term): boolean =>
    part.kind === "load" && part.base.kind === "local" && values.includes(part.base);
  return states.map((state) => ({ ...state, facts: withoutFacts(state.facts, (term) => mentions(term, isLent)) }));
}

/** The states in which the callees can leave by a jump. */
export function jumpsFrom(state: State, callees: Summarised[], site: CallSite): State[] {
  return callees.flatMap(
    (callee) => (callee.effect.jump && afterOutcome(state, callee.effect.jump, callee, site)) ?? [],
  );
}

export function returnsFrom(state: State, callees: Summarised[], site: CallSite): State[] {
  const ends = callees.flatMap((callee) => {
    const { outcomes } = callee.effect;
    if (outcomes === NEUTRAL.outcomes) return [withEchoedResult(state, callee, site.call)];
    const apply = (from: State): State[] =>
      outcomes.flatMap((outcome) => afterOutcome(from, outcome, callee, site) ?? []);
    const possible = apply(state);
    return possible.length > 0 ? possible : apply({ ...state, facts: NO_FACTS });
  });
  // Which function a pointer names is not tracked, so their effects cannot be kept apart either.
  return callees.length > 1 && ends.length > 0 ? [ends.reduce(mergeStates)] : ends;
}

function withEchoedResult(state: State, { effect, arguments: values }: Summarised, call: CallEvent): State {
  const known = effect.echoes === undefined ? undefined : valueOf(values[effect.echoes] ?? UNKNOWN, state.facts);
  return known === undefined ? state : { ...state, facts: withFact(state.facts, call.site, known) };
}

/** The joins by which callees end another thread in each turn of the caller's loop. See `markSweeps`. */
export function sweptJoinsOf(callees: Summarised[], caller: Body, loop: Loop): Handle[] {
  return callees.flatMap(({ symbol, arguments: values, effect }) =>
    effect.outcomes
      .flatMap(({ children }) => children.joins)
      .map((join) => mapHandle(join, (term) => substitute(term, symbol, values)))
      .filter(({ address }) => variesIn(caller, loop, address))
      .map(({ address, swept }) => ({ address, counter: swept ? undefined : loop.counter, swept: true })),
  );
}

/** A callee's child as its caller knows it. */
export function adopt(inner: Child, call: CallEvent, caller: Body): Child {
  if (!inner.open) return inner;
  // A function that is called through a pointer is no wrapper of its callers.
  if (call.callee.kind !== "function" && inner.inputs[0].kind === "function" && inner.fields.length === 0)
    return { ...inner, open: false };
  const child = withLaunch(inner, caller, call);
  const path = child.path.includes(call.site) ? child.path : [call.site, ...child.path];
  const kept = child.handle?.returned ? receivedHandle(caller, call) : child.handle;
  const terms = [...child.inputs, ...(kept ? [kept.address] : [])];
  const open = path.length < MAX_WRAPPERS && (Boolean(kept?.returned) || terms.some((term) => term.open));
  const loop = caller.blocks[call.block].loop;
  const handle = kept && loop && !kept.swept ? { ...kept, swept: true, counter: loop.counter } : kept;
  return { ...child, path, name: nameOfPath(path), open, handle };
}

/** The caller's state after a call that ends in this outcome; undefined if it cannot. */
function afterOutcome(before: State, outcome: Outcome, callee: Callee, site: CallSite): State | undefined {
  const { call, caller } = site;
  const { pointers, kinds } = site.surroundings;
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
      unsureReturns: hold.sure ? 0 : (hold.unsureReturns ?? 0) + 1,
    };
    state = acquire(state, taken, hold.mode === "shared" || kinds.kindOf(names[0]) === "recursive");
  }
  const children = translate(outcome.children, inCaller, (child) => adopt(child, call, caller));
  return { ...state, children: sequence(state.children, children, pointers) };
}
