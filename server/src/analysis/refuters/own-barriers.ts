/** A barrier that a program builds for itself: a function in which the last thread to come wakes the others. */
import { blocksAfter } from "../body/body";
import type { Frame } from "../contexts/frame";
import type { Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { stepOf } from "./shared-data";
import { type EventMark, Timelines } from "./timelines";

export class OwnBarriers implements Refuter {
  private readonly timelines = new Timelines<EventMark>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    if (a.thread.routine !== b.thread.routine || !a.ref.frame.exact || !b.ref.frame.exact) return undefined;
    const [mine, theirs] = [a, b].map((access) => this.timelines.before(access, "", () => this.callsIn(access.thread)));
    const mayBeOnePhase =
      (mine.fromStart && theirs.fromStart) ||
      mine.marks.some(({ event }) => theirs.marks.some((other) => other.event === event));
    return mayBeOnePhase ? undefined : "the accesses are probably in different phases of the program's own barrier";
  }

  private callsIn(thread: Thread): EventMark[] {
    const barriers = thread.activeFrames.filter((frame) => this.isBarrier(frame));
    const calls = barriers.flatMap((frame) => frame.contextsIn(thread)).flatMap(({ callsIn }) => callsIn);
    return calls.map(({ caller: { frame }, event }) => ({ frame, event }));
  }

  /** It counts its callers, and then either wakes all that wait on a condition or waits on it. */
  private isBarrier(frame: Frame): boolean {
    const { operations, body } = frame;
    const wait = operations.find(({ operation }) => operation.kind === "wait");
    const wake = operations.find(({ operation }) => operation.kind === "signal" && operation.all);
    if (wait?.operation.kind !== "wait" || wait.arguments[wait.operation.condition] !== wake?.object) return false;
    const counts = this.view.locations
      .refsOf(frame)
      .some((ref) => stepOf(ref) !== undefined && ref.event.index < Math.min(wait.index, wake.index));
    return counts && !blocksAfter(body, wait.block).has(wake.block);
  }
}
