/** The places in a function at which it goes through ends of channels, by itself or in a call. */
import { groupBy, sameBy, sameItems, uniqueBy } from "../../../../../shared/src/collections";
import type { Body, CallEvent, Event } from "../../body/body";
import type { Activation } from "../../contexts/activation";
import { FEW_TARGETS } from "../../pointers/call-graph";
import type { ProgramView } from "../../races/refuter";
import { derive, type Derived, deriveFrom, type Memo } from "../../tracking";
import type { Acquire, End, Release } from "./ends";
import { operationEnds } from "./operation-ends";
import { type Look, lookOf, valueEnds } from "./value-ends";

export interface Passage {
  event: Event;
  /** Unset for a call. */
  own: End | undefined;
  acquires: Acquire[];
  releases: Release[];
  /** The releases that can come before its first wait. */
  leading: Release[];
  /** It may wait for another thread. */
  waits: boolean;
}

/** Calls are followed this deep. */
const MAX_DEPTH = 3;
/** A callee with more ends than this is a part of the program, and no way of handing something over. */
const MAX_ENDS = 48;

const samePassages = sameBy<Passage>(
  (a, b) =>
    a.event === b.event &&
    sameItems(a.acquires, b.acquires) &&
    sameItems(a.releases, b.releases) &&
    sameItems(a.leading, b.leading),
);

const known = Array.from({ length: MAX_DEPTH + 1 }, () => new WeakMap<Activation, Derived<Passage[]>>());

/** In the order of the function. */
export function passagesIn(view: ProgramView, activation: Activation, depth = MAX_DEPTH): Passage[] {
  const find = (): Passage[] => {
    const own = endsIn(view, activation).map(passageOf);
    const all = depth > 0 ? [...own, ...callsIn(view, activation, depth)] : own;
    return all.sort((a, b) => a.event.index - b.event.index);
  };
  return derive(known[depth], activation, find, samePassages);
}

const ownEnds = new WeakMap<Activation, Memo<End[]>>();

/** They keep their identity while the getters that the function calls are the same. */
function endsIn(view: ProgramView, activation: Activation): End[] {
  activation.outgoing.read();
  const looks = new Map<CallEvent, Look>();
  for (const { event, callee, isAmbiguous } of activation.calls ?? []) {
    const look = callee && !isAmbiguous ? lookOf(view, callee) : undefined;
    if (look) looks.set(event, look);
  }
  const find = (): End[] => [...operationEnds(view.summaries, activation.frame), ...valueEnds(view, activation, looks)];
  return deriveFrom(ownEnds, activation, [...looks.values()], find);
}

function passageOf(end: End): Passage {
  const [acquires, releases] = end.side === "acquire" ? [[end], []] : [[], [end]];
  const waits = end.side === "acquire" && end.onlyTo === undefined;
  return { event: end.event, own: end, acquires, releases, leading: releases, waits };
}

function callsIn(view: ProgramView, activation: Activation, depth: number): Passage[] {
  activation.outgoing.read();
  const wrapped = new Set(activation.frame.operations.map(({ index }) => index));
  const edges = (activation.calls ?? []).filter(
    ({ event, callee, deferred }) => callee && !deferred && !event.loop && !wrapped.has(event.index),
  );
  return [...groupBy(edges, ({ event }) => event)].flatMap(([event, ways]): Passage[] => {
    const targets = uniqueBy(ways, ({ target }) => target.symbol);
    if (targets.length > FEW_TARGETS) return [];
    const callees = targets.map(({ callee }) => ({
      body: callee!.frame.body,
      inner: passagesIn(view, callee!, depth - 1),
    }));
    const all = callees.flatMap(({ inner }) => inner);
    if (all.length === 0) return [];
    // What a callee only tests is not known to its caller.
    const acquires = distinct(all.flatMap((each) => (each.waits ? each.acquires : [])));
    const releases = distinct(all.flatMap((each) => each.releases));
    if (acquires.length + releases.length === 0 || acquires.length + releases.length > MAX_ENDS) return [];
    const leading = distinct(
      callees.flatMap(({ body, inner }) => passagesAhead(body, inner, 0, -1).next).flatMap((each) => each.leading),
    );
    return [{ event, own: undefined, acquires, releases, leading, waits: acquires.length > 0 }];
  });
}

function distinct<E extends End>(ends: E[]): E[] {
  return [...new Set(ends)];
}

export interface Ahead {
  /** The passages that can be reached without waiting, the first waits among them. */
  next: Passage[];
  /** The function can return without waiting. */
  returns: boolean;
}

/** What follows the event with this index. */
export function passagesAhead({ blocks }: Body, passages: Passage[], block: number, index: number): Ahead {
  const byBlock = groupBy(passages, ({ own, event }) => (own?.side === "acquire" ? own.block : event.block));
  const ahead: Ahead = { next: [], returns: false };
  const reached = new Set<number>();
  const enter = (at: number, after: number): void => {
    for (const passage of byBlock.get(at) ?? []) {
      if (passage.event.index <= after) continue;
      ahead.next.push(passage);
      if (passage.waits) return;
    }
    ahead.returns ||= blocks[at].exit.kind === "return";
    for (const next of blocks[at].successors) reached.add(next);
  };
  enter(block, index);
  for (const at of reached) enter(at, -1);
  return ahead;
}
