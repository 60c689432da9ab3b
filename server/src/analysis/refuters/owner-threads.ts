/** Code that first asks whether it runs on the thread that owns something, and so runs on no other. */
import { comparesThreads } from "../../model/names";
import type { OperationEvent } from "../body/body";
import { decidingEdges, type Edge } from "../body/dominance";
import type { Frame } from "../contexts/frame";
import { positionsOf, type Step } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { type Term, testedForZero } from "../terms";
import { createdHandles } from "./joined";
import { operationsIn } from "./timelines";

export class OwnerThreads implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const [mine, theirs] = [askerAbove(a), askerAbove(b)];
    const isKeptOut = (asker: Frame | undefined, { thread }: Access): boolean =>
      asker !== undefined && !this.mayBeOwner(thread, asker);
    const isSafe = (mine && mine.body === theirs?.body) || isKeptOut(mine, a) || isKeptOut(theirs, b);
    return isSafe ? "it is done only on the thread that owns the data" : undefined;
  }

  /** The thread, or its create, keeps its id in a place that the asking function reads. */
  private mayBeOwner(thread: Thread, asker: Frame): boolean {
    const { locations, summaries } = this.view;
    const kept = operationsIn(thread, "self").flatMap(({ frame, event }) =>
      locations.refsOf(frame).flatMap((ref) => (ref.event.value === event.site ? [ref.address] : [])),
    );
    const isRead = (place: Term): boolean =>
      locations.refsOf(asker).some(({ address }) => summaries.pointers.mayAlias(address, place));
    return [...kept, ...createdHandles(thread)].some(isRead);
  }
}

/** The function on the way to the access that goes on only after finding itself on some particular thread. */
function askerAbove(access: Access): Frame | undefined {
  const asks = ({ context: { frame }, block }: Step): boolean =>
    frame.operations.some(isSelf) && decidingEdges(frame.body, block).some((edge) => findsItself(frame, edge));
  return positionsOf(access).find(asks)?.context.frame;
}

function isSelf({ operation }: OperationEvent): boolean {
  return operation.kind === "self";
}

/** The edge is taken only if the thread's own id equals another. */
function findsItself({ body, operations }: Frame, { from, to }: Edge): boolean {
  const { exit, successors } = body.blocks[from];
  if (exit.kind !== "branch") return false;
  const holds = to === successors[0];
  const { condition } = exit;
  if (
    condition.kind === "operation" &&
    operations.some((each) => isSelf(each) && (each.site === condition.left || each.site === condition.right))
  )
    return condition.operator === (holds ? "==" : "!=");
  const tested = testedForZero(condition);
  return tested?.value.kind === "result" && comparesThreads(tested.value.key) && tested.holdsIfSet === holds;
}
