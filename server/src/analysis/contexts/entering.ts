/**
 * What a callee or a new thread is told by its caller. The less that is, the more calls share a context, so a large
 * program passes on only the arguments that can change a verdict.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { CallEvent, SpawnEvent } from "../body/body";
import { MAX_SUMMARISED_TARGETS } from "../call-graph";
import { groupBy, obtain, unique } from "../collections";
import { type Children, keyOfChildren, mergeChildren, NO_CHILDREN, outlineOf, sequence } from "../flow/children";
import { childOf, type Flow } from "../flow/flow";
import { type Hold, keyOfHold } from "../flow/state";
import { lockOf } from "../locks/identity";
import type { Callee } from "../pointers/pointers";
import type { Ownership } from "../pointers/privacy";
import * as terms from "../terms";
import { type Term, UNKNOWN } from "../terms";
import type { World } from "../world";
import { type Adoption, AT_START, type Call, type Context, type Entry, type Situation, situationOf } from "./context";
import type { Spawn } from "./context";
import type { Thread } from "./thread";
import type { Bindings } from "./frame";

const MAX_ADOPTIONS = 4;
const MAX_BOUND_DEPTH = 10;
const MAX_GUESSES = 1;
const FEW_TARGETS = 3;

interface Needs {
  /** It starts threads whose routine, argument or handle its caller chooses. */
  adopts: boolean;
  /** The parameters that decide which locks it holds. */
  deciding: Set<number>;
  /** The parameters that it branches on, if it also calls something. */
  tested: Set<number>;
}

const needs = new WeakMap<Flow, Needs>();

function needsOf(flow: Flow): Needs {
  return obtain(needs, flow, () => {
    const found: Needs = { adopts: false, deciding: new Set(), tested: new Set() };
    for (const { exit } of flow.body.sites.size > 0 ? flow.body.blocks : []) {
      const tested =
        exit.kind === "branch" && exit.condition.kind === "operation"
          ? exit.condition.left
          : exit.kind === "branch" && exit.condition;
      if (tested && tested.kind === "parameter") found.tested.add(tested.index);
    }
    const note = (part: Term): boolean => {
      if (part.kind === "parameter") found.deciding.add(part.index);
      return false;
    };
    for (const states of new Set([...flow.before, ...flow.atEnd])) {
      for (const { children, facts, held } of states ?? []) {
        found.adopts ||= children.started.some((child) => child.open);
        if (states!.length > 1 || held.length > 0) {
          for (const term of facts.keys()) if (term.open) terms.mentions(term, note);
        }
      }
    }
    return found;
  });
}

export function makeEntry(
  symbol: SymbolId,
  bindings: Bindings = [],
  ownership: readonly Ownership[] = [],
  situation = AT_START,
  adoptions: readonly Adoption[] = [],
  guesses = 0,
): Entry {
  const bound = bindings.some(Boolean) ? bindings : [];
  const owned = ownership.every((each) => each === "shared") ? [] : ownership;
  const through = terms.idsOf(adoptions.flatMap((each) => [each.call.site, ...each.arguments]));
  const key = `${symbol}|${terms.idsOf(bound)}|${owned.join()}|${situation.key}|${through}|${guesses}`;
  return { symbol, bindings: bound, ownership: owned, situation, adoptions, guesses, key };
}

export class Entering {
  constructor(private readonly world: World) {}

  callsOf(context: Context): Call[] {
    const calls: Call[] = [];
    for (const { event, callees: all } of context.frame.calls) {
      const callees = ownTasks(context.thread, all);
      if (callees.length === 0) continue;
      const guesses = context.entry.guesses + Number(this.isGuess(context, event, callees));
      context.skipsCalls ||= guesses > MAX_GUESSES;
      if (guesses > MAX_GUESSES) continue;
      const summarised = !event.loop && callees.length <= MAX_SUMMARISED_TARGETS;
      for (const situation of byLocks(
        this.world,
        this.world.small ? context.situationsAt(event) : context.ownBlendAt(event),
      )) {
        const phase = summarised ? situation.phase : this.withThreadsOf(callees, situation.phase);
        for (const callee of callees) calls.push(this.call(context, event, callee, situation.held, phase, guesses));
      }
    }
    return calls;
  }

