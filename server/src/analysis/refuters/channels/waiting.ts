/** Tells the loops in which a thread only waits for another from those in which it works. */
import type { Body, BodyBlock, Event, Loop, OperationEvent } from "../../body/body";
import type { Frame } from "../../contexts/frame";
import { mentions, type Term } from "../../terms";

export interface Waiting {
  /** The successor of the branch in which the thread goes on waiting. */
  stay: number;
  loop?: Loop;
}

/** If the branch decides whether the thread waits. `looks` are the calls that only fetch a value. */
export function waitingAt(frame: Frame, block: number, looks: ReadonlySet<Event>): Waiting | undefined {
  const { body } = frame;
  const { loop, successors } = body.blocks[block];
  const waits = frame.operations.filter(({ operation }) => operation.kind === "wait");
  const inLoop = successors.filter((next) => loop?.blocks.has(next));
  if (loop && inLoop.length === 1) {
    const own = waits.filter((wait) => body.blocks[wait.block].loop === loop);
    const isWaiting = own.length > 0 ? !own.some((wait) => givesUp(body, loop, wait)) : isPolling(frame, loop, looks);
    if (isWaiting) return { stay: inLoop[0], loop };
  }
  const isUntimed = ({ operation }: OperationEvent): boolean =>
    "patience" in operation && operation.patience === "forever";
  const direct = waits.find((wait) => successors.includes(wait.block) && isUntimed(wait));
  return direct && body.blocks[direct.block].predecessors.length === 1 ? { stay: direct.block } : undefined;
}

/** The loop has no bound, changes nothing, and lets other threads at what it looks at. */
export function isPolling({ body, operations, calls }: Frame, loop: Loop, looks: ReadonlySet<Event>): boolean {
  if (loop.counter) return false;
  const inside = body.events.filter(({ block }) => loop.blocks.has(block));
  const wrapped = new Set(operations.map(({ index }) => index));
  const changes = inside.some(
    (event) => event.kind === "access" && event.write && !event.atomic && event.address.kind !== "local",
  );
  const works = calls.some(
    ({ event }) => loop.blocks.has(event.block) && !wrapped.has(event.index) && !looks.has(event),
  );
  const pauses = operations.some(({ operation, block }) => operation.kind === "release" && loop.blocks.has(block));
  const looksFreely = inside.some((event) => looks.has(event) || (event.kind === "access" && event.atomic));
  return !changes && !works && (pauses || looksFreely);
}

/** The loop can be left because the wait has timed out. */
export function givesUp(body: Body, loop: Loop, { site }: OperationEvent): boolean {
  const isResult = (part: Term): boolean =>
    part === site || [...(body.merges.get(part)?.sources.values() ?? [])].includes(site);
  return exitsOf(body, loop).some(({ exit }) => exit.kind === "branch" && mentions(exit.condition, isResult));
}

/** The blocks from which the loop is left, other than to crash. */
export function exitsOf({ blocks }: Body, loop: Loop): BodyBlock[] {
  const isOutside = (next: number): boolean => !loop.blocks.has(next) && blocks[next].exit.kind !== "stop";
  return [...loop.blocks].map((block) => blocks[block]).filter(({ successors }) => successors.some(isOutside));
}
