/** The steps after which a thread has ended, or has done all its work. */
import { groupBy, sameItems, unique, uniqueBy } from "../../../../../shared/src/collections";
import type { OperationEvent } from "../../body/body";
import { positionsOf } from "../../contexts/paths";
import type { Thread } from "../../contexts/thread";
import type { Walk } from "../../contexts/walk";
import type { ProgramView } from "../../races/refuter";
import type { Term } from "../../terms";
import { derive, type Derived } from "../../tracking";
import { isCopied } from "../joined";
import { type EventMark, operationsIn } from "../timelines";
import { drainsOf } from "./drains";
import { handlesOf, type Join, joinsIn } from "./handles";

export type Stop = EventMark & {
  /** It joins the very place in which the create has stored the handle. */
  isNamed: boolean;
  /** It ends each of a series of threads. */
  endsAll: boolean;
};

/** A thread ends before any that joins it, so their stops are its own too. */
export function stopsOf(view: ProgramView, thread: Thread): Stop[] {
  const outlivers = new Set([thread]);
  for (const each of outlivers) for (const other of outliversOf(view, each)) outlivers.add(other);
  const indirect = [...outlivers].slice(1).flatMap((each) => ownStopsOf(view, each));
  const distinct = [...groupBy(indirect, ({ frame }) => frame).values()].flatMap((same) =>
    uniqueBy(same, ({ event }) => event),
  );
  return [...ownStopsOf(view, thread), ...distinct.map((stop) => ({ ...stop, isNamed: false }))];
}

const ownStops = new WeakMap<Thread, Derived<Stop[]>>();

function ownStopsOf(view: ProgramView, thread: Thread): Stop[] {
  return derive(ownStops, thread, () => {
    const unnamed = [...joinsOfCopies(view, thread), ...repliesOf(thread), ...cancellationsOf(view, thread)];
    return [
      ...joinsOf(view, thread).map((mark) => stopAt(mark, true)),
      ...unnamed.map((mark) => stopAt(mark, false)),
      ...drainsOf(view, thread).map((read) => ({ ...stopAt(read, false), endsAll: true })),
    ];
  });
}

function stopAt({ frame, event }: EventMark, isNamed: boolean): Stop {
  const isSweep = event.kind === "operation" && event.sweep !== undefined;
  return { frame, event, isNamed, endsAll: isSweep || frame.body.blocks[event.block].loop?.counter !== undefined };
}

export function joinsOf({ summaries, walk }: ProgramView, thread: Thread, scope: Thread | Walk = walk): Join[] {
  const handles = handlesOf(thread);
  return joinsIn(scope).filter(({ handle }) => handles.some((each) => summaries.pointers.sameFamily(each, handle)));
}

const outliverLists = new WeakMap<Thread, Derived<Thread[]>>();

/** The threads that end only after it. */
function outliversOf(view: ProgramView, thread: Thread): Thread[] {
  const { parent, routine } = thread;
  const endsIt = (other: Thread): boolean =>
    (other === parent && !thread.outlivesParent) ||
    ((other === parent || other.parent === parent) && joinsOf(view, thread, other).length > 0);
  const find = (): Thread[] =>
    view.walk.threads.filter((other) => other.kind === "thread" && other.routine !== routine && endsIt(other));
  return derive(outliverLists, thread, find, sameItems);
}

const unmatchedJoins = new WeakMap<Walk, Derived<Join[]>>();

/** Copies are not followed, so a join that fits no create may be of any handle that was copied. */
function joinsOfCopies({ summaries, walk }: ProgramView, { creations }: Thread): Join[] {
  const { pointers } = summaries;
  if (!creations.some((creation) => isCopied(summaries, creation))) return [];
  return derive(unmatchedJoins, walk, () => {
    const handles = unique(walk.threads.flatMap(handlesOf));
    const isMatched = (joined: Term): boolean => handles.some((each) => pointers.sameFamily(each, joined));
    return joinsIn(walk).filter(({ handle }) => pointers.targets(handle).vague || !isMatched(handle));
  });
}

/** A counted loop that takes a semaphore of each worker, in a call that has also started them. */
function repliesOf({ parent, creations }: Thread): EventMark[] {
  const starters = new Set(creations.flatMap(positionsOf).map(({ context }) => context.entry.symbol));
  const isNear = ({ frame }: EventMark): boolean =>
    starters.has(frame.body.symbol) ||
    frame.activations.some(({ callers }) => [...callers].some(({ caller }) => starters.has(caller.entry.symbol)));
  const takesEach = ({ frame, event }: EventMark<OperationEvent>): boolean =>
    frame.body.blocks[event.block].loop?.counter !== undefined && !event.object.ground;
  return operationsIn(parent!, "take").filter((mark) => takesEach(mark) && isNear(mark));
}

/** A platform's calls that stop a callback and wait for it. */
function cancellationsOf({ walk }: ProgramView, { kind, routine }: Thread): EventMark[] {
  const stopsIt = ({ event: { row, object } }: EventMark<OperationEvent>): boolean =>
    row.tells === "stop-callback" && object.kind === "function" && object.owner === routine;
  return kind === "pool" ? operationsIn(walk, "annotation").filter(stopsIt) : [];
}
