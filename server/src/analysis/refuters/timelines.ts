/** What the refuters that look at a thread's past have in common. */
import type { Event, OperationEvent } from "../body/body";
import { obtain, sameBy, sameItems } from "../../../../shared/src/collections";
import type { Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { Thread } from "../contexts/thread";
import { type Latest, type Mark, Timeline } from "../contexts/timeline";
import type { Walk } from "../contexts/walk";
import { lockOf } from "../names/locks";
import type { MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { Term } from "../terms";
import { derive, Derived } from "../tracking";
import type { Summaries } from "../summaries/summaries";

export type EventMark<E extends Event = Event> = Mark & { event: E };

function isSameMark(a: Mark, b: Mark): boolean {
  return Object.entries(a).every(([key, value]) => b[key as keyof Mark] === value);
}

const sameMarks = sameBy(isSameMark);

interface Shelf<M extends Mark> {
  byText: Map<string, Derived<Timeline<M>>>;
  byObject: WeakMap<object, Derived<Timeline<M>>>;
}

/**
 * Timelines by thread and by a name for their marks. They follow edits, so the function that lists the marks must
 * depend on nothing but the thread and the name.
 */
export class Timelines<M extends Mark> {
  private readonly known = new Map<Thread, Shelf<M>>();

  of(thread: Thread, name: string | object, listMarks: () => M[]): Timeline<M> {
    const { byText, byObject } = obtain(this.known, thread, () => ({ byText: new Map(), byObject: new WeakMap() }));
    const make = (): Derived<Timeline<M>> => {
      const marks = new Derived(listMarks, sameMarks);
      return new Derived(() => new Timeline(thread, marks.get()));
    };
    return (typeof name === "string" ? obtain(byText, name, make) : obtain(byObject, name, make)).get();
  }

  before(access: Access, name: string | object, listMarks: () => M[]): Latest<M> {
    return this.of(access.thread, name, listMarks).before(access.context, access.event);
  }

  /** Whether the thread has passed one of its marks on every path, or an ancestor had before starting it. */
  surelyPassed(
    { context, event }: Pick<Moment, "context" | "event">,
    name: string | object,
    marksIn: (thread: Thread) => M[],
    below?: Thread,
  ): boolean {
    const { thread } = context;
    if (surelyAfter(this.of(thread, name, () => marksIn(thread)).before(context, event))) return true;
    const inherits = thread.creations.length > 0 && thread.parent !== below;
    return inherits && thread.creations.every((creation) => this.surelyPassed(creation, name, marksIn, below));
  }
}

/** Whether every path passed a mark last that passes the test. */
export function surelyAfter<M>({ marks, fromStart }: Latest<M>, test: (mark: M) => boolean = () => true): boolean {
  return !fromStart && marks.length > 0 && marks.every(test);
}

const operationLists = new WeakMap<Thread | Walk, Map<string, Derived<EventMark<OperationEvent>[]>>>();

const operatingFrames = new WeakMap<Thread | Walk, Derived<Frame[]>>();

/** Few frames have any. */
function framesWithOperations(scope: Thread | Walk): Frame[] {
  const isOperating = ({ isActive, operations }: Frame): boolean => isActive && operations.length > 0;
  const find = (): Frame[] => (scope instanceof Thread ? scope.activeFrames : scope.frames).filter(isOperating);
  return derive(operatingFrames, scope, find, sameItems);
}

export function operationsIn(
  scope: Thread | Walk,
  ...kinds: OperationEvent["operation"]["kind"][]
): EventMark<OperationEvent>[] {
  const list = (): EventMark<OperationEvent>[] =>
    framesWithOperations(scope).flatMap((frame) =>
      frame.operations.filter(({ operation }) => kinds.includes(operation.kind)).map((event) => ({ frame, event })),
    );
  const lists = obtain(operationLists, scope, () => new Map());
  return derive(lists, kinds.join(), list, sameMarks);
}

export function creationsOf({ creations }: Thread): EventMark[] {
  return creations.map(({ context, event }) => ({ frame: context.frame, event }));
}

export function marksOf<Role extends string>(refs: MemoryRef[], role: Role): (EventMark & { role: Role })[] {
  return refs.map(({ frame, event }) => ({ frame, event, role }));
}

export function objectOf({ frame, event }: EventMark<OperationEvent>): Term {
  return frame.close(event.object);
}

/** The family of the lock, semaphore or barrier that it works on. */
export function familyAt(summaries: Summaries, mark: EventMark<OperationEvent>): string {
  return lockOf(summaries, objectOf(mark)).family;
}
