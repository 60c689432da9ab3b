/** The branches at which a thread learns something from shared memory that is read under a lock or atomically. */
import type { Event, OperationEvent } from "../body/body";
import { obtain, sameItems } from "../../../../shared/src/collections";
import type { Frame } from "../contexts/frame";
import type { Thread } from "../contexts/thread";
import { NO_FACTS, valueOf } from "../flow/facts";
import { exclusionOf } from "../races/guards";
import type { MemoryRef } from "../memory/refs";
import { accessesOf, isAlone } from "../races/accesses";
import type { ProgramView } from "../races/refuter";
import { mentions, replaced, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { isRelaxed, readOf } from "./shared-data";

export interface Test {
  frame: Frame;
  block: number;
  condition: Term;
  /** The part of the condition that is read. */
  load: Term;
  read: MemoryRef;
  /** If the branch decides whether a loop goes on waiting, the successor that leaves it. */
  exit?: number;
}

const testsByFrame = new WeakMap<Frame, Test[]>();
const testsByThread = new WeakMap<Thread, Derived<Test[]>>();

export function testsIn(view: ProgramView, thread: Thread): Test[] {
  return derive(testsByThread, thread, () => thread.activeFrames.flatMap((frame) => testsOf(view, frame)), sameItems);
}

function testsOf(view: ProgramView, frame: Frame): Test[] {
  return obtain(testsByFrame, frame, () => {
    const { blocks, events } = frame.body;
    const waits = (event: Event): boolean =>
      event.kind === "operation" && ["wait", "atomic"].includes(event.operation.kind);
    if (
      !frame.exact &&
      !frame.operations.some(waits) &&
      !events.some((event) => event.kind === "access" && event.atomic && !event.by)
    )
      return [];
    return blocks.flatMap(({ exit, successors, loop }, block) => {
      if (exit.kind !== "branch" || !frame.flow.atEnd[block]) return [];
      const leaving = loop ? successors.filter((next) => !loop.blocks.has(next)) : [];
      const tests: Test[] = [];
      mentions(exit.condition, (load) => {
        const read = load.kind === "load" ? readOf(view, frame, load.base, block) : undefined;
        if (read) tests.push({ frame, block, condition: exit.condition, load, read, exit: leaving.at(0) });
        return false;
      });
      return tests;
    });
  });
}

/** The branch is part of a loop that waits: on a condition, or for an atomic. */
export function isWaiting(test: Test): boolean {
  return test.exit !== undefined && (waitAround(test) !== undefined || test.read.event.atomic);
}

/** The wait on a condition in the same loop as the branch. */
export function waitAround({ frame: { body, operations }, block }: Test): OperationEvent | undefined {
  const { loop } = body.blocks[block];
  return loop && operations.find((event) => event.operation.kind === "wait" && body.blocks[event.block].loop === loop);
}

/** The successor that the branch takes when the read gives this value; undefined if that does not decide it. */
export function successorFor({ frame, block, condition, load }: Test, value: Term): number | undefined {
  const known = valueOf(replaced(condition, load, value), NO_FACTS);
  return known === undefined ? undefined : frame.body.blocks[block].successors[known === 0 ? 1 : 0];
}

/** Whether a read sees a write in a way that also orders what came before the write. */
export function synchronises({ summaries }: ProgramView, write: MemoryRef, read: MemoryRef): boolean {
  if (write.event.atomic && read.event.atomic && !isRelaxed(write) && !isRelaxed(read)) return true;
  const writes = accessesOf(summaries, write).filter(
    (access) => !isAlone(access, summaries) && access.ownership !== "private",
  );
  const reads = accessesOf(summaries, read).filter((access) => !isAlone(access, summaries));
  return writes.every((one) => reads.every((other) => exclusionOf(one.guards, other.guards)?.sure));
}
