/** The places in a function at which it goes through ends of channels, by itself or in a call. */
import { groupBy, obtain, sameBy, sameItems, unique, uniqueBy } from "../../../../../shared/src/collections";
import type { Body, CallEvent, Event } from "../../body/body";
import type { Activation, CallEdge } from "../../contexts/activation";
import { FEW_TARGETS } from "../../pointers/call-graph";
import type { ProgramView } from "../../races/refuter";
import { derive, type Derived, deriveFrom, type Memo } from "../../tracking";
import type { Acquire, End, Release } from "./ends";
import { operationEnds } from "./operation-ends";
import { type Look, lookOf, maySynchronise, valueEnds } from "./value-ends";
import { Annex } from "../../annex";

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

const NONE: Passage[] = [];

const samePassages = sameBy<Passage>(
  (a, b) =>
    a.event === b.event &&
    sameItems(a.acquires, b.acquires) &&
    sameItems(a.releases, b.releases) &&
    sameItems(a.leading, b.leading),
);

const known = Array.from({ length: MAX_DEPTH + 1 }, () => new Annex<Activation, Derived<Passage[]>>());

/** In the order of the function. */
export function passagesIn(view: ProgramView, activation: Activation, depth = MAX_DEPTH): Passage[] {
  return (
    known[depth].get(activation)?.get() ??
    derive(known[depth], activation, () => find(view, activation, depth), samePassages)
  );
}

function find(view: ProgramView, activation: Activation, depth: number): Passage[] {
  if (depth === 0) return endsIn(view, activation).map(passageOf).sort(byPlace);
  const own = passagesIn(view, activation, 0);
  const calls = callsIn(view, activation, depth);
  return calls.length === 0 ? own : [...own, ...calls].sort(byPlace);
}

function byPlace(a: Passage, b: Passage): number {
  return a.event.index - b.event.index;
}

const ownEnds = new Annex<Activation, Memo<End[]>>();

/** They keep their identity while the getters that the function calls are the same. */
function endsIn(view: ProgramView, activation: Activation): End[] {
  activation.outgoing.read();
  const { frame } = activation;
  const looks = new Map<CallEvent, Look>();
  for (const { event, callee, isAmbiguous } of activation.calls ?? []) {
    const look = callee && !isAmbiguous ? lookOf(view, callee) : undefined;
    if (look) looks.set(event, look);
  }
  if (looks.size === 0 && !maySynchronise(activation)) return [];
  const list = (): End[] => [...operationEnds(view.summaries, frame), ...valueEnds(view, activation, looks)];
  return deriveFrom(ownEnds, activation, [...looks.values()], list);
}

function passageOf(end: End): Passage {
  const [acquires, releases] = end.side === "acquire" ? [[end], []] : [[], [end]];
  const waits = end.side === "acquire" && end.onlyTo === undefined;
  return { event: end.event, own: end, acquires, releases, leading: releases, waits };
}

function callsIn(view: ProgramView, activation: Activation, depth: number): Passage[] {
  activation.outgoing.read();
  const { calls = [], frame } = activation;
  const passages: Passage[] = [];
  // The edges of one event stand together.
  for (let start = 0, end = 1; start < calls.length; start = end++) {
    const { event } = calls[start];
    while (calls.at(end)?.event === event) end++;
    if (event.loop || frame.operations.some(({ index }) => index === event.index)) continue;
    const ways = calls.slice(start, end).filter(({ callee, deferred }) => callee && !deferred);
    const targets = ways.length > 1 ? uniqueBy(ways, ({ target }) => target.symbol) : ways;
    const passage = targets.length <= FEW_TARGETS && passageThrough(view, event, targets, depth);
    if (passage) passages.push(passage);
  }
  return passages;
}

function passageThrough(view: ProgramView, event: CallEvent, targets: CallEdge[], depth: number): Passage | undefined {
  const inner = targets.map(({ callee }) => passagesIn(view, callee!, depth - 1));
  if (inner.every(({ length }) => length === 0)) return undefined;
  const views = inner.map((passages, index) => outsideOf(targets[index].callee!.frame.body, passages));
  const joined = <E extends End>(part: (outside: Outside) => E[]): E[] =>
    views.length === 1 ? part(views[0]) : unique(views.flatMap(part));
  const [acquires, releases] = [joined((each) => each.acquires), joined((each) => each.releases)];
  if (acquires.length + releases.length === 0 || acquires.length + releases.length > MAX_ENDS) return undefined;
  const leading = joined((each) => each.leading);
  return { event, own: undefined, acquires, releases, leading, waits: acquires.length > 0 };
}

/** What a function's passages come to for its callers. */
type Outside = Pick<Passage, "acquires" | "releases" | "leading">;

const outsides = new Annex<Passage[], Outside>();

function outsideOf(body: Body, passages: Passage[]): Outside {
  return obtain(outsides, passages, () => {
    // What a callee only tests is not known to its caller.
    const acquires = unique(passages.flatMap((each) => (each.waits ? each.acquires : [])));
    const releases = unique(passages.flatMap((each) => each.releases));
    const isOfUse = releases.length > 0 && acquires.length + releases.length <= MAX_ENDS;
    const first = isOfUse ? passagesAhead(body, passages, 0, -1).next : [];
    return { acquires, releases, leading: unique(first.flatMap((each) => each.leading)) };
  });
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
  const reached: number[] = [];
  const isReached = new Uint8Array(blocks.length);
  const enter = (at: number, after: number): void => {
    for (const passage of byBlock.get(at) ?? NONE) {
      if (passage.event.index <= after) continue;
      ahead.next.push(passage);
      if (passage.waits) return;
    }
    ahead.returns ||= blocks[at].exit.kind === "return";
    for (const next of blocks[at].successors) {
      if (!isReached[next]) reached.push(next);
      isReached[next] = 1;
    }
  };
  enter(block, index);
  for (const at of reached) enter(at, -1);
  return ahead;
}
