/** Any thread may join any other whose handle it can get, the first thread included. */
import { sameItems } from "../../../../shared/src/collections";
import { nameOfThread } from "../contexts/role-names";
import { isSeveral, type Thread } from "../contexts/thread";
import type { Address } from "../pointers/memory";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, contains, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { createdHandles, isOfJoinedInstance, joinedArguments } from "./joined";
import { type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

export class Joins implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly handleCells = new Map<Thread, Derived<Address[]>>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    const ended = [a, b].find(
      (one) =>
        this.hasJoined(one === a ? b : a, one.thread) ||
        isOfJoinedInstance(this.view.summaries, one === a ? b : a, one),
    );
    return ended && `${nameOfThread(ended.thread)} has been joined by then`;
  }

  doubt(a: Access, b: Access): string | undefined {
    const isJoined = this.followsJoinedArgument(a, b) || this.followsJoinedArgument(b, a);
    return isJoined ? "the thread that was given it has probably been joined" : undefined;
  }

  /** Both follow a pointer in the argument, of which each thread probably has its own. */
  private followsJoinedArgument(parent: Access, child: Access): boolean {
    const { address, cells } = parent.ref;
    if (baseOf(address).kind !== "load" || cells.some(({ object }) => this.view.summaries.graph.isSingle(object)))
      return false;
    return joinedArguments(this.view.summaries, parent, child).some((argument) => contains(address, argument));
  }

  private hasJoined(access: Access, thread: Thread): boolean {
    // A parent's own joins are part of its phase.
    if (isSeveral(thread) || thread === access.thread || thread.parent === access.thread) return false;
    if (this.cellsOf(thread).length === 0) return false;
    return this.timelines.surelyPassed(access, thread, (joiner) => this.joinsOf(thread, joiner));
  }

  private joinsOf(thread: Thread, joiner: Thread): EventMark[] {
    const cells = this.cellsOf(thread);
    return operationsIn(joiner, "join").filter((mark) => {
      const { operation } = mark.event;
      const cell = this.view.summaries.pointers.exactly(objectOf(mark));
      return operation.kind === "join" && operation.patience === "forever" && cells.includes(cell!);
    });
  }

  private cellsOf(thread: Thread): Address[] {
    const find = (): Address[] =>
      this.handlesOf(thread).flatMap((handle) => this.view.summaries.pointers.exactly(handle) ?? []);
    return derive(this.handleCells, thread, find, sameItems);
  }

  /** Where its create stores its handle, or where it stores that itself. */
  private handlesOf(thread: Thread): Term[] {
    const isShared = (handle: Term): boolean =>
      this.view.walk.threads.some((other) => other !== thread && createdHandles(other).includes(handle));
    const own = operationsIn(thread, "self").flatMap(({ frame, event: { site } }) =>
      frame.body.events.flatMap((event) =>
        event.kind === "access" && event.value === site ? [frame.close(event.address)] : [],
      ),
    );
    return [...createdHandles(thread).filter((handle) => !isShared(handle)), ...own];
  }
}
