/**
 * A create that is reached again and again seems to have many threads at once, beside all that its parent does. Mostly
 * each thread is over before the next starts, or has an object of its own, which its parent prepares first.
 */
import type { Loop, OperationEvent, SpawnEvent } from "../body/body";
import { dominates } from "../body/dominance";
import type { Moment } from "../contexts/context";
import { mayOverlap } from "../contexts/overlap";
import { positionsOf, type Step } from "../contexts/paths";
import { isAssumed, isRunning, type Thread } from "../contexts/thread";
import { childOf, NO_CHILDREN } from "../flow/children";
import { fieldKey } from "../pointers/solver";
import type { Access } from "../races/accesses";
import type { ProgramView, Refuter } from "../races/refuter";
import { baseOf, type Term } from "../terms";
import { createdHandles } from "./joined";
import { objectOf, operationsIn } from "./timelines";
import { derive, type Derived } from "../tracking";

export class Succession implements Refuter {
  private readonly soleHandles = new Map<Thread, Derived<Term | undefined>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    if (this.areRunsOfOneThread(a.thread, b.thread)) return "only one such thread is meant to run at a time";
    if ((this.isOneFamily(a, b) && !mayOverlap(a, b, true)) || isApartFromOwn(a, b) || isApartFromOwn(b, a))
      return "create and join probably keep the threads apart";
    if (isOutsideOfOwnThread(a, b) || isOutsideOfOwnThread(b, a))
      return "the function starts or has joined this object's thread, so that is probably not running";
    const isPrepared = this.prepares(a, b) || this.prepares(b, a);
    return isPrepared ? "it is probably prepared for the thread that starts next" : undefined;
  }

  private areRunsOfOneThread(a: Thread, b: Thread): boolean {
    return a.routine === b.routine && this.isOneAtATime(a) && this.soleHandleOf(a) === this.soleHandleOf(b);
  }

  private isOneAtATime(thread: Thread): boolean {
    return this.soleHandleOf(thread) !== undefined;
  }

  private soleHandleOf(thread: Thread): Term | undefined {
    return derive(this.soleHandles, thread, () => this.findSoleHandle(thread));
  }

  /** Its handle, if that has one fixed place: a variable, or a local that its parent joins. */
  private findSoleHandle({ kind, creations, parent }: Thread): Term | undefined {
    if (kind !== "thread") return undefined;
    const [handle, ...others] = creations.map(handleOf);
    if (!handle || others.some((other) => other !== handle)) return undefined;
    if (handle.ground) return handle;
    if (handle.kind !== "local" || creations.some((creation) => loopAround(creation)?.counter)) return undefined;
    const { pointers } = this.view.summaries;
    return operationsIn(parent!, "join").some((mark) => pointers.sameFamily(objectOf(mark), handle))
      ? handle
      : undefined;
  }

  /** Both belong to one run of their common ancestor, since it has no other at that time. */
  private isOneFamily(a: Access, b: Access): boolean {
    const common = a.thread.lineage.filter((thread) => b.thread.lineage.includes(thread));
    return common.every((thread) => !thread.repeated || this.isOneAtATime(thread));
  }

  /** The parent gets here on its way to starting that thread, or one of its ancestors. */
  private prepares(parent: Access, child: Access): boolean {
    const started = child.thread.lineage.find((thread) => thread.parent === parent.thread);
    if (!started || !parent.event.write) return false;
    return this.isOneAtATime(started) && started.creations.every((creation) => leadsUpTo(parent, creation));
  }
}

/** Each of several threads hands its own object down to a child of its own, which does not run at that point. */
function isApartFromOwn(parent: Access, { thread, ref }: Access): boolean {
  const isHandedDown = [parent.ref, ref].every(({ roots }) => roots.every(({ kind }) => kind === "given"));
  const isOwn = thread.parent?.routine === parent.thread.routine && thread.routine !== parent.thread.routine;
  if (!isHandedDown || !isOwn || isAssumed(parent.thread)) return false;
  return !isRunning(parent.phase, thread);
}

/** A function that is given an object goes on to start a thread for it, or has joined the one that it keeps. */
function isOutsideOfOwnThread({ event, ref: { frame } }: Access, other: Access): boolean {
  const object = baseOf(event.address);
  if (object.kind !== "parameter" || !other.ref.roots.every(({ kind }) => kind === "given")) return false;
  const { body } = frame;
  const starts = other.thread.creations.flatMap(positionsOf).filter(({ context }) => context.frame.body === body);
  const isForIt = ({ index, block }: Step): boolean => {
    const start = body.events[index];
    const isLooped = body.blocks[block].loop !== undefined;
    return index > event.index && !isLooped && "arguments" in start && start.arguments.includes(object);
  };
  if (starts.length > 0) return starts.every(isForIt);
  const members = createdHandles(other.thread).map(fieldKey);
  const endsIt = ({ operation, object: handle, index, block }: OperationEvent): boolean =>
    operation.kind === "join" &&
    baseOf(handle) === object &&
    members.includes(fieldKey(handle)) &&
    index < event.index &&
    dominates(body, block, event.block);
  return [...frame.operations, ...body.events.filter((each) => each.kind === "operation")].some(endsIt);
}

/** Undefined where a loop around the create or its wrapper may overwrite it. */
function handleOf({ context: { activation, frame }, event }: Moment<SpawnEvent>): Term | undefined {
  const [{ handle }] = activation.childrenInThread({ ...NO_CHILDREN, started: [childOf(frame.body, event)] }).started;
  const isLooped = frame.body.blocks[event.block].loop !== undefined || (handle?.swept && handle.counter);
  return isLooped ? undefined : handle?.address;
}

function loopAround(moment: Moment): Loop | undefined {
  const loops = positionsOf(moment).map(({ context, block }) => context.frame.body.blocks[block].loop);
  return loops.find(Boolean);
}

/** In the innermost function that both lie in, the access comes before the create, and in the same turn of any loop. */
function leadsUpTo(access: Access, creation: Moment): boolean {
  const steps = positionsOf(access);
  for (const late of positionsOf(creation)) {
    const early = steps.find(({ context }) => context.frame.body === late.context.frame.body);
    if (early) return early.index < late.index && isInTurnOf(early, late);
  }
  return false;
}

function isInTurnOf(early: Step, late: Step): boolean {
  const { body } = late.context.frame;
  return dominates(body, early.block, late.block) && body.blocks[early.block].loop === body.blocks[late.block].loop;
}
