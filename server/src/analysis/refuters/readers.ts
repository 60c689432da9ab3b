/** Readers and writers by a semaphore: the first reader to come takes it for all of them, and the last posts it. */
import type { OperationEvent } from "../body/body";
import { sameItems } from "../collections";
import type { Thread } from "../contexts/thread";
import { lockOf } from "../locks/identity";
import type { Touch } from "../memory/touches";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { mentions } from "../terms";
import { derive, type Derived } from "../tracking";
import { stepOf } from "./shared-data";
import { type EventMark, marksOf, objectOf, operationsIn, surelyAfter, Timelines } from "./timelines";

type Passage = EventMark & { role: "in" | "out" };

export class Readers implements Refuter {
  private readonly timelines = new Timelines<Passage>();
  private readonly semaphores = new Map<Thread, Derived<string[]>>();

  constructor(private readonly scene: Scene) {}

  doubt(a: Access, b: Access): string | undefined {
    const [reader, writer] = a.event.write ? [b, a] : [a, b];
    if (reader.event.write) return undefined;
    const isInside = (access: Access, name: string, marks: () => Passage[]): boolean =>
      surelyAfter(this.timelines.before(access, name, marks), ({ role }) => role === "in");
    const excludes = (semaphore: string): boolean =>
      isInside(reader, `reads ${semaphore}`, () => this.countedPassages(reader.thread, semaphore)) &&
      isInside(writer, `writes ${semaphore}`, () => this.ownPassages(writer.thread, semaphore));
    return this.takenByCount(reader.thread).some(excludes)
      ? "the first reader probably takes a semaphore for all of them"
      : undefined;
  }

  private familyOf(mark: EventMark<OperationEvent>): string {
    return lockOf(this.scene.world, objectOf(mark)).family;
  }

  private takenByCount(thread: Thread): string[] {
    const find = (): string[] =>
      operationsIn(thread, "take").flatMap((mark) =>
        this.stepsDeciding(mark).length > 0 ? [this.familyOf(mark)] : [],
      );
    return derive(this.semaphores, thread, find, sameItems);
  }

  /** The updates of the count that is tested just before the operation. */
  private stepsDeciding({ frame, event }: EventMark<OperationEvent>): Touch[] {
    const { predecessors } = frame.body.blocks[event.block];
    const exit = predecessors.length === 1 ? frame.body.blocks[predecessors[0]].exit : undefined;
    if (exit?.kind !== "branch") return [];
    const isTested = ({ event: { address } }: Touch): boolean =>
      mentions(exit.condition, (part) => part.kind === "load" && part.base === address);
    const direction = event.operation.kind === "take" ? 1 : -1;
    return this.scene.locations.touchesOf(frame).filter((touch) => stepOf(touch) === direction && isTested(touch));
  }

  private operationsOn(thread: Thread, semaphore: string): EventMark<OperationEvent>[] {
    return operationsIn(thread, "take", "post").filter((mark) => this.familyOf(mark) === semaphore);
  }

  private countedPassages(thread: Thread, semaphore: string): Passage[] {
    return this.operationsOn(thread, semaphore).flatMap((mark) => marksOf(this.stepsDeciding(mark), roleOf(mark)));
  }

  private ownPassages(thread: Thread, semaphore: string): Passage[] {
    const unconditional = this.operationsOn(thread, semaphore).filter((mark) => this.stepsDeciding(mark).length === 0);
    return unconditional.map((mark) => ({ ...mark, role: roleOf(mark) }));
  }
}

function roleOf({ event }: EventMark<OperationEvent>): Passage["role"] {
  return event.operation.kind === "take" ? "in" : "out";
}
