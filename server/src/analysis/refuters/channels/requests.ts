/** A worker whose whole turn lies inside a call of another thread, which asks it for the work and waits for the reply. */
import { obtain, sameBy } from "../../../../../shared/src/collections";
import type { Moment } from "../../contexts/context";
import { recurs } from "../../contexts/paths";
import { isSeveral, type Thread } from "../../contexts/thread";
import type { MemoryRef } from "../../memory/refs";
import type { Access } from "../../races/accesses";
import type { ProgramView } from "../../races/refuter";
import { derive, type Derived } from "../../tracking";
import { laterWritesBeside } from "../shared-data";
import { type Acquire, opens, passes, type Release } from "./ends";
import { type HandOff, handOffAmong } from "./hand-off";
import { hasChannel, hasEvent, type Layers, leadingOf, releasesOf, waitsOf } from "./lookups";
import { type Standing, standingOf } from "./standing";
import { releaseBy } from "./value-ends";
import { Annex } from "../../annex";

/** Where a thread sets a worker off. `release` is the event that does it, there or in a setter that is called there. */
interface Request extends Pick<Moment, "context" | "event"> {
  release: Release["event"];
}

/** The reply that the caller waits for, if its access lies outside every call in which the worker runs. */
export function answeredCall(view: ProgramView, worker: Access, caller: Access): HandOff | undefined {
  if (worker.thread === caller.thread || isSeveral(caller.thread)) return undefined;
  const standing = standingOf(view, worker);
  const { turn } = standing;
  const isChild = worker.thread.parent === caller.thread;
  if (turn.length === 0 && !isChild) return undefined;
  const replies = leadingOf(standing.next);
  if (replies.length === 0) return undefined;
  const awaitedAfter = ({ next }: Standing): HandOff | undefined =>
    handOffAmong(replies, waitsOf(next).flat(), worker, ({ acquire }) => acquire.kind !== "condition");
  const own = standingOf(view, caller);
  for (const requests of [
    isChild ? startsOf(view, worker, replies) : [],
    ...turn.map((each) => requestsFor(view, each, worker.thread)),
  ]) {
    if (requests.length === 0 || requests.some(({ context }) => context.thread !== caller.thread)) continue;
    const isInside = asks(own.earlier, requests) && !asks(releasesOf(own.next), requests) && awaitedAfter(own);
    const answerTo = (request: Request): HandOff | undefined => awaitedAfter(standingOf(view, request));
    if (!isInside && requests.every(answerTo)) return answerTo(requests[0]);
  }
  return undefined;
}

function asks(releases: Layers<Release>, requests: Request[]): boolean {
  return requests.some(({ release }) => hasEvent(releases, release));
}

/** Up to its first reply, a thread works on the request that started it. Its parent must wait before it starts another. */
function startsOf(view: ProgramView, worker: Access, replies: Layers<Release>): Request[] {
  if (recurs(worker)) return [];
  const { earlier } = standingOf(view, worker);
  if (replies.flat().some(({ channel }) => hasChannel(earlier, channel))) return [];
  const starts = worker.thread.creations.map(({ context, event }) => ({ context, event, release: event }));
  return starts.some((start) => asks(releasesOf(standingOf(view, start).next), starts)) ? [] : starts;
}

/** By an acquire's test, which those that are alike share. */
const knownRequests = new Annex<object, Map<Thread, Derived<Request[]>>>();
const sameRequests = sameBy<Request>(
  (a, b) => a.context === b.context && a.event === b.event && a.release === b.release,
);

function requestsFor(view: ProgramView, acquire: Acquire, worker: Thread): Request[] {
  const { ref } = acquire;
  if (!ref) return [];
  const find = (): Request[] =>
    laterWritesBeside(view, ref)
      .filter((write) => opens(releaseBy(write), acquire))
      .flatMap((write) => momentsOf(write, acquire, worker))
      .sort((a, b) => a.context.order - b.context.order || a.event.index - b.event.index);
  return derive(
    obtain(knownRequests, acquire.test ?? acquire, () => new Map()),
    worker,
    find,
    sameRequests,
  );
}

/** A setter stands for its calls, apart from those whose value keeps the worker waiting. */
function momentsOf({ frame, event: release }: MemoryRef, acquire: Acquire, worker: Thread): Request[] {
  const { value } = release;
  const contexts = frame.activations.flatMap((activation) =>
    activation.presences
      .filter(({ thread, guessed }) => !guessed && thread.routine !== worker.routine)
      .map(({ thread }) => activation.contextIn(thread)),
  );
  if (value?.kind !== "parameter") return contexts.map((context) => ({ context, event: release, release }));
  const calls = contexts.flatMap(({ callsIn }) => callsIn);
  return calls
    .filter(({ event }) => passes(acquire, event.arguments[value.index] ?? value) !== false)
    .map(({ caller: context, event }) => ({ context, event, release }));
}
