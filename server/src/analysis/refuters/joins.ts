/** Any thread may join any other whose handle it can get, the first thread included. */
import type { OperationEvent, SpawnEvent } from "../body/body";
import { decidingEdges, dominates, type Edge, leadsForward } from "../body/dominance";
import { sameItems } from "../../../../shared/src/collections";
import type { Moment } from "../contexts/context";
import { positionsOf, recurs, type Step } from "../contexts/paths";
import { nameOfThread } from "../contexts/role-names";
import { isRunning, isSeveral, type Thread } from "../contexts/thread";
import type { Timeline } from "../contexts/timeline";
import type { Address } from "../pointers/memory";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, contains, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { isOutsideOfRun } from "./runs";
import { createdHandles, isCopied, isOfJoinedInstance, joinedArguments } from "./joined";
import { creationsOf, type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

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

  /** Real programs join under conditions that mirror those of the create, which cannot be compared. */
  doubt(a: Access, b: Access): string | undefined {
    const isAfterJoin = (one: Access, other: Access): boolean =>
      this.mayHaveEnded(one, other.thread) || this.followsJoinedArgument(one, other);
    return isAfterJoin(a, b) || isAfterJoin(b, a) ? "the thread has probably been joined" : undefined;
  }

  /** Both follow a pointer in the argument, of which each thread probably has its own. */
  private followsJoinedArgument(parent: Access, child: Access): boolean {
    const { address, cells } = parent.ref;
    if (baseOf(address).kind !== "load" || cells.some(({ object }) => this.view.summaries.graph.isSingle(object)))
      return false;
    return joinedArguments(this.view.summaries, parent, child).some((argument) => contains(address, argument));
  }

  /** It has been joined, or has a parent that joins it and that has ended in turn. */
  private mayHaveEnded(access: Access, thread: Thread): boolean {
    const { parent } = thread;
    if (!parent || thread === access.thread) return false;
    if (parent === access.thread)
      return (
        this.mayHaveJoined(access, thread) ||
        isOutsideOfRun(this.view.summaries, access, thread) ||
        this.isJoinedBySibling(access, thread)
      );
    if (this.followsJoinOf(access, thread) || this.runApart(access.thread, thread)) return true;
    if (thread.outlivesParent && this.joinsByKind(thread, parent).length === 0) return false;
    const isOver = parent.parent === access.thread && !isRunning(access.phase, parent);
    return isOver || this.mayHaveEnded(access, parent);
  }

  /** Another child joins it, and the parent has joined that one. */
  private isJoinedBySibling({ phase }: Access, thread: Thread): boolean {
    const isOver = ({ child }: Thread): boolean => phase.started.some((each) => !each.running && each.name === child);
    return this.view.walk.threads.some(
      (sibling) => sibling.parent === thread.parent && isOver(sibling) && this.joinsByKind(thread, sibling).length > 0,
    );
  }

  /** Each is started and joined within a call of its own. */
  private runApart(a: Thread, b: Thread): boolean {
    const startsOutside = (one: Thread, other: Thread): boolean =>
      one.creations.length > 0 &&
      one.creations.every((creation) => isOutsideOfRun(this.view.summaries, creation, other));
    return a.parent === b.parent && startsOutside(a, b) && startsOutside(b, a);
  }

  /** The joins of a handle that is kept where that thread's is. */
  private joinsByKind(thread: Thread, joiner: Thread): EventMark[] {
    const { pointers } = this.view.summaries;
    const handles = createdHandles(thread);
    return operationsIn(joiner, "join").filter((mark) =>
      handles.some((handle) => pointers.sameFamily(handle, objectOf(mark))),
    );
  }

  /** On its way out, a thread joins those that others have started, if they were. */
  private followsJoinOf(access: Access, thread: Thread): boolean {
    if (isSeveral(access.thread) || recurs(access)) return false;
    const joins = (): EventMark[] => this.joinsByKind(thread, access.thread);
    return this.timelines.before(access, `joins of ${thread.key}`, joins).marks.length > 0;
  }

  private mayHaveJoined(access: Access, child: Thread): boolean {
    const timeline = this.timelines.of(access.thread, child.key, () => this.startsAndJoinsOf(child));
    const isStart = ({ event }: EventMark): boolean => event.kind === "spawn";
    const followsStart = ({ frame, event }: EventMark): boolean =>
      frame.contextsIn(access.thread).some((context) => this.startsOf(child).before(context, event).marks.length > 0);
    const { marks } = timeline.before(access.context, access.event);
    // In a loop, a join of an earlier turn says nothing of the threads that were started since.
    const lastStart = Math.max(...marks.filter(isStart).map((start) => nearnessOf(start, access)));
    const isOfThisTurn = (mark: EventMark): boolean =>
      !marks.some(isStart) || !recurs(access) || nearnessOf(mark, access) > Math.max(lastStart, 0);
    return marks.some((mark) => !isStart(mark) && followsStart(mark) && isOfThisTurn(mark));
  }

  private startsOf(child: Thread): Timeline<EventMark> {
    return this.timelines.of(child.parent!, `start of ${child.key}`, () => creationsOf(child));
  }

  /** Empty unless its parent may join it. */
  private startsAndJoinsOf(child: Thread): EventMark[] {
    const { summaries, walk } = this.view;
    const isOf = (mark: EventMark<OperationEvent>, thread: Thread): boolean =>
      createdHandles(thread).some((handle) => summaries.pointers.sameFamily(handle, objectOf(mark)));
    // A loop that ends some threads of a kind and starts others leaves them running.
    const isBeforeCreate = ({ frame, event }: EventMark): boolean => {
      const { loop } = frame.body.blocks[event.block];
      const isBeside = ({ block }: SpawnEvent): boolean =>
        frame.body.blocks[block].loop === loop && !dominates(frame.body, block, event.block);
      return loop !== undefined && frame.spawns.some(isBeside);
    };
    const all = operationsIn(child.parent!, "join").filter((mark) => !isBeforeCreate(mark));
    const named = all.filter((mark) => isOf(mark, child));
    // Copies are not followed, so a join that fits no create may be of any handle that was copied.
    const isOfCopy = (mark: EventMark<OperationEvent>): boolean =>
      summaries.pointers.targets(objectOf(mark)).vague || !walk.threads.some((each) => isOf(mark, each));
    const joins = [
      ...(child.creations.every(isUnconditional) && named.every(isUnconditional) ? [] : named),
      ...(child.creations.some((creation) => isCopied(summaries, creation)) ? all.filter(isOfCopy) : []),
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

/** More than any function has events. */
const EVENTS_PER_LEVEL = 2 ** 24;

/** Greater for what comes later before the access, in the functions on the way to both. Zero if it does not come before. */
function nearnessOf({ frame, event }: EventMark, access: Access): number {
  const steps = positionsOf(access).reverse();
  const rank = ({ context, index, block }: Step): number => {
    const isLater = (step: Step): boolean =>
      step.context === context && index < step.index && leadsForward(context.frame.body, block, step.block);
    const level = steps.findIndex(isLater);
    return level < 0 ? 0 : (level + 1) * EVENTS_PER_LEVEL + index;
  };
  const ranks = frame.contextsIn(access.thread).flatMap((context) => positionsOf({ context, event }).map(rank));
  return Math.max(0, ...ranks);
}

/** Nothing but loops decides whether it is done, so the phases say all that there is to say. */
function isUnconditional(step: EventMark | Moment): boolean {
  const { body, exact } = "frame" in step ? step.frame : step.context.frame;
  const isOfLoop = ({ from }: Edge): boolean => body.blocks[from].loop?.counter?.test === from;
  return exact && decidingEdges(body, step.event.block).every(isOfLoop);
}
