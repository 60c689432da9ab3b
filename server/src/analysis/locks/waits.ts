/** Who ends a wait: the thread that a join is for, and the signals, posts and arrivals on the same object. */
import type { Operation } from "../../model/operations";
import type { Event, OperationEvent } from "../body/body";
import type { Context, Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { mayOverlap } from "../contexts/overlap";
import { isSeveral, type Thread } from "../contexts/thread";
import type { Hold } from "../flow/state";
import { areOwnedApart } from "../pointers/owners";
import type { ProgramView } from "../races/refuter";
import { createdHandles } from "../refuters/joined";
import { objectOf, operationsIn } from "../refuters/timelines";
import { lastField, type Term, UNKNOWN } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { lockOf } from "../names/locks";
import { derive, type Derived } from "../tracking";
import { sameItems } from "../../../../shared/src/collections";
import { Annex } from "../annex";

export interface Mark {
  frame: Frame;
  event: OperationEvent;
}

const ENDED_BY: Partial<Record<Operation["kind"], Operation["kind"]>> = {
  wait: "signal",
  take: "post",
  arrive: "arrive",
};

export function isUntimed({ operation, row }: OperationEvent): boolean {
  return !row.kills && (!("patience" in operation) || operation.patience === "forever");
}

/** The condition, semaphore, barrier or handle. */
export function awaitedBy(mark: Mark): Term {
  const { operation, arguments: values } = mark.event;
  return operation.kind === "wait" ? mark.frame.close(values[operation.condition]) : objectOf(mark);
}

/** The locks that the thread surely holds all through a wait. */
export function holdsKeptBy(summaries: Summaries, { context, event, held }: Moment<OperationEvent>): Hold[] {
  const givenUp = event.operation.kind === "wait" ? givenUpBy(summaries, held, context.frame.close(event.object)) : [];
  const isFirm = ({ sure, unsureReturns, style, names }: Hold): boolean =>
    sure && !unsureReturns && style === "lock" && names[0] !== UNKNOWN;
  return held.filter((hold) => isFirm(hold) && !givenUp.includes(hold));
}

/** The holds that a wait may let go of. A mutex that is kept in the condition's wrapper is most often the latest. */
function givenUpBy({ pointers }: Summaries, held: readonly Hold[], mutex: Term): Hold[] {
  const named = held.filter(({ names }) => names.includes(mutex));
  if (named.length > 0) return named;
  return held.filter(({ names: [name] }, index) => index === held.length - 1 || pointers.mayAlias(name, mutex));
}

/** Whether two conditions, semaphores, barriers or handles can be the same. */
export function mayBeSame(summaries: Summaries, a: Term, b: Term): boolean {
  const { pointers, owners } = summaries;
  if (areOwnedApart(owners.ofPlace(a), owners.ofPlace(b))) return false;
  const [one, other] = [lastField(a), lastField(b)];
  return one && other ? one.name === other.name && pointers.sameFamily(a, b) : pointers.sameFamily(a, b);
}

export function wakersOf({ summaries, walk }: ProgramView, wait: Mark): Mark[] {
  const kind = ENDED_BY[wait.event.operation.kind];
  const awaited = awaitedBy(wait);
  const { family } = lockOf(summaries, awaited);
  const wakes = (mark: Mark): boolean =>
    lockOf(summaries, objectOf(mark)).family === family || mayBeSame(summaries, awaited, objectOf(mark));
  return kind ? operationsIn(walk, kind).filter(wakes) : [];
}

/** Tells whether an event is one of these operations, or a call that may lead to one. */
export function mayWakeAt({ graph }: Summaries, wakers: Mark[]): (frame: Frame, event: Event) => boolean {
  const waking = new Set(wakers.map(({ frame }) => frame.body.symbol));
  for (const symbol of waking) for (const caller of graph.callersOf(symbol)) waking.add(caller);
  return (frame, event) => {
    if (wakers.some((waker) => waker.frame.body === frame.body && waker.event.index === event.index)) return true;
    if (event.kind !== "call") return false;
    const callees = frame.calls.find((call) => call.event === event)?.callees ?? [];
    return (
      callees.some(({ symbol }) => waking.has(symbol)) || (callees.length === 0 && event.callee.kind !== "function")
    );
  };
}

/** The threads whose handle may be kept at an address. */
export function threadsWithHandle({ summaries, walk }: ProgramView, address: Term): Thread[] {
  const isThere = (handle: Term): boolean => mayBeSame(summaries, handle, address);
  return walk.threads.filter((thread) => thread.kind === "thread" && createdHandles(thread).some(isThere));
}

/** Handles that only the pointer analysis takes for the same are mostly those of other threads. */
export function isHandleOf({ pointers }: Summaries, address: Term, thread: Thread): boolean {
  const member = lastField(address)?.name;
  const isClear = member !== undefined || pointers.targets(address).addresses.length === 1;
  return isClear && createdHandles(thread).some((handle) => lastField(handle)?.name === member);
}

const sureContexts = new Annex<Frame, Derived<Context[]>>();

/** Those that a thread gets to by no call whose target is a guess. */
export function sureContextsOf(frame: Frame): Context[] {
  const find = (): Context[] =>
    frame.activations
      .flatMap((each) => each.presences.filter(({ guessed }) => !guessed).map(({ thread }) => each.contextIn(thread)))
      .sort((a, b) => a.order - b.order);
  return derive(sureContexts, frame, find, sameItems);
}

export function canBeTwo(a: Thread, b: Thread): boolean {
  return a !== b || isSeveral(a);
}

/** The two can happen at the same time, as far as create and join tell. */
export function runsBeside(a: Pick<Moment, "context" | "event">, b: Pick<Moment, "context" | "event">): boolean {
  const [ours, theirs] = [a, b].map(({ context, event }) =>
    context.situationsAt(event).map(({ phase }) => ({ thread: context.thread, phase })),
  );
  return ours.some((one) => theirs.some((other) => mayOverlap(one, other)));
}
