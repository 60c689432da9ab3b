/** What a new critical section must not take in: anything that waits for another thread, or that never comes back. */
import type { Body, Loop, Summaries } from "../analysis";
import { obtain } from "../../../shared/src/collections";
import type { Span } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { pauses, waitsForOthers } from "../model/spellings";
import { directCalls, eventsIn, reachedBy } from "./events";
import { refuse } from "./refusal";
import type { FunctionSource } from "./text/function-source";
import { contains, type Extent } from "./text/source-file";
import { isInLoopWithin } from "./text/statements";

const OPERATIONS: Record<string, string | undefined> = {
  wait: "a wait",
  take: "a wait",
  join: "a join",
  arrive: "a barrier",
  fork: "a fork",
  "exit-thread": "the end of the thread",
  "long-jump": "a jump out of the function",
};

interface Obstacle extends Span {
  what: string;
  /** It is the whole loop around the span. */
  isLoop?: boolean;
}

const known = new WeakMap<Body, Obstacle[]>();

/** Such as "a join at pool.c:40". */
export function obstacleIn(summaries: Summaries, source: FunctionSource, extent: Extent): string | undefined {
  const isInside = (obstacle: Obstacle): boolean =>
    contains(extent, source.extentOf(obstacle)) &&
    (!obstacle.isLoop || isInLoopWithin(source.statementAt(obstacle), extent));
  const own = obstaclesOf(summaries, summaries.bodies.get(source.cfg.symbol)!).find(isInside);
  if (own) return `${own.what} at ${source.whereIs(own)}`;
  for (const call of eventsIn(summaries, source, extent).filter(({ kind }) => kind === "call")) {
    for (const symbol of reachedBy(summaries, call)) {
      const [deeper] = obstaclesOf(summaries, summaries.bodies.get(symbol)!);
      if (deeper) return `${deeper.what} in ${nameOf(symbol)}, called at ${source.whereIs(call)}`;
    }
  }
  return undefined;
}

export function requireNoObstacle(summaries: Summaries, source: FunctionSource, extent: Extent): void {
  const obstacle = obstacleIn(summaries, source, extent);
  if (obstacle) refuse(`the lock would be held across ${obstacle}`);
}

function obstaclesOf(summaries: Summaries, body: Body): Obstacle[] {
  return obtain(known, body, () => {
    const calls = directCalls(body.cfg).filter(({ name }) => !summaries.bodies.has(name));
    const operations = body.events.flatMap((event) => {
      if (event.kind === "call" && event.loop) return [{ ...event, what: "an event loop" }];
      const what = event.kind === "operation" ? OPERATIONS[event.operation.kind] : undefined;
      return what ? [{ ...event, what }] : [];
    });
    const blocking = calls.filter(({ name }) => waitsForOthers(name));
    const pausing = calls.filter(({ name }) => pauses(name));
    const polls = body.loops.filter((loop) => isPolling(body, loop, pausing));
    return [
      ...operations,
      ...blocking.map((call) => ({ ...call, what: `a blocking call of ${call.name}` })),
      ...polls.map((loop) => ({ ...testOf(body, loop), what: "a polling loop", isLoop: true })),
    ];
  });
}

function testOf({ blocks }: Body, loop: Loop): Span {
  const exits = [...loop.blocks].map((block) => blocks[block].exit);
  const { first, last } = exits.find(({ kind }) => kind === "branch") ?? exits[0];
  return { first, last };
}

/** It has no counter, and either pauses or does nothing that could end it. */
function isPolling({ blocks }: Body, loop: Loop, pausing: Span[]): boolean {
  if (loop.counter) return false;
  const members = [...loop.blocks].map((block) => blocks[block]);
  const events = members.flatMap((block) => block.events);
  const spans = [...events, ...members.map(({ exit }) => exit)];
  const [first, last] = [Math.min(...spans.map((span) => span.first)), Math.max(...spans.map((span) => span.last))];
  if (pausing.some((call) => first <= call.first && call.last <= last)) return true;
  const works = events.some((event) => event.kind === "call" || (event.kind === "access" && event.write));
  return !works && blocks[loop.header].merges.length === 0;
}