  spawnsOf(context: Context): Spawn[] {
    const { frame } = context;
    return frame.spawns.flatMap((event) => {
      const own = { ...NO_CHILDREN, started: [childOf(frame.body, event)] };
      const [child] = context.childrenInThread(own).started;
      const [routine, argument] = child.inputs;
      return this.world.pointers.routines(routine).flatMap((symbol) => {
        const entry = this.threadEntry(
          symbol,
          event,
          event.as === "pool" ? event.arguments.map(frame.close) : [argument],
        );
        return context.ownSituations(frame.statesAt(event)).map((situation) => ({ event, situation, child, entry }));
      });
    });
  }

  /**
   * Containers with callbacks make every thread of a large program seem to reach all of it. The first thread usually
   * does; the others are followed through a call with many targets only so often.
   */
  private isGuess({ thread }: Context, call: CallEvent, callees: Callee[]): boolean {
    return !this.world.small && thread.kind !== "main" && !call.loop && callees.length > FEW_TARGETS;
  }

  private threadEntry(symbol: SymbolId, event: SpawnEvent, inputs: Term[]): Entry {
    const { parameterCount } = this.world.bodies.get(symbol)!.cfg;
    const known = event.as === "signal" ? [] : inputs.slice(0, parameterCount);
    return makeEntry(
      symbol,
      known.map((input) => (input === UNKNOWN ? undefined : terms.given(input))),
    );
  }

  /** Callbacks may run in any order and any number of times, so each may find the threads of all of them running. */
  private withThreadsOf(callees: Callee[], phase: Children): Children {
    const { flows, pointers } = this.world;
    let result = phase;
    for (const { symbol } of callees) {
      for (const { children } of flows.of(symbol).effect.outcomes) {
        const started = children.started.filter((child) => child.running && !child.open);
        if (started.length > 0 && !children.forked) result = sequence(result, { ...NO_CHILDREN, started }, pointers);
      }
    }
    return result;
  }

  private call(
    context: Context,
    event: CallEvent,
    callee: Callee,
    held: readonly Hold[],
    children: Children,
    guesses: number,
  ): Call {
    const { world } = this;
    const { frame, entry: outer } = context;
    const { symbol, deferred } = callee;
    const flow = world.flows.of(symbol);
    const { locals, parameterCount } = flow.body.cfg;
    const { outcomes } = flow.effect;
    const managesThreads = outcomes.length === 0 || outcomes.some((outcome) => keyOfChildren(outcome.children) !== "");
    const exact = managesThreads ? children : outlineOf(children);
    const phase = world.small ? exact : NO_CHILDREN;
    const passed = callee.arguments.slice(0, parameterCount);
    const values = passed.map((value) => (deferred?.length ? terms.given(value) : frame.close(value)));
    const ownership = passed.map((value, index): Ownership => {
      if (locals[index].type.kind !== "pointer" || value.ground) return "shared";
      // The argument of an event's callback belongs to the loop that runs it.
      if (deferred) return event.loop ? "taken" : "shared";
      return world.privacyOf(frame.body).ownership(value, event, outer.ownership);
    });
    const { adopts, deciding, tested } = needsOf(flow);
    const adoption = { call: event, caller: frame.body, callee: symbol, arguments: callee.arguments };
    const adoptions = adopts && !event.loop ? [adoption, ...outer.adoptions].slice(0, MAX_ADOPTIONS) : [];

    const enter = (bindings: Bindings): Entry => {
      const renamed = held.map((hold) => this.inCallee(hold, symbol, values, bindings));
      const same = held.length === 0 && outer.situation.held.length === 0 && phase === outer.situation.phase;
      return makeEntry(
        symbol,
        bindings,
        ownership,
        same ? outer.situation : situationOf(renamed, phase),
        adoptions,
        guesses,
      );
    };
    const bindings = values.map((value, index) => {
      const worthIt =
        world.small ||
        adopts ||
        this.canChangeVerdict(value, deciding.has(index) || (held.length > 0 && tested.has(index)));
      const usable = value.depth <= MAX_BOUND_DEPTH && value !== UNKNOWN && !(event.loop && !value.ground);
      return worthIt && usable && ownership[index] !== "private" ? value : undefined;
    });
    // What is private now may be handed over inside the callee, which then has to know what it is.
    for (const index of world.pointers.captures.get(symbol)?.kept ?? []) {
      if (world.small && ownership[index] === "private" && values[index] !== UNKNOWN) bindings[index] = values[index];
    }
    const entry = enter(bindings);
    return {
      event,
      held,
      phase: children,
      entry,
      general: entry.bindings.length > 0 ? enter([]) : undefined,
      deferred,
    };
  }

