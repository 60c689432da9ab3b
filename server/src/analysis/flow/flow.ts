/**
 * Follows locks and children through one function, path-sensitively where the paths differ in them. The result is
 * the states before each event and the function's effect.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent, Event, Exit, OperationEvent, SpawnEvent } from "../body/body";
import { MAX_SUMMARISED_TARGETS } from "../call-graph";
import { append, sameItems } from "../collections";
import { clearsWord, type LockKinds, spinSuccess } from "../pointers/lock-kinds";
import type { Pointers } from "../pointers/pointers";
import { contains, loadOf, mentions, replaced, type Term, UNKNOWN } from "../terms";
import { type Child, NO_CHILDREN, sequence } from "./children";
import { afterOutcome, type Effect, effectOf, NEUTRAL } from "./effect";
import { tellingConditions } from "./conditions";
import { assume, type Facts, type Known, NO_FACTS, valueOf, withFact, withoutFacts } from "./facts";
import {
  acquire,
  type Hold,
  INITIAL,
  isNeutral,
  isSameKind,
  mergeStates,
  release,
  STALE_RUMOUR,
  type State,
} from "./state";

export interface Surroundings {
  pointers: Pointers;
  kinds: LockKinds;
  effectOf(symbol: SymbolId): Effect;
}

export interface Flow {
  body: Body;
  /** By event index; unset where the event cannot be reached. */
  before: (State[] | undefined)[];
  /** By block: the states in which it ends. */
  atEnd: (State[] | undefined)[];
  effect: Effect;
}

const MAX_STATES = 12;
const MAX_NAMES = 4;
const MAX_VISITS = 24;
const ONLY_INITIAL = [INITIAL];

export function analyseFlow(body: Body, surroundings: Surroundings): Flow {
  return new FlowAnalysis(body, surroundings).run();
}

/** The child that a spawn starts. */
export function childOf(body: Body, event: SpawnEvent): Child {
  const { loop } = body.blocks[event.block];
  const handle = event.handle && { address: event.handle, counter: loop?.counter, swept: loop !== undefined };
  const inputs = [event.routine, event.arguments[0] ?? UNKNOWN, ...tasksOf(body, event)];
  const open = event.as !== "signal" && (inputs.some((term) => term.open) || Boolean(event.handle?.open));
  return {
    path: [event.site],
    open,
    inputs,
    handle,
    running: true,
    several: event.as === "pool",
    lost: false,
    joins: [],
  };
}

/** A function that a wrapper gets from its caller and stores for the routine to call. */
function tasksOf(body: Body, { routine, as }: SpawnEvent): Term[] {
  if (routine.open || as !== "thread") return [];
  return body.events.flatMap((event) => {
    if (event.kind !== "access" || event.value?.kind !== "parameter") return [];
    return event.type?.kind === "pointer" && event.type.target.kind === "function" ? [event.value] : [];
  });
}

/** The blocks that an exit leads to if `value` tells its condition's value. */
export function successorsGiven(exit: Exit, successors: number[], value: (term: Term) => Known | undefined): number[] {
  if (exit.kind !== "branch" && exit.kind !== "switch") return successors;
  const known = value(exit.kind === "branch" ? exit.condition : exit.value);
  if (known === undefined) return successors;
  if (exit.kind === "branch") return [successors[known === 0 ? 1 : 0]];
  if (known === "nonzero") {
    return [
      ...exit.cases.filter(({ low, high }) => low !== 0 || high !== 0).map(({ target }) => target),
      exit.otherwise,
    ];
  }
  return [exit.cases.find(({ low, high }) => low <= known && known <= high)?.target ?? exit.otherwise];
}

class FlowAnalysis {
  private readonly before: Flow["before"] = [];
  private readonly atEnd: Flow["atEnd"] = [];
  private readonly atStart: State[][] = [];
  private readonly visits: number[] = [];
  private readonly pending = new Set([0]);
  private readonly effects = new Map<CallEvent, { symbol: SymbolId; arguments: Term[]; effect: Effect }[]>();
  private readonly sweeps = new Map<number, OperationEvent[]>();
  private readonly landings: number[] = [];
  private telling: Set<Term> | undefined;
  private jump: State | undefined;
  /** Without events that change the state there is only reachability to work out. */
  private synchronises = false;

  constructor(
    private readonly body: Body,
    private readonly surroundings: Surroundings,
  ) {
    for (const event of body.events) this.survey(event);
  }

