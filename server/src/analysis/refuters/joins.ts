/** Any thread may join any other whose handle it can get, the first thread included. */
import type { Event, Loop, OperationEvent, SpawnEvent } from "../body/body";
import { sameItems } from "../collections";
import type { Moment } from "../contexts/context";
import { isSeveral, type Thread } from "../contexts/thread";
import { nameOfThread } from "../names";
import type { Address } from "../pointers/memory";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { baseOf, replaced, type Term, variableIndices } from "../terms";
import { derive, type Derived } from "../tracking";
import { creationsOf, type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

/** In a loop of joins, the parent touches the block that the thread just joined was given. */
function isOfJoinedInstance({ touch: { frame, event, address }, thread }: Access, child: Access): boolean {
  const block = baseOf(event.address);
  const given = baseOf(child.touch.address);
  if (child.thread.parent !== thread || block.kind !== "load" || given.kind !== "given") return false;
  const picker = given.base.kind === "load" ? variableIndices(given.base.base).at(0) : undefined;
  const isPickedLikeIt = ({ counter }: Loop): boolean =>
    Boolean(picker && counter) && replaced(given.base, picker!, counter!.term) === baseOf(address);
  return frame.operations.some(
    ({ operation, sweep, index, object }) =>
      operation.kind === "join" &&
      sweep?.blocks.has(event.block) &&
      index < event.index &&
      (baseOf(object) === block || isPickedLikeIt(sweep)),
  );
}

/** The handle is read after the create, as to store it elsewhere or to return it. */
function isCopied({ context, event }: Moment<SpawnEvent>): boolean {
  const readsIt = (other: Event): boolean =>
    other.kind === "access" && !other.write && other.address === event.handle && other.index > event.index;
  return context.frame.body.events.some(readsIt);
}

function createdHandles({ creations }: Thread): Term[] {
  return creations.flatMap(({ context, event }) => (event.handle ? [context.frame.close(event.handle)] : []));
}

export class Joins implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly handleCells = new Map<Thread, Derived<Address[]>>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    const ended = [a, b].find(
      (one) => this.hasJoined(one === a ? b : a, one.thread) || isOfJoinedInstance(one === a ? b : a, one),
    );
    return ended && `${nameOfThread(ended.thread)} has been joined by then`;
  }

  /** Real programs join under conditions that mirror those of the create, which cannot be compared. */
  doubt(a: Access, b: Access): string | undefined {
    return this.mayHaveJoined(a, b.thread) || this.mayHaveJoined(b, a.thread)
      ? "the thread has probably been joined"
      : undefined;
  }

  private mayHaveJoined(access: Access, child: Thread): boolean {
    if (child.parent !== access.thread) return false;
    const { marks } = this.timelines.before(access, child.key, () => this.startsAndJoinsOf(child));
    return marks.some(({ event }) => event.kind === "operation");
  }

  /** Empty unless its parent may join it. */
  private startsAndJoinsOf(child: Thread): EventMark[] {
    const { world, walk } = this.scene;
    const isOf = (mark: EventMark<OperationEvent>, thread: Thread): boolean =>
      createdHandles(thread).some((handle) => world.pointers.sameFamily(handle, objectOf(mark)));
    const all = operationsIn(child.parent!, "join");
    const named = all.filter((mark) => isOf(mark, child));
    // Copies are not followed, so a join that fits no create may be of any handle that was copied.
    const isOfCopy = (mark: EventMark<OperationEvent>): boolean =>
      world.pointers.targets(objectOf(mark)).vague || !walk.threads.some((each) => isOf(mark, each));
    const joins = [
      ...(world.size === "tiny" ? [] : named),
      ...(child.creations.some(isCopied) ? all.filter(isOfCopy) : []),
    ];
    return joins.length === 0 ? [] : [...joins, ...creationsOf(child)];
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
      const cell = this.scene.world.pointers.exactly(objectOf(mark));
      return operation.kind === "join" && operation.patience === "forever" && cells.includes(cell!);
    });
  }

  private cellsOf(thread: Thread): Address[] {
    const find = (): Address[] =>
      this.handlesOf(thread).flatMap((handle) => this.scene.world.pointers.exactly(handle) ?? []);
    return derive(this.handleCells, thread, find, sameItems);
  }

  /** Where its create stores its handle, or where it stores that itself. */
  private handlesOf(thread: Thread): Term[] {
    const isShared = (handle: Term): boolean =>
      this.scene.walk.threads.some((other) => other !== thread && createdHandles(other).includes(handle));
    const own = operationsIn(thread, "self").flatMap(({ frame, event: { site } }) =>
      frame.body.events.flatMap((event) =>
        event.kind === "access" && event.value === site ? [frame.close(event.address)] : [],
      ),
    );
    return [...createdHandles(thread).filter((handle) => !isShared(handle)), ...own];
  }
}
