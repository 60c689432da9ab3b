/** Any thread may join any other whose handle it can get, the first thread included. */
import type { Thread } from "../contexts/thread";
import { isSeveral } from "../contexts/thread";
import { nameOfThread } from "../names";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { obtain } from "../collections";
import { baseOf, type Term } from "../terms";
import { type EventMark, framesIn, objectOf, operationsIn, Timelines } from "./marks";

/** In a loop of joins, the parent touches the block that holds the handle just joined, which that thread was given. */
function isOfJoinedInstance({ touch: { frame, event }, thread }: Access, child: Access): boolean {
  const block = baseOf(event.address);
  if (child.thread.parent !== thread || block.kind !== "load" || baseOf(child.touch.address).kind !== "given")
    return false;
  return frame.operations.some(
    (join) =>
      join.operation.kind === "join" &&
      join.sweep?.blocks.has(event.block) &&
      join.index < event.index &&
      baseOf(join.object) === block,
  );
}

export class Joins implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly handles = new Map<Thread, Term[]>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    const ended = [a, b].find(
      (one) => this.hasJoined(one === a ? b : a, one.thread) || isOfJoinedInstance(one === a ? b : a, one),
    );
    return ended && `${nameOfThread(ended.thread)} has been joined by then`;
  }

  /** Real programs join under conditions that mirror those of the create, which cannot be compared. */
  doubt(a: Access, b: Access): string | undefined {
    if (this.scene.world.size === "tiny") return undefined;
    return this.mayHaveJoined(a, b.thread) || this.mayHaveJoined(b, a.thread)
      ? "the thread has probably been joined"
      : undefined;
  }

  private mayHaveJoined(access: Access, child: Thread): boolean {
    if (child.parent !== access.thread) return false;
    const marks = (): EventMark[] => {
      const handles = child.creations.flatMap(({ context, event }) =>
        event.handle ? [context.frame.close(event.handle)] : [],
      );
      const joins = operationsIn(framesIn(access.thread), "join").filter((mark) =>
        handles.some((handle) => this.scene.world.pointers.sameFamily(handle, objectOf(mark))),
      );
      return joins.length === 0
        ? []
        : [...joins, ...child.creations.map(({ context, event }) => ({ frame: context.frame, event }))];
    };
    return this.timelines.before(access, child.key, marks).marks.some(({ event }) => event.kind === "operation");
  }

  private hasJoined(access: Access, thread: Thread): boolean {
    // A parent's own joins are part of its phase.
    if (isSeveral(thread) || thread === access.thread || thread.parent === access.thread) return false;
    const { pointers } = this.scene.world;
    const cells = obtain(this.handles, thread, () => this.handlesOf(thread)).flatMap(
      (handle) => pointers.exactly(handle) ?? [],
    );
    if (cells.length === 0) return false;
    const joinsIn = (joiner: Thread): EventMark[] =>
      operationsIn(framesIn(joiner), "join").filter((mark) => {
        const { operation } = mark.event;
        return (
          operation.kind === "join" &&
          operation.patience === "forever" &&
          cells.includes(pointers.exactly(objectOf(mark))!)
        );
      });
    return this.timelines.surelyPassed(access, thread, joinsIn);
  }

  /** Where its create stores its handle, or where it stores that itself. */
  private handlesOf(thread: Thread): Term[] {
    const created = thread.creations.flatMap(({ context, event }) =>
      event.handle ? [context.frame.close(event.handle)] : [],
    );
    const isShared = (handle: Term): boolean =>
      this.scene.walk.threads.some(
        (other) =>
          other !== thread &&
          other.creations.some(({ context, event }) => event.handle && context.frame.close(event.handle) === handle),
      );
    const own = operationsIn(framesIn(thread), "self").flatMap(({ frame, event: { site } }) =>
      frame.body.events.flatMap((event) =>
        event.kind === "access" && event.value === site ? [frame.close(event.address)] : [],
      ),
    );
    return [...created.filter((handle) => !isShared(handle)), ...own];
  }
}