  private survey(event: Event): void {
    const { pointers, effectOf } = this.surroundings;
    if (event.kind === "spawn") this.synchronises = true;
    if (event.kind === "operation") {
      this.synchronises ||= event.operation.kind !== "allocate";
      if (event.operation.kind === "set-jump") this.landings.push(event.block);
      if (event.sweep) append(this.sweeps, event.sweep.header, event);
    }
    if (event.kind !== "call" || event.loop) return;
    const callees = pointers.callees(event);
    if (callees.length > MAX_SUMMARISED_TARGETS) return;
    const effects = callees.map((callee) => ({ ...callee, effect: effectOf(callee.symbol) }));
    if (effects.every(({ effect }) => effect === NEUTRAL)) return;
    this.effects.set(event, effects);
    this.synchronises ||= effects.some(({ effect }) => effect.outcomes.length > 0 || effect.jump);
  }

  run(): Flow {
    const { body, pending } = this;
    this.atStart[0] = [INITIAL];
    while (pending.size > 0) {
      for (let block = 0; block < body.blocks.length; block++) if (pending.delete(block)) this.visit(block);
    }
    const exits = body.blocks.flatMap(({ exit }, block) =>
      exit.kind === "return" ? (this.atEnd[block] ?? []).map((state) => ({ state, value: exit.value })) : [],
    );
    const effect = effectOf(body, exits, this.landings.length === 0 ? this.jump : undefined);
    return { body, before: this.before, atEnd: this.atEnd, effect };
  }

  private visit(index: number): void {
    const block = this.body.blocks[index];
    this.visits[index] = (this.visits[index] ?? 0) + 1;
    let states = this.synchronises ? [...this.atStart[index]] : ONLY_INITIAL;
    for (const event of block.events) {
      if (states.length === 0) return;
      this.before[event.index] = states;
      states = this.step(event, states);
    }
    if (states.length === 0) return;
    this.atEnd[index] = states;

    for (const [position, next] of block.successors.entries()) {
      if (this.synchronises) {
        for (const state of this.taking(index, position, states)) this.arrive(next, this.crossing(index, next, state));
      } else if (!this.visits[next] && this.taking(index, position, states).length > 0) this.pending.add(next);
    }
  }

  /** The states that can take one of a block's edges, with what that teaches. */
  private taking(index: number, position: number, states: State[]): State[] {
    const { exit, successors } = this.body.blocks[index];
    if (exit.kind !== "branch" && exit.kind !== "switch") return states;
    const tested = exit.kind === "branch" ? exit.condition : exit.value;
    const next = successors[position];
    if (exit.kind === "switch" && this.isImplicitDefault(exit, next))
      return states.filter(({ held }) => held.length === 0);
    const learn = (facts: Facts): Facts | undefined => {
      if (!successorsGiven(exit, successors, (term) => valueOf(term, facts)).includes(next)) return undefined;
      if (!this.synchronises || !this.isWorthKnowing(tested)) return facts;
      if (exit.kind === "branch") return assume(facts, tested, position === 0 ? "nonzero" : 0);
      const [only, ...more] = exit.cases.filter(({ target }) => target === next);
      const isOneValue = only && more.length === 0 && only.low === only.high && next !== exit.otherwise;
      return isOneValue ? assume(facts, tested, Number(only.low)) : facts;
    };
    const pass = (candidates: State[]): State[] =>
      candidates.flatMap((state) => {
        const facts = learn(state.facts);
        if (!facts) return [];
        return [facts === state.facts ? state : { ...state, facts }];
      });
    const passing = pass(states);
    if (passing.length > 0 || !this.readsChangingMemory(tested)) return passing;
    // Facts about memory serve to pair conditional locks with their unlocks, never to declare code dead.
    return pass(
      states.map((state) => ({ ...state, facts: withoutFacts(state.facts, (term) => this.overlap(term, tested)) })),
    );
  }

  /** A switch that has several cases and no default is taken to cover every value that can come with a lock held. */
  private isImplicitDefault({ cases, otherwise }: Exit & { kind: "switch" }, next: number): boolean {
    const isJoin = this.body.blocks[next].predecessors.length > 1 && !cases.some(({ target }) => target === next);
    return next === otherwise && isJoin && cases.length > 2 && this.synchronises;
  }

  private isWorthKnowing(tested: Term): boolean {
    return (this.telling ??= tellingConditions(this.body, new Set(this.effects.keys()))).has(tested);
  }

  private readsChangingMemory(term: Term): boolean {
    const { pointers } = this.surroundings;
    return mentions(term, (part) => {
      if (part.kind !== "load") return false;
      const variable =
        part.base.kind === "global" || part.base.kind === "hidden" ? pointers.objectOf(part.base) : undefined;
      return !variable?.threadLocal;
    });
  }

