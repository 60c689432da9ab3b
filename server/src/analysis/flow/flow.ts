/**
 * Follows locks and children through one function, path-sensitively where the paths differ in them. The result is
 * the states before each event and the function's effect.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent, Event, OperationEvent } from "../body/body";
import { MAX_SUMMARISED_TARGETS } from "../pointers/call-graph";
import { append } from "../../../../shared/src/collections";
import type { LockKinds } from "../pointers/lock-kinds";
import type { Pointers } from "../pointers/pointers";
import { contains, loadOf, mentions, substitute, type Term } from "../terms";
import { jumpsFrom, lending, returnsFrom, type Summarised, sweptJoinsOf } from "./calls";
import { childOf, NO_CHILDREN, sequence } from "./children";
import { tellingConditions } from "./conditions";
import { Edges, successorsGiven } from "./edges";
import { type Effect, effectOf, NEUTRAL } from "./effect";
import { valueOf, withFact, withoutFacts } from "./facts";
import type { Handle } from "./handles";
import { afterOperation } from "./operations";
import { type LockStep, optionalJoinSkips, optionalLockSkips, type Skip } from "./optional-locks";
import {
  indexOfHold,
  INITIAL,
  isNeutral,
  isSameKind,
  mergeStates,
  renaming,
  MAX_UNSURE_RETURNS,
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
const MAX_VISITS = 24;
const ONLY_INITIAL = [INITIAL];

export function analyseFlow(body: Body, surroundings: Surroundings): Flow {
  return new FlowAnalysis(body, surroundings).run();
}

class FlowAnalysis {
  private readonly before: Flow["before"] = [];
  private readonly atEnd: Flow["atEnd"] = [];
  private readonly atStart: State[][] = [];
  private readonly visits: number[] = [];
  private readonly pending = new Set([0]);
  private readonly effects = new Map<CallEvent, Summarised[]>();
  private readonly sweeps = new Map<number, OperationEvent[]>();
  /** As `sweeps`, for the joins that callees make. */
  private readonly sweptJoins = new Map<number, Handle[]>();
  private readonly landings: number[] = [];
  private readonly edges: Edges;
  private readonly skips: Map<number, Skip>;
  private telling: Set<Term> | undefined;
  private jump: State | undefined;
  /** Without events that change the state there is only reachability to work out. */
  private synchronises = false;

  constructor(
    private readonly body: Body,
    private readonly surroundings: Surroundings,
  ) {
    for (const event of body.events) this.survey(event);
    const isWorthKnowing = (term: Term): boolean => this.isWorthKnowing(term);
    this.edges = new Edges(body, surroundings.pointers, this.synchronises, isWorthKnowing);
    this.skips = this.synchronises ? this.findSkips() : new Map();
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
    const { loop } = this.body.blocks[event.block];
    if (loop) for (const join of sweptJoinsOf(effects, this.body, loop)) append(this.sweptJoins, loop.header, join);
    this.synchronises ||= effects.some(({ effect }) => effect.outcomes.length > 0 || effect.jump);
  }

  private findSkips(): Map<number, Skip> {
    const locks = optionalLockSkips(this.body, (event) => this.lockStepsOf(event));
    return new Map([...locks, ...optionalJoinSkips(this.body, (event) => this.handlesJoinedBy(event))]);
  }

  private handlesJoinedBy(event: Event): Term[] {
    if (event.kind === "operation") return event.operation.kind === "join" ? [event.object] : [];
    const callees = (event.kind === "call" && this.effects.get(event)) || [];
    return callees.flatMap(({ symbol, arguments: values, effect }) =>
      effect.outcomes.flatMap(({ children }) =>
        children.joins.map(({ address }) => substitute(address, symbol, values)),
      ),
    );
  }

  private lockStepsOf(event: Event): LockStep[] {
    if (event.kind === "operation") {
      const { kind } = event.operation;
      return kind === "acquire" || kind === "release" ? [{ lock: event.object, takes: kind === "acquire" }] : [];
    }
    const callees = (event.kind === "call" && this.effects.get(event)) || [];
    return callees.flatMap(({ symbol, arguments: values, effect }) =>
      effect.outcomes.flatMap(({ held, released }) => [
        ...held.map(({ names }) => ({ lock: substitute(names[0], symbol, values), takes: true })),
        ...released.map((lock) => ({ lock: substitute(lock, symbol, values), takes: false })),
      ]),
    );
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
        for (const state of this.edges.taking(index, position, this.withoutSkippers(index, next, states)))
          this.arrive(next, this.crossing(index, next, state));
      } else if (!this.visits[next] && this.edges.taking(index, position, states).length > 0) this.pending.add(next);
    }
  }

  /** Only a path that is known to have no lock goes round an optional one. */
  private withoutSkippers(block: number, next: number, states: State[]): State[] {
    const skip = this.skips.get(block);
    if (skip?.to !== next) return states;
    const { exit, successors } = this.body.blocks[block];
    const mayLock = ({ facts }: State): boolean =>
      successorsGiven(exit, successors, (term) => valueOf(term, facts)).some((each) => each !== next);
    const isDue = ({ held }: State): boolean =>
      !skip.unlocks || indexOfHold(held, skip.unlocks, this.surroundings.pointers) >= 0;
    return states.filter((state) => !mayLock(state) || !isDue(state));
  }

  private isWorthKnowing(tested: Term): boolean {
    return (this.telling ??= tellingConditions(this.body, new Set(this.effects.keys()))).has(tested);
  }

  /** Ends the sweeps of the loops that an edge leaves, and enters the next block. */
  private crossing(from: number, to: number, initial: State): State {
    let state = initial;
    for (let loop = this.body.blocks[from].loop; loop && !loop.blocks.has(to); loop = loop.parent) {
      for (const event of this.sweeps.get(loop.header) ?? []) state = this.operate(event, state)[0];
      const joins = this.sweptJoins.get(loop.header);
      if (joins) {
        const children = sequence(state.children, { ...NO_CHILDREN, joins }, this.surroundings.pointers);
        state = { ...state, children };
      }
    }
    return this.edges.entering(from, to, state);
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
    const entering = lending(event, states);
    const callees = this.effects.get(event);
    if (!callees) return entering;
    const site = { call: event, caller: this.body, surroundings: this.surroundings };
    return entering.flatMap((state) => {
      for (const jumped of jumpsFrom(state, callees, site)) this.leaveByJump(jumped);
      return returnsFrom(state, callees, site);
    });
  }

  /** What a jump leaves held is doubtful: which handler catches it, and whether that goes on, is not followed. */
  private leaveByJump({ held, released }: State): void {
    const known = this.jump;
    const doubtful = known
      ? known.held.filter(({ names }) => held.some((hold) => hold.names[0] === names[0]))
      : held.map((hold) => ({ ...hold, unsureReturns: MAX_UNSURE_RETURNS }));
    const letGo = released.filter((lock) => known?.released.includes(lock) ?? true);
    if (doubtful.length === known?.held.length && letGo.length === known.released.length) return;
    this.jump = { ...INITIAL, held: doubtful, released: letGo };
    for (const block of this.landings) if (this.visits[block] < MAX_VISITS) this.pending.add(block);
  }

  private operate(event: OperationEvent, state: State): State[] {
    if (event.operation.kind === "long-jump") this.leaveByJump(state);
    return afterOperation(event, state, this.surroundings, this.jump);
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

/** A call in a loop gives its result a new value, so what was known of the old one goes. */
function forgetting(state: State, site: Term): State {
  if (state.facts.size === 0 && isNeutral(state)) return state;
  const isStale = (term: Term): boolean => contains(term, site);
  const currentNames = (names: readonly Term[]): Term[] => names.filter((name) => !isStale(name));
  const held = state.held.map((hold) => renaming(hold, currentNames(hold.names)));
  return { ...state, held, facts: withoutFacts(state.facts, isStale) };
}