  private canChangeVerdict(value: Term, decides: boolean): boolean {
    if (value.kind === "constant") return decides;
    if (value.kind === "function") return true;
    const base = terms.baseOf(value);
    if (base.kind === "given") return true;
    if (base.kind !== "global")
      return (
        base.kind === "load" &&
        terms.variableIndices(base.base).length === 0 &&
        ["global", "given"].includes(terms.baseOf(base.base).kind)
      );
    const variable = this.world.program.variables.get(base.owner)?.variable;
    return value.ground && !variable?.type.constant;
  }

  /** A lock that the callee has no name for becomes "one of its kind", which many callers then have in common. */
  private inCallee(hold: Hold, symbol: SymbolId, values: Term[], bindings: Bindings): Hold {
    const { small, pointers } = this.world;
    if (hold.names.length === 1 && hold.names[0].ground && hold.names[0].kind !== "element") {
      return hold.path.length === 0 ? hold : { ...hold, path: [] };
    }
    if (!hold.sure && !small) return { ...hold, names: [anyOfKind(hold.names[0])], blurred: true, path: [] };
    const isKnown = (name: Term): boolean => name.ground || bindings.some((each) => each && sharesPart(name, each));
    const renamed = hold.names.flatMap((name) => {
      const index = values.findIndex(
        (value, at) => !bindings[at] && value.kind !== "constant" && terms.contains(name, value),
      );
      return index < 0 || values[index] === UNKNOWN
        ? []
        : [terms.replaced(name, values[index], terms.parameter(symbol, index))];
    });
    const [first] = hold.names;
    const keepsFirst = small || isKnown(first) || pointers.exactly(first) !== undefined;
    const names = unique([...(keepsFirst ? [first] : []), ...hold.names.filter(isKnown), ...renamed]);
    if (names.length > 0) return { ...hold, names, path: [] };
    return { ...hold, names: [anyOfKind(first)], blurred: true, path: [] };
  }
}

/** A trampoline calls what its own thread was started with, and not what its siblings were. */
function ownTasks({ task }: Thread, callees: Callee[]): Callee[] {
  if (!task) return callees;
  const submittedHere = callees.filter(({ deferred }) =>
    deferred?.some(({ site }) => site && task.path.includes(site)),
  );
  if (submittedHere.length > 0) return submittedHere;
  const named = callees.length > 1 ? callees.filter(({ symbol }) => symbol === task.symbol) : [];
  return named.length > 0 ? named : callees;
}

function sharesPart(name: Term, value: Term): boolean {
  return !value.ground && terms.contains(name, terms.baseOf(value));
}

function anyOfKind(lock: Term): Term {
  if (lock.ground) return lock;
  if (lock.kind === "field")
    return terms.fieldOf(lock.base.kind === "element" ? anyOfKind(lock.base) : UNKNOWN, lock.field);
  if (lock.kind === "element") return terms.elementOf(anyOfKind(lock.base), UNKNOWN, lock.scale);
  return lock.kind === "load" && lock.base.kind === "field" ? terms.loadOf(anyOfKind(lock.base), true) : lock;
}

/** One situation for each set of locks, with the threads that any of them has running. */
function byLocks(world: World, situations: Situation[]): Pick<Situation, "held" | "phase">[] {
  if (situations.length === 1 && situations[0].held.length < 2) return situations;
  const familyOf = ({ names }: Hold): string => lockOf(world, names[0]).family;
  // A doubtful or nameless hold says nothing new beside another of its family.
  const covers = (other: Hold, hold: Hold, later: boolean): boolean => {
    if (familyOf(other) !== familyOf(hold)) return false;
    if (!hold.sure) return other.sure || later;
    const [mine, theirs] = [hold, other].map(({ names }) => lockOf(world, names[0]).single);
    return other.sure && later && (hold.blurred || !world.small) && (!mine || (mine === theirs && !world.small));
  };
  const essential = (held: readonly Hold[]): Hold[] =>
    held.filter((hold, index) => !held.some((other, at) => at !== index && covers(other, hold, at > index)));
  const keyOf = world.small
    ? keyOfHold
    : (hold: Hold): string => `${lockOf(world, hold.names[0]).single ?? familyOf(hold)}${hold.sure}${hold.mode}`;
  const groups = groupBy(situations, ({ held, phase }) => `${essential(held).map(keyOf).join()}${phase.forked}`);
  return [...groups.values()].map((group) => ({
    held: essential(group[0].held),
    phase: group.map(({ phase }) => phase).reduce(mergeChildren),
  }));
}
