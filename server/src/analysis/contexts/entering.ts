/** Works out the entries that an activation's calls and creates lead to. */
import type { SymbolId } from "../../frontend/cfg";
import type { CallEvent } from "../body/body";
import { FEW_TARGETS, MAX_SUMMARISED_TARGETS } from "../pointers/call-graph";
import { groupBy, obtain } from "../../../../shared/src/collections";
import { type Child, childOf, type Children, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import { type Hold, keyOfHold, UNKNOWN_HOLD } from "../flow/state";
import { lockOf } from "../names/locks";
import type { Callee } from "../pointers/pointers";
import { baseOf, given, type Term, UNKNOWN } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Activation, CallEdge, SpawnEdge } from "./activation";
import { AT_START, type Entry, makeEntry, NOTHING, type Situation, situationOf } from "./entry";
import { launchedCallee, launchFor, launchOf, pastTrampolines } from "./launches";
import { isNamedAlikeEverywhere, needsOf, Passing, takesCallback } from "./passing";
import type { Slot } from "./slots";
import { Annex } from "../annex";

const MAX_ADOPTIONS = 5;

export class Entering {
  /** See `Entry.exact`. */
  private exact: ReadonlySet<SymbolId> = new Set();
  /** What callees are entered with, for callers whose locks need no renaming. */
  private readonly plain = new Annex<Situation, Situation>();
  private readonly simplified = new Annex<Situation[], Situation[]>();

  constructor(
    private readonly summaries: Summaries,
    private readonly slotOf: (entry: Entry) => Slot,
  ) {}

  /** Comes before each walk. Returns the functions that are no longer entered as they were. */
  refresh(): SymbolId[] {
    const [before, after] = [this.exact, this.summaries.graph.withFewPaths()];
    this.exact = after;
    return before === after ? [] : [...before, ...after].filter((symbol) => before.has(symbol) !== after.has(symbol));
  }

  /** Unseen callers are trusted to hold the locks that a function lets go of on every path. */
  rootEntry(symbol: SymbolId): Entry {
    const [first, ...others] = this.summaries.entries.unseen.has(symbol)
      ? this.summaries.flows.of(symbol).effect.outcomes
      : [];
    const needed = first?.released.filter((lock) => others.every(({ released }) => released.includes(lock))) ?? [];
    const held = needed.map((lock): Hold => ({ ...UNKNOWN_HOLD, names: [lock], sure: true, unnamed: false }));
    return makeEntry(symbol, { exact: true, situation: situationOf(held, NO_CHILDREN) });
  }

  callsOf(caller: Activation): CallEdge[] {
    const calls: CallEdge[] = [];
    for (const { event, callees } of caller.frame.calls) {
      if (callees.length === 0) continue;
      const summarised = !event.loop && callees.length <= MAX_SUMMARISED_TARGETS;
      const isAmbiguous = callees.length > 1 && !event.loop && !this.readsTable(caller.frame.close(event.callee));
      for (const own of this.byLocks(caller.blendAt(event), caller.entry.exact)) {
        const phase = summarised ? own.phase : this.withThreadsOf(callees, own.phase);
        const isBroad = isAmbiguous && callees.length > FEW_TARGETS && !caller.entry.exact;
        const held = isBroad ? this.withoutObjectLocks(own.held) : own.held;
        const broadly =
          isBroad &&
          situationOf(
            held.map((hold) => ({ ...hold, path: NOTHING })),
            NO_CHILDREN,
          );
        for (const target of callees) {
          const { symbol, deferred } = target;
          const entry =
            broadly && !needsOf(this.summaries.flows.of(symbol)).adopts
              ? makeEntry(symbol, {
                  situation: broadly,
                  ownership: new Passing(this.summaries, caller.frame, event, target, false).ownership(
                    caller.entry.ownership,
                  ),
                })
              : this.entryOf(
                  caller,
                  event,
                  target,
                  isBroad ? situationOf(held, own.phase) : own,
                  callees.length === 1 && !event.loop,
                );
          const slot = this.slotOf(entry);
          calls.push({
            caller,
            event,
            held,
            phase,
            target,
            deferred,
            isAmbiguous,
            slot,
            fallbacks: undefined,
            callee: undefined,
          });
        }
      }
    }
    // A copy has no room to spare.
    return calls.slice();
  }

  /** The entry of a call with its arguments left open, for a function that has too many activations. */
  generalise({ caller, event, held, target, slot: { entry } }: CallEdge): Entry {
    const passing = new Passing(this.summaries, caller.frame, event, target, false);
    // Without its callbacks it would seem to call those of every caller.
    const body = this.summaries.bodies.get(entry.symbol)!;
    const callbacks = entry.bindings.map((value, index) => (takesCallback(body, index) ? value : undefined));
    const bindings = callbacks.some(Boolean) ? callbacks : NOTHING;
    const holds = held.map((hold) => passing.hold(hold, bindings));
    const { symbol, owners, ownership, isUnwrapped } = entry;
    return makeEntry(symbol, { bindings, owners, ownership, isUnwrapped, situation: situationOf(holds, NO_CHILDREN) });
  }

