/** A lock that a parent holds across a create orders the child's later work, or protects all of it until the join. */
import { sameBy } from "../../../../shared/src/collections";
import type { Situation } from "../contexts/entry";
import { isRunning, isSeveral, type Thread } from "../contexts/thread";
import { type Lock, lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { derive, type Derived } from "../tracking";
import { creationsOf, type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

interface Cover {
  lock: Lock;
  holder: Thread;
}

const sameCovers = sameBy<Cover>((a, b) => a.lock === b.lock && a.holder === b.holder);

export class CreationLocks implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly covers = new Map<Thread, Derived<Cover[]>>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    const ordering = this.orders(a, b) ?? this.orders(b, a) ?? this.endsFirst(a, b) ?? this.endsFirst(b, a);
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
    return exclusive.map(({ names }) => lockOf(this.view.summaries, names[0])).filter((lock) => lock.single);
  }

  private heldAtCreation({ creations }: Thread): Lock[] {
    const [first = [], ...others] = creations.map((creation) => this.locksIn(creation));
    const isAlways = ({ single }: Lock): boolean =>
      others.every((locks) => locks.some((lock) => lock.single === single));
    return first.filter(isAlways);
  }

  private uses(thread: Thread, lock: Lock, ...kinds: ("acquire" | "release" | "wait")[]): EventMark[] {
    return operationsIn(thread, ...kinds).filter((mark) => {
      const other = lockOf(this.view.summaries, objectOf(mark));
      return other.single === lock.single || (!other.single && !kinds.includes("acquire"));
    });
  }

  private orders(parent: Access, descendant: Access): Lock | undefined {
    const line = descendant.thread.lineage;
    const below = line.slice(line.indexOf(parent.thread) + 1);
    if (!line.includes(parent.thread) || below.length === 0) return undefined;
    const [child] = below;
    const stillHeld = this.locksIn(parent).map(({ single }) => single);
    return this.heldAtCreation(child).find((lock) => {
      if (
        !stillHeld.includes(lock.single) ||
        (isSeveral(parent.thread) && !descendant.ref.roots.some(({ kind }) => kind === "given"))
      )
        return false;
      if (!this.hasTaken(descendant, parent.thread, lock)) return false;
      const marks = (): EventMark[] => [...creationsOf(child), ...this.uses(child.parent!, lock, "release", "wait")];
      const unbroken = this.timelines
        .before(parent, `${child.key} ${lock.single}`, marks)
        .marks.every(({ event }) => event.kind === "spawn");
      return unbroken && !(child.repeated && this.isReleasedBeside(child, lock, true));
    });
  }

  /** The thread has taken the lock since the holder let go of it, or an ancestor had before starting it. */
  private hasTaken(access: Access, holder: Thread, lock: Lock): boolean {
    return this.timelines.surelyPassed(access, lock.single!, (thread) => this.uses(thread, lock, "acquire"), holder);
  }

  /** The first thread ends before its parent lets go of a lock, which the second, started under it, has since taken. */
  private endsFirst(first: Access, second: Access): Lock | undefined {
    const line = second.thread.lineage;
    return this.coversOf(first.thread).find(({ lock, holder }) => {
      const child = line.includes(holder) ? line.at(line.indexOf(holder) + 1) : undefined;
      const startedUnder = child && this.heldAtCreation(child).some(({ single }) => single === lock.single);
      const releases = this.uses(holder, lock, "release", "wait");
      return startedUnder && !isSeveral(holder) && releases.length === 1 && this.hasTaken(second, holder, lock);
    })?.lock;
  }

  /** With `thenCreates`, only an unlock after which the parent starts another of the thread counts. */
  private isReleasedBeside(thread: Thread, lock: Lock, thenCreates = false): boolean {
    const parent = thread.parent!;
    const releases = (): EventMark[] => this.uses(parent, lock, "release", "wait");
    if (thenCreates) {
      const timeline = this.timelines.of(parent, `released ${lock.single}`, releases);
      return thread.creations.some(
        ({ context, event, phase }) => isRunning(phase, thread) && timeline.before(context, event).marks.length > 0,
      );
    }
    return releases().some(({ frame, event }) =>
      frame
        .contextsIn(parent)
        .some((context) => context.situationsAt(event).some(({ phase }) => isRunning(phase, thread))),
    );
  }

  private coversOf(thread: Thread): Cover[] {
    return derive(this.covers, thread, () => this.findCovers(thread), sameCovers);
  }

  private findCovers(thread: Thread): Cover[] {
    const { parent } = thread;
    if (!parent) return [];
    const own = this.heldAtCreation(thread).filter((lock) => !this.isReleasedBeside(thread, lock));
    const inherited = thread.outlivesParent ? [] : this.coversOf(parent);
    return [...own.map((lock) => ({ lock, holder: parent })), ...inherited];
  }
}
