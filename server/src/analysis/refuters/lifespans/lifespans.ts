/**
 * An access that is made before a thread starts or after it has ended does not race with it. The phases prove that
 * where they can. Real programs also start and stop threads under conditions, in other threads and from a library's
 * entries, and there the order of the calls is believed.
 */
import { dominates, leadsForward } from "../../body/dominance";
import { testForOnce } from "../../body/once-only";
import { mayOverlap } from "../../contexts/overlap";
import { positionsOf, recurs, type Step } from "../../contexts/paths";
import { nameOfThread } from "../../contexts/role-names";
import { isAssumed, isRunning, isSeveral, type Thread } from "../../contexts/thread";
import type { Access } from "../../races/accesses";
import { liesInVariable } from "../../races/customs";
import type { ProgramView, Refuter } from "../../races/refuter";
import { baseOf, contains, type Term } from "../../terms";
import { type Bound, isUnconditional } from "./bounds";
import { Stages } from "./stages";
import { Succession } from "./succession";

/** In a thread's working loop, a stop that lies deeper in the calls is the exception and not the rule. */
const MAX_DEPTH_IN_LOOP = 2;

export class Lifespans implements Refuter {
  private readonly stages: Stages;
  private readonly succession: Succession;

  constructor(view: ProgramView) {
    this.stages = new Stages(view);
    this.succession = new Succession(view, this.stages);
  }

  doubt(a: Access, b: Access): string | undefined {
    if (this.succession.areRunsOfOneThread(a.thread, b.thread)) return "only one such thread is meant to run at a time";
    if ((this.isOneFamily(a, b) && !mayOverlap(a, b, true)) || isApartFromOwn(a, b) || isApartFromOwn(b, a))
      return "create and join probably keep the threads apart";
    const reason = this.whyOutside(a, b) ?? this.whyOutside(b, a);
    return (
      reason ?? (this.runApart(a.thread, b.thread) ? "each thread probably ends before the other starts" : undefined)
    );
  }

  /** Both belong to one run of their common ancestor, since it has no other at that time. */
  private isOneFamily(a: Access, b: Access): boolean {
    const common = a.thread.lineage.filter((thread) => b.thread.lineage.includes(thread));
    return common.every((thread) => !thread.repeated || this.succession.isOneAtATime(thread));
  }

  private whyOutside(access: Access, other: Access): string | undefined {
    const { thread } = other;
    const isOwn = (each: Thread): boolean => access.thread.lineage.some(({ routine }) => routine === each.routine);
    const started = thread.lineage.filter(
      (each) => each.creations.length > 0 && each.kind !== "signal" && !isOwn(each),
    );
    if (started.includes(thread) && this.isStopped(access, other))
      return `${nameOfThread(thread)} has probably ended by then`;
    const isEarly = started.some((each) => each.kind === "thread" && this.isPreparedFor(access, each, other));
    return isEarly ? `${nameOfThread(thread)} probably starts only after that` : undefined;
  }

  private isStopped(access: Access, other: Access): boolean {
    const { thread } = other;
    const stage = this.stages.at(access, thread);
    if (stage.kind !== "stopped") return false;
    const { bound } = stage;
    if (arePhasesExact(access.thread, thread, bound)) return false;
    if (bound.isWholeRun && !thread.lineage.includes(access.thread)) return false;
    if (recurs(access) && bound.depth > MAX_DEPTH_IN_LOOP && access.ownership !== "unshared") return false;
    if (bound.endsAll || !isSeveral(thread) || thread.kind === "pool" || this.succession.isOneAtATime(thread))
      return true;
    // One of several has ended, which settles only what belongs to that one.
    return isOfArgument(other) || !liesInVariable(access) || (!recurs(access) && !isSeveral(access.thread));
  }

