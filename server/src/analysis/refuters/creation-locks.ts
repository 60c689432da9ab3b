/** A lock that a parent holds across a create orders the child's later work, or protects all of it until the join. */
import { obtain } from "../collections";
import type { Situation } from "../contexts/context";
import { isRunning, isSeveral, lineageOf, type Thread } from "../contexts/thread";
import { type Lock, lockOf } from "../locks/identity";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { type EventMark, framesIn, objectOf, operationsIn, surelyAfter, Timelines } from "./marks";

interface Cover {
  lock: Lock;
  holder: Thread;
}

export class CreationLocks implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly covers = new Map<Thread, Cover[]>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    const ordering = this.orders(a, b) ?? this.orders(b, a);
    if (ordering) return `the parent holds ${ordering.name} from the create on, and the child takes it first`;
    const [mine, theirs] = [a, b].map((access) => [
      ...this.coversOf(access.thread),
      ...this.locksIn(access).map((lock) => ({ lock, holder: access.thread })),
    ]);
    const common = mine.find(({ lock, holder }) =>
      theirs.some((other) => other.lock.single === lock.single && other.holder !== holder),
    );
    return common && `its parent holds ${common.lock.name} for as long as the thread runs`;
  }

  private locksIn({ held }: Pick<Situation, "held">): Lock[] {
    const exclusive = held.filter(({ sure, mode, style }) => sure && mode === "exclusive" && style === "lock");
    return exclusive.map(({ names }) => lockOf(this.scene.world, names[0])).filter((lock) => lock.single);
  }

  private heldAtCreation({ creations }: Thread): Lock[] {
    const [first = [], ...others] = creations.map((creation) => this.locksIn(creation));
    return first.filter(({ single }) => others.every((locks) => locks.some((lock) => lock.single === single)));
  }

  private uses(thread: Thread, lock: Lock, ...kinds: ("acquire" | "release" | "wait")[]): EventMark[] {
    return operationsIn(framesIn(thread), ...kinds).filter((mark) => {
      const other = lockOf(this.scene.world, objectOf(mark));
      return other.single === lock.single || (!other.single && !kinds.includes("acquire"));
    });
  }

  private orders(parent: Access, descendant: Access): Lock | undefined {
    const line = lineageOf(descendant.thread);
    const below = line.slice(line.indexOf(parent.thread) + 1);
    if (!line.includes(parent.thread) || below.length === 0) return undefined;
    const [child] = below;
    const stillHeld = this.locksIn(parent).map(({ single }) => single);
    return this.heldAtCreation(child).find((lock) => {
      if (
        !stillHeld.includes(lock.single) ||
        (isSeveral(parent.thread) && !descendant.touch.roots.some(({ kind }) => kind === "given"))
      )
        return false;
      const spawns = child.creations.map(({ context, event }) => ({ frame: context.frame, event }));
      const marks = (): EventMark[] => [...spawns, ...this.uses(parent.thread, lock, "release", "wait")];
      const unbroken = surelyAfter(
        this.timelines.before(parent, `${child.key} ${lock.single}`, marks),
        ({ event }) => event.kind === "spawn",
      );
      return (
        unbroken &&
        !(child.repeated && this.isReleasedBeside(child, lock, true)) &&
        this.hasTaken(descendant, below, lock)
      );
    });
  }

  /** The thread has taken the lock by now, or one of its ancestors had before starting it. */
  private hasTaken(access: Access, line: Thread[], lock: Lock): boolean {
    const timelineOf = (thread: Thread): ReturnType<Timelines<EventMark>["of"]> =>
      this.timelines.of(thread, lock.single, () => this.uses(thread, lock, "acquire"));
    if (surelyAfter(timelineOf(access.thread).before(access.context, access.event))) return true;
    return line
      .slice(1)
      .some(({ creations, parent }) =>
        creations.every(({ context, event }) => surelyAfter(timelineOf(parent!).before(context, event))),
      );
  }

  /** With `thenCreates`, only an unlock after which the parent starts another of the thread counts. */
  private isReleasedBeside(thread: Thread, lock: Lock, thenCreates = false): boolean {
    const parent = thread.parent!;
    const releases = this.uses(parent, lock, "release", "wait");
    if (thenCreates) {
      const timeline = this.timelines.of(parent, `released ${lock.single}`, () => releases);
      return thread.creations.some(
        ({ context, event, phase }) => isRunning(phase, thread) && timeline.before(context, event).marks.length > 0,
      );
    }
    return releases.some(({ frame, event }) =>
      frame.contexts.some(
        (context) =>
          context.thread === parent && context.situationsAt(event).some(({ phase }) => isRunning(phase, thread)),
      ),
    );
  }

  private coversOf(thread: Thread): Cover[] {
    return obtain(this.covers, thread, () => {
      const { parent } = thread;
      if (!parent) return [];
      const own = this.heldAtCreation(thread).filter((lock) => !this.isReleasedBeside(thread, lock));
      return [
        ...own.map((lock) => ({ lock, holder: parent })),
        ...(thread.outlivesParent ? [] : this.coversOf(parent)),
      ];
    });
  }
}
