/** Creates and joins cut each thread's life into segments, and order some of them. */
import { obtain } from "../../../shared/src/collections";
import type { Thread } from "./run";

/** For each thread, its last segment that is over when the given one begins. */
function pastOf(thread: Thread, segment: number): Map<Thread, number> {
  const past = new Map<Thread, number>();
  const pending = [{ thread, segment }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    if (next.segment <= (past.get(next.thread) ?? -1)) continue;
    past.set(next.thread, next.segment);
    if (next.thread.parent) pending.push(next.thread.parent);
    for (const join of next.thread.joins) {
      if (join.segment <= next.segment) pending.push({ thread: join.thread, segment: Infinity });
    }
  }
  return past;
}

export class SegmentOrder {
  private readonly pasts = new Map<Thread, Map<number, Map<Thread, number>>>();

  /** The threads differ. */
  isBefore(earlier: Thread, earlierSegment: number, later: Thread, laterSegment: number): boolean {
    const bySegment = obtain(this.pasts, later, () => new Map());
    const past = obtain(bySegment, laterSegment, () => pastOf(later, laterSegment));
    return earlierSegment <= (past.get(earlier) ?? -1);
  }
}
