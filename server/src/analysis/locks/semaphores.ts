/** Semaphores that serve as mutexes. */
import type { OperationEvent } from "../body/body";
import { groupBy } from "../../../../shared/src/collections";
import type { ProgramView } from "../races/refuter";
import { type EventMark, familyAt, operationsIn } from "../refuters/timelines";
import { constant } from "../terms";
import { derivedPer } from "./derived";
import { operationsAt, stretchAfter } from "./stretches";

type Mark = EventMark<OperationEvent>;

/** By family, the operations on those that start at one and that each taker posts again itself. */
export function binarySemaphores(view: ProgramView): Map<string, Mark[]> {
  return binaryFamilies(view, view);
}

const binaryFamilies = derivedPer(({ summaries, walk }) => {
  const families = groupBy(operationsIn(walk, "init-semaphore", "take", "post"), (mark) => familyAt(summaries, mark));
  return new Map([...families].filter(([, marks]) => startsAtOne(marks) && isPostedByTakers(marks)));
});

function startsAtOne(marks: Mark[]): boolean {
  const counts = marks.flatMap(({ frame, event: { operation, arguments: values } }) =>
    operation.kind === "init-semaphore" ? [frame.close(values[operation.count])] : [],
  );
  return counts.length > 0 && counts.every((count) => count === constant(1));
}

function isPostedByTakers(marks: Mark[]): boolean {
  const ofKind = (kind: string): Mark[] => marks.filter(({ event }) => event.operation.kind === kind);
  const paired = new Set(
    ofKind("take").flatMap(({ frame, event }) =>
      stretchAfter(frame, event, () => false).events.flatMap((each) => operationsAt(frame, each)),
    ),
  );
  const posts = ofKind("post");
  const strays = posts.filter(({ event }) => !paired.has(event));
  // One stray post among many pairs is a slip, and not a signal to another thread.
  return posts.length > 0 && strays.length * 10 <= posts.length;
}
