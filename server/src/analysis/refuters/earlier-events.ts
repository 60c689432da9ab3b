/** What a thread may have done to other threads on its way to an access, whatever the branches. */
import type { Body, Event } from "../body/body";
import { positionsOf } from "../contexts/paths";
import type { Access } from "../races/accesses";
import type { Summaries } from "../summaries/summaries";

/** How many calls may lie between a function on the way and an event that counts. */
const MAX_HELPERS = 2;

/** The operations and starts that come earlier in the functions on the way, or in helpers of those; the last is last. */
export function eventsBefore(summaries: Summaries, access: Access): Event[] {
  const eventsIn = ({ events }: Body, end: number, depth: number): Event[] =>
    events.slice(0, end).flatMap((event) => {
      if (event.kind !== "call") return event.kind === "access" ? [] : [event];
      const helper = depth > 0 && event.callee.kind === "function" && summaries.bodies.get(event.callee.owner);
      return helper ? eventsIn(helper, Infinity, depth - 1) : [];
    });
  return positionsOf(access)
    .reverse()
    .flatMap(({ context, index }) => eventsIn(context.frame.body, index, MAX_HELPERS));
}
