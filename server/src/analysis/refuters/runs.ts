/** A call that starts threads and then waits for each of them has no threads left when it returns, joined or not. */
import type { OperationEvent } from "../body/body";
import type { Context, Moment } from "../contexts/context";
import { positionsOf, type Step } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";

/** Calls are followed this deep to find the waits. */
const MAX_DEPTH = 2;

/** The parent's access lies outside every call in which that thread runs. */
export function isOutsideOfRun(access: Access, child: Thread): boolean {
  const inside = new Set(positionsOf(access).map(({ context }) => context.frame.body));
  const isEnclosed = (creation: Moment): boolean =>
    positionsOf(creation)
      .slice(1)
      .some((step) => !inside.has(step.context.frame.body) && waitsForEachAfter(step, MAX_DEPTH));
  return child.creations.length > 0 && child.creations.every(isEnclosed);
}

function waitsForEachAfter({ context, index }: Pick<Step, "context" | "index">, depth: number): boolean {
  const { operations, body } = context.frame;
  const takesEach = ({ operation, block, object }: OperationEvent): boolean => {
    const counter = body.blocks[block].loop?.counter;
    return operation.kind === "take" && counter !== undefined && !object.ground;
  };
  if (operations.some((event) => event.index > index && takesEach(event))) return true;
  const waits = (callee: Context | undefined): boolean =>
    callee !== undefined && waitsForEachAfter({ context: callee, index: -1 }, depth - 1);
  return depth > 0 && context.calls.some(({ event, callee }) => event.index > index && waits(callee));
}