  spawnsOf(caller: Activation): SpawnEdge[] {
    const { frame } = caller;
    return frame.spawns.flatMap((event) => {
      const own = { ...NO_CHILDREN, started: [childOf(frame.body, event)] };
      const [child] = caller.childrenInThread(own).started;
      const inputs = event.as === "pool" ? event.arguments.map(frame.close) : [child.inputs[1]];
      return this.summaries.pointers.routines(child.inputs[0]).flatMap((symbol) => {
        const entry = this.threadEntry(symbol, event.as === "signal" ? [] : inputs, child);
        const [routine, argument] = pastTrampolines(this.summaries, entry);
        const edge = { caller, event, child, entry, routine, argument, callee: undefined };
        return caller.situationsIn(frame.statesAt(event)).map((situation) => ({ ...edge, situation }));
      });
    });
  }

  /** Most of the targets of a broad call are not for the object whose lock is held, so they are not told which that is. */
  private withoutObjectLocks(held: readonly Hold[]): readonly Hold[] {
    const global = held.filter((hold) => isNamedAlikeEverywhere(hold) && hold.names[0].ground);
    return global.length === held.length ? held : [...global.filter(({ sure }) => sure), UNKNOWN_HOLD];
  }

  /** A call that picks its function from an array in a variable may well pick any of them. */
  private readsTable(callee: Term): boolean {
    const table = callee.kind === "load" ? baseOf(callee.base) : undefined;
    return table?.kind === "global" && this.summaries.pointers.objectOf(table)?.type?.kind === "array";
  }

  private threadEntry(symbol: SymbolId, inputs: Term[], child: Child): Entry {
    const body = this.summaries.bodies.get(symbol)!;
    const bindings = inputs
      .slice(0, body.cfg.parameterCount)
      .map((input) => (input === UNKNOWN ? undefined : given(input)));
    const launch = launchFor(body, launchOf(child));
    return makeEntry(symbol, { bindings: bindings.some(Boolean) ? bindings : NOTHING, launch, exact: true });
  }

  /** Callbacks may run in any order and any number of times, so each may find the threads of all of them running. */
  private withThreadsOf(callees: Callee[], phase: Children): Children {
    const { flows, pointers } = this.summaries;
    let result = phase;
    for (const { symbol } of callees) {
      for (const { children } of flows.of(symbol).effect.outcomes) {
        const started = children.started.filter((child) => child.running && !child.open);
        if (started.length > 0 && !children.forked) result = sequence(result, { ...NO_CHILDREN, started }, pointers);
      }
    }
    return result;
  }

  private entryOf(
    { frame, entry: outer }: Activation,
    event: CallEvent,
    target: Callee,
    before: Situation,
    isOnlyTarget: boolean,
  ): Entry {
    const { symbol } = target;
    if (!this.summaries.entries.isConcurrent) return makeEntry(symbol);
    const flow = this.summaries.flows.of(symbol);
    const isLaunched = outer.launch !== undefined && launchedCallee(event, outer.launch) !== undefined;
    const exact = this.exact.has(symbol) || isLaunched;
    const isUnwrapped = isOnlyTarget && this.summaries.wrappers.has(symbol);
    const passing = new Passing(this.summaries, frame, event, target, exact);
    const isBare = isUnwrapped && !exact;
    const ownership = passing.ownership(outer.ownership);
    const bindings = isBare ? NOTHING : passing.bindings(ownership, before.held.length > 0);
    const enter = (): Situation =>
      situationOf(
        before.held.map((hold) => passing.hold(hold, bindings)),
        NO_CHILDREN,
      );
    const isPlain = before.held.every(isNamedAlikeEverywhere);
    const situation = before.held.length === 0 ? AT_START : isPlain ? obtain(this.plain, before, enter) : enter();
    const adoption = { call: event, caller: frame.body, callee: symbol, arguments: target.arguments };
    const adopts = needsOf(flow).adopts && !event.loop;
    return makeEntry(symbol, {
      bindings,
      owners: isBare ? NOTHING : passing.owners(ownership),
      ownership,
      situation,
      adoptions: adopts ? [adoption, ...outer.adoptions].slice(0, MAX_ADOPTIONS) : NOTHING,
      launch: launchFor(flow.body, outer.launch),
      isUnwrapped,
      exact,
    });
  }

  /** One situation for each set of locks, with the threads that any of them has running. */
  private byLocks(situations: Situation[], exact: boolean): Situation[] {
    if (situations.length === 1 && situations[0].held.length < 2) return situations;
    return obtain(this.simplified, situations, () => {
      const reduced = situations.map(({ held, phase }) => ({ held: this.essential(held, exact), phase }));
      const groups = groupBy(reduced, ({ held, phase }) => `${held.map(keyOfHold).join()}${phase.forked}`);
      return [...groups.values()].map((group) =>
        situationOf(group[0].held, group.map(({ phase }) => phase).reduce(mergeChildren)),
      );
    });
  }

  /** A doubtful or nameless hold says nothing new beside another of its family. */
  private essential(held: readonly Hold[], exact: boolean): Hold[] {
    const { summaries } = this;
    const covers = (other: Hold, hold: Hold, later: boolean): boolean => {
      if (other.names[0] === UNKNOWN && hold.names[0] !== UNKNOWN) return !hold.sure;
      const [mine, theirs] = [lockOf(summaries, hold.names[0]), lockOf(summaries, other.names[0])];
      if (mine.family !== theirs.family) return false;
      if (!hold.sure) return other.sure || later;
      if (!other.sure || !later) return false;
      return exact ? hold.unnamed && !mine.single : (hold.unnamed && !mine.single) || hold.names[0] === other.names[0];
    };
    return held.filter((hold, index) => !held.some((other, at) => at !== index && covers(other, hold, at > index)));
  }
}