  /** The thread has not been started in this turn, and that is yet to come. */
  private isPreparedFor(access: Access, thread: Thread, other: Access): boolean {
    const stage = this.stages.at(access, thread);
    if (stage.kind === "running" && !access.event.write) return false;
    const ahead = this.stages.startsAhead(access, thread);
    const isGiven = isOfArgument(other);
    if ((isGiven || isOfParameter(other)) && ahead.some(({ step, start }) => isHandedTo(access, step, start)))
      return true;
    if (stage.kind === "running" || !access.event.write) return false;
    // The phases have seen a start that the bounds have lost on their way up.
    if (stage.kind === "unstarted" && thread.lineage.some((each) => isRunning(access.phase, each))) return false;
    const isFirst = stage.kind === "unstarted" && !isSeveral(access.thread) && !recurs(access);
    if (isFirst) return ahead.length > 0;
    const isOwnObject = isGiven && isAssumed(access.thread) && stage.kind === "unstarted";
    if (!isOwnObject && !this.succession.isOneAtATime(thread)) return false;
    return ahead.some(({ step, start }) => leadsUpTo(step, start, stage.kind === "left over"));
  }

  /** Neither is started while the other runs. */
  private runApart(a: Thread, b: Thread): boolean {
    if (a.kind !== "thread" || b.kind !== "thread" || a.routine === b.routine || a.parent !== b.parent) return false;
    const stages = [
      ...a.creations.map((creation) => this.stages.at(creation, b)),
      ...b.creations.map((creation) => this.stages.at(creation, a)),
    ];
    const isEnded = stages.some((stage) => stage.kind === "stopped" && !stage.bound.isPlain);
    return isEnded && stages.every(({ kind }) => kind === "stopped" || kind === "unstarted");
  }
}

function arePhasesExact(parent: Thread, child: Thread, stop: Bound): boolean {
  if (!stop.isPlain || child.parent !== parent || isSeveral(parent) || child.hasOtherParents) return false;
  return child.creations.flatMap(positionsOf).every((step) => isUnconditional(step.context.frame, step));
}

/** The start is given the element or the object that is accessed, so earlier threads have got others. */
function isHandedTo({ ref, event: access }: Access, { context: { frame }, block }: Step, { event }: Bound): boolean {
  const { body } = frame;
  const holdsIt = (value: Term): boolean => {
    if (value.kind === "parameter")
      return !body.blocks[event.block].loop && frame === ref.frame && baseOf(access.address) === value;
    const isPicked = value.kind === "element" && value.index.kind !== "constant";
    return (
      isPicked && access.write && leadsForward(body, block, event.block) && contains(ref.address, frame.close(value))
    );
  };
  return "arguments" in event && event.arguments.some(holdsIt);
}

/** The start follows in the same turn, and is not one that is made only the first time. */
function leadsUpTo({ context: { frame }, block }: Step, { event }: Bound, isLooped: boolean): boolean {
  const { body } = frame;
  if (testForOnce(body, event.block) && testForOnce(body, event.block) !== testForOnce(body, block)) return false;
  return (
    !isLooped || (dominates(body, block, event.block) && body.blocks[block].loop === body.blocks[event.block].loop)
  );
}

/** Each of several threads hands its own object down to a child of its own, which does not run at that point. */
function isApartFromOwn(parent: Access, child: Access): boolean {
  const { thread } = child;
  const isHandedDown = isOfArgument(parent) && isOfArgument(child);
  const isOwn = thread.parent?.routine === parent.thread.routine && thread.routine !== parent.thread.routine;
  if (!isHandedDown || !isOwn || isAssumed(parent.thread)) return false;
  return !isRunning(parent.phase, thread);
}

/** Its data is found from what its thread was given. */
function isOfArgument({ ref }: Access): boolean {
  return ref.roots.every(({ kind }) => kind === "given");
}

/** Its data is found from the parameter of its thread's routine, which has too many creates to be told of each. */
function isOfParameter({ ref, context }: Access): boolean {
  return !context.via && ref.roots.every(({ kind }) => kind === "parameter");
}
