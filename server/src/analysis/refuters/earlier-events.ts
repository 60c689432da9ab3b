/** What a thread may have done to other threads on its way to an access, whatever the branches. */
import type { Body, Event } from "../body/body";
import { positionsOf } from "../contexts/paths";
import type { Access } from "../races/accesses";
import type { Summaries } from "../summaries/summaries";
import { deriveFrom, type Memo } from "../tracking";

/** How many calls may lie between a function on the way and an event that counts. */
const MAX_HELPERS = 2;

/** An event, and the index of itself or of the call that leads to it. */
type Placed = [index: number, event: Event];

const memosByDepth = Array.from({ length: MAX_HELPERS + 1 }, () => new WeakMap<Body, Memo<Placed[]>>());

function startsOrStops(event: Event): boolean {
  if (event.kind !== "operation") return event.kind === "spawn";
  return event.operation.kind === "join" || event.row.tells === "stop-callback";
}

function startsAndStopsIn(summaries: Summaries, body: Body, depth: number): Placed[] {
  const placedAt = (event: Event): Placed[] => {
    if (event.kind !== "call") return startsOrStops(event) ? [[event.index, event]] : [];
    const helper = depth > 0 && event.callee.kind === "function" && summaries.bodies.get(event.callee.owner);
    return helper ? startsAndStopsIn(summaries, helper, depth - 1).map(([, inner]) => [event.index, inner]) : [];
  };
  return deriveFrom(memosByDepth[depth], body, [summaries], () => body.events.flatMap(placedAt));
}

/** The starts, joins and stops that come earlier in the functions on the way, or in helpers of those, in order. */
export function eventsBefore(summaries: Summaries, access: Access): Event[] {
  return positionsOf(access)
    .reverse()
    .flatMap(({ context, index }) =>
      startsAndStopsIn(summaries, context.frame.body, MAX_HELPERS).filter(([at]) => at < index),
    )
    .map(([, event]) => event);
}
