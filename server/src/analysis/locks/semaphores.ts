/** Semaphores that serve as mutexes. */
import type { OperationEvent } from "../body/body";
import { groupBy } from "../../../../shared/src/collections";
import type { ProgramView } from "../races/refuter";
import { type EventMark, familyAt, objectOf, operationsIn } from "../refuters/timelines";
import { constant, type Term } from "../terms";
import { derivedPer } from "./derived";
import { operationsAt, stretchAfter } from "./stretches";

type Mark = EventMark<OperationEvent>;

/** By family, the operations on those that start at one and that each taker posts again itself. */
export function binarySemaphores(view: ProgramView): Map<string, Mark[]> {
  return binaryFamilies(view, view);
}

const binaryFamilies = derivedPer(({ summaries, walk }) => {
  const families = groupBy(operationsIn(walk, "init-semaphore", "take", "post"), (mark) => familyAt(summaries, mark));
  const isMutex = (marks: Mark[]): boolean => {
    // One that a factory makes is initialised under another name than the member that comes to hold it.
    const made = operationsIn(walk, "init-semaphore").filter(
      (init) => objectOf(init).kind === "result" && mayStartAtOne(init),
    );
    const hasOwnInit = marks.some(({ event }) => event.operation.kind === "init-semaphore");
    return (hasOwnInit ? startsAtOne(marks) : made.length > 0) && isPostedByTakers(marks);
  };
  return new Map([...families].filter(([, marks]) => isMutex(marks)));
});

function countOf({ frame, event: { operation, arguments: values } }: Mark): Term | undefined {
  return operation.kind === "init-semaphore" ? frame.close(values[operation.count]) : undefined;
}

function startsAtOne(marks: Mark[]): boolean {
  return marks.flatMap((mark) => countOf(mark) ?? []).every((count) => count === constant(1));
}

function mayStartAtOne(init: Mark): boolean {
  return countOf(init) === constant(1) || countOf(init)?.kind === "parameter";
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
