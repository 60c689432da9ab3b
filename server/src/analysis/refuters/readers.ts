/** Readers and writers by a semaphore: the first reader to come takes it for all of them, and the last posts it. */
import type { OperationEvent } from "../body/body";
import { sameItems } from "../../../../shared/src/collections";
import type { Thread } from "../contexts/thread";
import type { MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { mentions } from "../terms";
import { Derived } from "../tracking";
import { stepOf } from "./shared-data";
import { type EventMark, familyAt, marksOf, operationsIn, surelyAfter, Timelines } from "./timelines";

type Passage = EventMark & { role: "in" | "out" };

export class Readers implements Refuter {
  private readonly timelines = new Timelines<Passage>();
  private readonly semaphores = new Derived(() => this.takenByCount(), sameItems);

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const excludes = (semaphore: string): boolean =>
      (this.isWriter(a, semaphore) && (this.isWriter(b, semaphore) || this.isReader(b, semaphore))) ||
      (this.isWriter(b, semaphore) && this.isReader(a, semaphore));
    return this.semaphores.get().some(excludes)
      ? "the first reader probably takes a semaphore for all of them"
      : undefined;
  }

  private isReader(access: Access, semaphore: string): boolean {
    const marks = (): Passage[] => this.countedPassages(access.thread, semaphore);
    return !access.event.write && surelyAfter(this.timelines.before(access, `reads ${semaphore}`, marks), isEntry);
  }

  private isWriter(access: Access, semaphore: string): boolean {
    const marks = (): Passage[] => this.ownPassages(access.thread, semaphore);
    return surelyAfter(this.timelines.before(access, `writes ${semaphore}`, marks), isEntry);
  }

  private takenByCount(): string[] {
    const counted = operationsIn(this.view.walk, "take").filter((mark) => this.stepsDeciding(mark).length > 0);
    return counted.map((mark) => familyAt(this.view.summaries, mark));
  }

  /** The updates of the count that is tested just before the operation. */
  private stepsDeciding({ frame, event }: EventMark<OperationEvent>): MemoryRef[] {
    const { predecessors } = frame.body.blocks[event.block];
    const exit = predecessors.length === 1 ? frame.body.blocks[predecessors[0]].exit : undefined;
    if (exit?.kind !== "branch") return [];
    const isTested = ({ event: { address } }: MemoryRef): boolean =>
      mentions(exit.condition, (part) => part.kind === "load" && part.base === address);
    const direction = event.operation.kind === "take" ? 1 : -1;
    return this.view.locations.refsOf(frame).filter((ref) => stepOf(ref) === direction && isTested(ref));
  }

  private operationsOn(thread: Thread, semaphore: string): EventMark<OperationEvent>[] {
    return operationsIn(thread, "take", "post").filter((mark) => familyAt(this.view.summaries, mark) === semaphore);
  }

  private countedPassages(thread: Thread, semaphore: string): Passage[] {
    return this.operationsOn(thread, semaphore).flatMap((mark) => marksOf(this.stepsDeciding(mark), roleOf(mark)));
  }

  private ownPassages(thread: Thread, semaphore: string): Passage[] {
    const unconditional = this.operationsOn(thread, semaphore).filter((mark) => this.stepsDeciding(mark).length === 0);
    return unconditional.map((mark) => ({ ...mark, role: roleOf(mark) }));
  }
}

function isEntry({ role }: Passage): boolean {
  return role === "in";
}

function roleOf({ event }: EventMark<OperationEvent>): Passage["role"] {
  return event.operation.kind === "take" ? "in" : "out";
}
