/** Semaphores that hand over one element after another, which permissions for a whole array cannot describe. */
import type { OperationEvent } from "../body/body";
import { sameItems, unique } from "../../../../shared/src/collections";
import type { Thread } from "../contexts/thread";
import type { Mark } from "../contexts/timeline";
import { turnsOf } from "../flow/handles";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { variableIndices } from "../terms";
import { derive, type Derived } from "../tracking";
import { creationsOf, type EventMark, familyAt, operationsIn, surelyAfter, Timelines } from "./timelines";

type Operation = EventMark<OperationEvent>;

export class SemaphoreSeries implements Refuter {
  private readonly operations = new Timelines<Operation>();
  private readonly collections = new Timelines<Mark>();
  private readonly posted = new Map<Thread, Derived<string[]>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    if (a.thread === b.thread || this.postedBy(a.thread).length + this.postedBy(b.thread).length === 0)
      return undefined;
    if (this.isInSlot(a, b.thread) && this.isInSlot(b, a.thread)) {
      return "two semaphores probably keep the threads in different slots of the buffer";
    }
    return this.isCollected(a, b) || this.isCollected(b, a)
      ? "the threads are probably waited for by taking a semaphore once for each"
      : undefined;
  }

  private postedBy(thread: Thread): string[] {
    const find = (): string[] =>
      unique(operationsIn(thread, "post").map((mark) => familyAt(this.view.summaries, mark)));
    return derive(this.posted, thread, find, sameItems);
  }

  /** It uses an element after taking a semaphore that only the other posts, and before posting one itself. */
  private isInSlot(access: Access, other: Thread): boolean {
    const { thread, ref } = access;
    if (variableIndices(ref.address).length === 0) return false;
    const isFromOther = (mark: Operation): boolean =>
      mark.event.operation.kind === "take" &&
      this.postedBy(other).includes(familyAt(this.view.summaries, mark)) &&
      !this.postedBy(thread).includes(familyAt(this.view.summaries, mark));
    const latest = this.operations.before(access, "all", () => operationsIn(thread, "take", "post"));
    return surelyAfter(latest, isFromOther);
  }

  /** A worker has yet to post, and its parent has been through a loop that takes the semaphore for each worker. */
  private isCollected(work: Access, after: Access): boolean {
    const { thread: worker } = work;
    if (worker.parent !== after.thread || !worker.repeated) return false;
    if (this.operations.before(work, "posts", () => operationsIn(worker, "post")).marks.length > 0) return false;
    const marks = (): Mark[] => [...creationsOf(worker), ...this.collectionsOf(worker)];
    return surelyAfter(this.collections.before(after, worker.key, marks), (mark) => "to" in mark);
  }

  /** The exits of those loops. */
  private collectionsOf(worker: Thread): Mark[] {
    const [{ context, event: spawn }] = worker.creations;
    const starting = context.frame.body.blocks[spawn.block].loop?.counter;
    const workers = (starting && turnsOf(starting)?.length) ?? 0;
    return operationsIn(worker.parent!, "take").flatMap((mark) => {
      const { frame, event } = mark;
      const { loop } = frame.body.blocks[event.block];
      if (!loop?.counter || !this.postedBy(worker).includes(familyAt(this.view.summaries, mark))) return [];
      if ((turnsOf(loop.counter)?.length ?? Infinity) < workers) return [];
      const from = loop.counter.test;
      return frame.body.blocks[from].successors.filter((to) => !loop.blocks.has(to)).map((to) => ({ frame, from, to }));
    });
  }
}
