/** Any thread may join any other whose handle it can get, the first thread included. */
import type { Thread } from "../contexts/thread";
import { isSeveral } from "../contexts/thread";
import { nameOfThread } from "../names";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { obtain } from "../collections";
import type { Term } from "../terms";
import { type EventMark, framesIn, objectOf, operationsIn, Timelines } from "./marks";

export class Joins implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly handles = new Map<Thread, Term[]>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    const ended = [a, b].find((one) => this.hasJoined(one === a ? b : a, one.thread));
    return ended && `${nameOfThread(ended.thread)} has been joined by then`;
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
