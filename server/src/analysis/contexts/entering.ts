/** Works out the contexts that a context's calls and creates lead to. */
import type { SymbolId } from "../../frontend/cfg";
import type { CallEvent, SpawnEvent } from "../body/body";
import { FEW_TARGETS, MAX_SUMMARISED_TARGETS } from "../call-graph";
import { groupBy, obtain } from "../collections";
import { type Children, mergeChildren, NO_CHILDREN, outlineOf, sequence } from "../flow/children";
import { childOf } from "../flow/flow";
import { type Hold, keyOfHold } from "../flow/state";
import { lockOf } from "../locks/identity";
import type { Callee } from "../pointers/pointers";
import { given, idsOf, type Term, UNKNOWN } from "../terms";
import type { World } from "../world";
import { AT_START, type Call, type Context, type Entry, type Situation, situationOf, type Spawn } from "./context";
import { isNamedAlikeEverywhere, needsOf, NOTHING, Passing, takesCallback } from "./passing";
import type { Thread } from "./thread";

const MAX_ADOPTIONS = 4;
const MAX_GUESSES = 1;

export function makeEntry(symbol: SymbolId, details: Partial<Entry> = {}): Entry {
  const { bindings = NOTHING, ownership = NOTHING, situation = AT_START, adoptions = NOTHING, guesses = 0 } = details;
  const through = adoptions.length === 0 ? "" : idsOf(adoptions.flatMap((each) => [each.call.site, ...each.arguments]));
  const key = `${idsOf(bindings)}|${ownership.join()}|${situation.key}|${through}|${guesses}`;
  return { symbol, bindings, ownership, situation, adoptions, guesses, key };
}

export class Entering {
  /** What callees are entered with, for callers whose locks need no renaming. */
  private readonly plain = new WeakMap<Situation, Situation>();
  private readonly simplified = new WeakMap<Situation[], Situation[]>();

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
      for (const own of this.byLocks(this.world.small ? context.situationsAt(event) : context.ownBlendAt(event))) {
        const situation = summarised ? own : situationOf(own.held, this.withThreadsOf(callees, own.phase));
        for (const callee of callees) calls.push(this.call(context, event, callee, situation, guesses));
      }
    }
    return calls;
  }

  /** The entry of a call with its arguments left open, for a function that has too many contexts. */
  generalise(call: Call): Entry {
    const { caller, entry, event, held } = call;
    if (entry.bindings.length === 0) return entry;
    const passing = new Passing(this.world, caller.frame, event, call.target);
    // Without its callbacks it would seem to call those of every caller.
    const body = this.world.bodies.get(entry.symbol)!;
    const callbacks = entry.bindings.map((value, index) => (takesCallback(body, index) ? value : undefined));
    const bindings = callbacks.some(Boolean) ? callbacks : NOTHING;
    const situation = situationOf(
      held.map((hold) => passing.hold(hold, bindings)),
      entry.situation.phase,
    );
    return makeEntry(entry.symbol, { ...entry, bindings, situation });
  }

  spawnsOf(context: Context): Spawn[] {
    const { frame } = context;
    return frame.spawns.flatMap((event) => {
      const own = { ...NO_CHILDREN, started: [childOf(frame.body, event)] };
      const [child] = context.childrenInThread(own).started;
      const [routine, argument] = child.inputs;
      const inputs = event.as === "pool" ? event.arguments.map(frame.close) : [argument];
      return this.world.pointers.routines(routine).flatMap((symbol) => {
        const entry = this.threadEntry(symbol, event, inputs);
        const situations = context.ownSituations(frame.statesAt(event));
        return situations.map((situation) => ({ caller: context, event, situation, child, entry }));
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
    const bindings = known.map((input) => (input === UNKNOWN ? undefined : given(input)));
    return makeEntry(symbol, { bindings: bindings.some(Boolean) ? bindings : NOTHING });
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

  private call(context: Context, event: CallEvent, target: Callee, caller: Situation, guesses: number): Call {
    const { world } = this;
    const { frame, entry: outer } = context;
    const { symbol } = target;
    const { held } = caller;
    const { adopts, managesThreads } = needsOf(world.flows.of(symbol));
    const passing = new Passing(world, frame, event, target);
    const ownership = passing.ownership(outer.ownership);
    const bindings = passing.bindings(ownership, held.length > 0);
    const enter = (phase: Children): Situation =>
      situationOf(
        held.map((hold) => passing.hold(hold, bindings)),
        phase,
      );

    let situation: Situation;
    if (world.small) situation = enter(managesThreads ? caller.phase : outlineOf(caller.phase));
    else if (!held.every(isNamedAlikeEverywhere)) situation = enter(NO_CHILDREN);
    else {
      situation = obtain(this.plain, caller, () => enter(NO_CHILDREN));
      this.plain.set(situation, situation);
    }
    const adoption = { call: event, caller: frame.body, callee: symbol, arguments: target.arguments };
    const adoptions = adopts && !event.loop ? [adoption, ...outer.adoptions].slice(0, MAX_ADOPTIONS) : NOTHING;
    const entry = makeEntry(symbol, { bindings, ownership, situation, adoptions, guesses });
    return {
      caller: context,
      event,
      held,
      phase: caller.phase,
      entry,
      target,
      deferred: target.deferred,
      route: undefined,
      general: undefined,
      callee: undefined,
    };
  }

  /** One situation for each set of locks, with the threads that any of them has running. */
  private byLocks(situations: Situation[]): Situation[] {
    if (situations.length === 1 && situations[0].held.length < 2) return situations;
    return obtain(this.simplified, situations, () => {
      const reduced = situations.map(({ held, phase }) => ({ held: this.essential(held), phase }));
      const groups = groupBy(reduced, ({ held, phase }) => `${held.map(keyOfHold).join()}${phase.forked}`);
      return [...groups.values()].map((group) =>
        situationOf(group[0].held, group.map(({ phase }) => phase).reduce(mergeChildren)),
      );
    });
  }

  /** A doubtful or nameless hold says nothing new beside another of its family. */
  private essential(held: readonly Hold[]): Hold[] {
    const { world } = this;
    const covers = (other: Hold, hold: Hold, later: boolean): boolean => {
      const [mine, theirs] = [lockOf(world, hold.names[0]), lockOf(world, other.names[0])];
      if (mine.family !== theirs.family) return false;
      if (!hold.sure) return other.sure || later;
      if (!other.sure || !later) return false;
      return world.small ? hold.blurred && !mine.single : !mine.single || mine.single === theirs.single;
    };
    return held.filter((hold, index) => !held.some((other, at) => at !== index && covers(other, hold, at > index)));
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
