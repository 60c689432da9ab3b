/** A worker whose whole turn lies inside a call of another thread, which asks it for the work and waits for the reply. */
import type { Moment } from "../../contexts/context";
import { recurs } from "../../contexts/paths";
import { isSeveral, type Thread } from "../../contexts/thread";
import type { MemoryRef } from "../../memory/refs";
import type { Access } from "../../races/accesses";
import type { ProgramView } from "../../races/refuter";
import { laterWritesBeside } from "../shared-data";
import { type Acquire, opens, passes, type Release } from "./ends";
import { type HandOff, handOffAmong } from "./hand-off";
import { type Standing, standingOf } from "./standing";
import { releaseBy } from "./value-ends";

/** Where a thread sets a worker off. `release` is the event that does it, there or in a setter that is called there. */
interface Request extends Pick<Moment, "context" | "event"> {
  release: Release["event"];
}

/** The reply that the caller waits for, if its access lies outside every call in which the worker runs. */
export function answeredCall(view: ProgramView, worker: Access, caller: Access): HandOff | undefined {
  if (worker.thread === caller.thread || isSeveral(caller.thread)) return undefined;
  const { turn, next } = standingOf(view, worker);
  const replies = next.flatMap(({ leading }) => leading);
  if (replies.length === 0) return undefined;
  const awaitedAfter = (standing: Standing): HandOff | undefined => {
    const acquires = standing.next.flatMap((each) => (each.waits ? each.acquires : []));
    return handOffAmong(replies, acquires, worker, ({ acquire }) => acquire.kind !== "condition");
  };
  const own = standingOf(view, caller);
  for (const requests of [
    startsOf(view, worker, replies),
    ...turn.map((each) => requestsFor(view, each, worker.thread)),
  ]) {
    if (requests.length === 0 || requests.some(({ context }) => context.thread !== caller.thread)) continue;
    const isInside = asks(own.earlier, requests) && !asks(releasesAhead(own), requests) && awaitedAfter(own);
    const answers = isInside ? [] : requests.map((request) => awaitedAfter(standingOf(view, request)));
    if (answers.length > 0 && !answers.includes(undefined)) return answers[0];
  }
  return undefined;
}

function releasesAhead({ next }: Standing): Release[] {
  return next.flatMap(({ releases }) => releases);
}

function asks(releases: Release[], requests: Request[]): boolean {
  return releases.some(({ event }) => requests.some(({ release }) => release === event));
}

/** Up to its first reply, a thread works on the request that started it. Its parent must wait before it starts another. */
function startsOf(view: ProgramView, worker: Access, replies: Release[]): Request[] {
  const hasReplied = standingOf(view, worker).earlier.some(({ channel }) =>
    replies.some((each) => each.channel === channel),
  );
  if (hasReplied || recurs(worker)) return [];
  const starts = worker.thread.creations.map(({ context, event }) => ({ context, event, release: event }));
  return starts.some((start) => asks(releasesAhead(standingOf(view, start)), starts)) ? [] : starts;
}

function requestsFor(view: ProgramView, acquire: Acquire, worker: Thread): Request[] {
  const writes = acquire.ref ? laterWritesBeside(view, acquire.ref) : [];
  return writes
    .filter((write) => opens(releaseBy(write), acquire))
    .flatMap((write) => momentsOf(write, acquire, worker));
}

/** A setter stands for its calls, apart from those whose value keeps the worker waiting. */
function momentsOf({ frame, event: release }: MemoryRef, acquire: Acquire, worker: Thread): Request[] {
  const { value } = release;
  const contexts = frame.activations.flatMap((activation) =>
    activation.presences
      .filter(({ thread, guessed }) => !guessed && thread.routine !== worker.routine)
      .map(({ thread }) => activation.contextIn(thread)),
  );
  contexts.sort((a, b) => a.order - b.order);
  if (value?.kind !== "parameter") return contexts.map((context) => ({ context, event: release, release }));
  const calls = contexts.flatMap(({ callsIn }) => callsIn);
  return calls
    .filter(({ event }) => passes(acquire, event.arguments[value.index] ?? value) !== false)
    .sort((a, b) => a.caller.order - b.caller.order || a.event.index - b.event.index)
    .map(({ caller: context, event }) => ({ context, event, release }));
}