  private overlap(a: Term, b: Term): boolean {
    return mentions(a, (part) => part.kind === "load" && contains(b, part));
  }

  /** Ends the sweeps of the loops that an edge leaves, and gives the next block's merges their values. */
  private crossing(from: number, to: number, initial: State): State {
    let state = initial;
    for (let loop = this.body.blocks[from].loop; loop && !loop.blocks.has(to); loop = loop.parent) {
      for (const event of this.sweeps.get(loop.header) ?? []) state = this.operate(event, state)[0];
    }
    const { merges } = this.body.blocks[to];
    if (merges.length === 0) return state;
    const isStale = (term: Term): boolean => to <= from && merges.some((merge) => contains(term, merge.term));
    const sources = merges.map(({ term, sources: all }) => ({ term, source: all.get(from) ?? UNKNOWN }));

    let facts = withoutFacts(state.facts, isStale);
    for (const { term, source } of sources) {
      const known = valueOf(source, state.facts);
      if (known !== undefined && this.isWorthKnowing(term)) facts = withFact(facts, term, known);
    }
    if (state.held.length === 0) return facts === state.facts ? state : { ...state, facts };
    const held = state.held.map((hold) => {
      const carried = sources.filter(({ source }) => source.kind !== "constant" && source !== UNKNOWN);
      const renamed = carried.flatMap(({ term, source }) =>
        hold.names.filter((name) => contains(name, source)).map((name) => replaced(name, source, term)),
      );
      return renaming(hold, [...hold.names.filter((name) => !isStale(name)), ...renamed]);
    });
    return { ...state, held, facts };
  }

  private arrive(block: number, state: State): void {
    if (this.visits[block] >= MAX_VISITS) return;
    if (addState((this.atStart[block] ??= []), state)) this.pending.add(block);
  }

  private step(event: Event, states: State[]): State[] {
    if (event.kind === "access") {
      if (!event.write || states.every(({ facts }) => facts.size === 0 && !this.synchronises)) return states;
      return this.afterWrite(event.address, event.value, states);
    }
    if (!this.synchronises) {
      const effects = event.kind === "call" ? this.effects.get(event) : undefined;
      return effects?.every(({ effect }) => effect.outcomes.length === 0) ? [] : states;
    }
    const fresh = this.body.blocks[event.block].loop ? states.map((state) => forgetting(state, event.site)) : states;
    if (event.kind === "spawn") {
      const started = { ...NO_CHILDREN, started: [childOf(this.body, event)] };
      return fresh.map((state) => ({
        ...state,
        children: sequence(state.children, started, this.surroundings.pointers),
      }));
    }
    if (event.kind === "operation") return event.sweep ? fresh : fresh.flatMap((state) => this.operate(event, state));
    const after = this.call(event, fresh);
    if (after.length <= MAX_STATES) return after;
    const merged: State[] = [];
    for (const state of after) addState(merged, state);
    return merged;
  }

  private afterWrite(address: Term, value: Term | undefined, states: State[]): State[] {
    const isStale = (term: Term): boolean => mentions(term, (part) => part.kind === "load" && part.base === address);
    const changed = states.map((state) => {
      let facts = withoutFacts(state.facts, isStale);
      const isFlag = value?.kind === "constant" && (address.kind === "global" || address.kind === "local");
      if (isFlag && this.isWorthKnowing(loadOf(address, false)))
        facts = withFact(facts, loadOf(address, false), value.value);
      return facts === state.facts ? state : { ...state, facts };
    });
    return changed.every((state, index) => state === states[index]) ? states : changed;
  }

  private call(event: CallEvent, states: State[]): State[] {
    const effects = this.effects.get(event);
    // The callee may write through any local's address that it gets.
    const lent = (term: Term): boolean =>
      mentions(
        term,
        (part) => part.kind === "load" && part.base.kind === "local" && event.arguments.includes(part.base),
      );
    const lends = event.arguments.some(({ kind }) => kind === "local");
    const entering = lends ? states.map((state) => ({ ...state, facts: withoutFacts(state.facts, lent) })) : states;
    if (!effects) return entering;

    const after: State[] = [];
    for (const state of entering) {
      const ends = effects.flatMap((callee) => {
        const jumped =
          callee.effect.jump && afterOutcome(state, callee.effect.jump, event, callee, this.body, this.surroundings);
        if (jumped) this.leaveByJump(jumped);
        const apply = (from: State): State[] =>
          callee.effect.outcomes === NEUTRAL.outcomes
            ? [from]
            : callee.effect.outcomes.flatMap(
                (outcome) => afterOutcome(from, outcome, event, callee, this.body, this.surroundings) ?? [],
              );
        const possible = apply(state);
        return possible.length > 0 ? possible : apply({ ...state, facts: NO_FACTS });
      });
      // Which function a pointer names is not tracked, so their effects cannot be kept apart either.
      after.push(...(effects.length > 1 && ends.length > 0 ? [ends.reduce(mergeStates)] : ends));
    }
    return after;
  }

  /** What a jump leaves held is only a rumour: which handler catches it, and whether that goes on, is not followed. */
  private leaveByJump({ held, released }: State): void {
    const known = this.jump;
    const rumours = known
      ? known.held.filter(({ names }) => held.some((hold) => hold.names[0] === names[0]))
      : held.map((hold) => ({ ...hold, rumoured: STALE_RUMOUR }));
    const letGo = released.filter((lock) => known?.released.includes(lock) ?? true);
    if (rumours.length === known?.held.length && letGo.length === known.released.length) return;
    this.jump = { ...INITIAL, held: rumours, released: letGo };
    for (const block of this.landings) if (this.visits[block] < MAX_VISITS) this.pending.add(block);
  }

  private operate(event: OperationEvent, state: State): State[] {
    const { pointers, kinds } = this.surroundings;
    const { operation, object, site, sweep } = event;
    const returning = (from: State, known: Known): State => ({ ...from, facts: withFact(from.facts, site, known) });
    const take = (style: Hold["style"], mode: Hold["mode"] = "exclusive", nests = false): State => {
      const hold = { names: [object], mode, style, sure: true, blurred: sweep !== undefined, path: [site] };
      return acquire(state, hold, nests);
    };
    const attempt = (succeeded: State, failure: number | undefined): State[] =>
      "patience" in operation && operation.patience !== "forever"
        ? [returning(succeeded, event.row.success ?? 0), returning(state, failure ?? "nonzero")]
        : [succeeded];

    switch (operation.kind) {
      case "acquire": {
        const nests = operation.recursive || operation.mode === "shared" || kinds.kindOf(object) === "recursive";
        return attempt(take("lock", operation.mode, nests), operation.failure);
      }
      case "release":
        return [release(state, object, pointers)];
      case "once":
        return [state.held.some(({ names }) => names[0] === object) ? release(state, object, pointers) : take("once")];
      case "atomic": {
        if (!kinds.isSpinWord(object)) return [state];
        if (clearsWord(event)) return [release(state, object, pointers)];
        const success = spinSuccess(event);
        if (!success) return [state];
        const [won, lost]: Known[] = success === "zero" ? [0, "nonzero"] : ["nonzero", 0];
        return [returning(take("spin"), won), returning(state, lost)];
      }
      case "join": {
        const joins = [{ address: object, counter: sweep?.counter, swept: sweep !== undefined }];
        return attempt(
          { ...state, children: sequence(state.children, { ...NO_CHILDREN, joins }, pointers) },
          operation.failure,
        );
      }
      case "fork":
        return [returning(state, "nonzero"), returning({ ...state, children: { ...NO_CHILDREN, forked: true } }, 0)];
      case "set-jump":
        return [
          returning(state, 0),
          ...(this.jump ? [returning({ ...this.jump, children: state.children }, "nonzero")] : []),
        ];
      case "long-jump":
        this.leaveByJump(state);
        return [];
      case "exit-thread":
      case "exit-process":
      case "fail-assertion":
        return [];
      default:
        return [state];
    }
  }
}

/** Merges a state into the one of its kind, or when there are too many into the last. Returns whether that changed any. */
function addState(states: State[], state: State): boolean {
  let index = states.findIndex((known) => isSameKind(known, state));
  if (index < 0 && states.length >= MAX_STATES) index = states.length - 1;
  if (index < 0) return states.push(state) > 0;
  const known = states[index];
  states[index] = mergeStates(known, state);
  return states[index] !== known;
}

function renaming(hold: Hold, names: Term[]): Hold {
  if (names.length === 0) return hold.blurred ? hold : { ...hold, blurred: true };
  const kept = [...new Set(names)].slice(0, MAX_NAMES);
  return sameItems(kept, hold.names) ? hold : { ...hold, names: kept };
}

/** A call in a loop gives its result a new value, so what was known of the old one goes. */
function forgetting(state: State, site: Term): State {
  if (state.facts.size === 0 && isNeutral(state)) return state;
  const isStale = (term: Term): boolean => contains(term, site);
  const held = state.held.map((hold) =>
    renaming(
      hold,
      hold.names.filter((name) => !isStale(name)),
    ),
  );
  return { ...state, held, facts: withoutFacts(state.facts, isStale) };
}
