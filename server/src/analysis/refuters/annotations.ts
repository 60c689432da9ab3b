/** What a driver's own words settle: an assertion that a lock is held, a callback that is set or stopped, an RCU section. */
import type { Annotation } from "../../model/steps";
import type { OperationEvent } from "../body/body";
import { dominates } from "../body/dominance";
import type { Moment } from "../contexts/context";
import { positionsOf, type Step } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import { isOfFamily, type Lock, lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { ProgramView, Refuter } from "../races/refuter";
import type { Term } from "../terms";
import { holdWith } from "./lock-traits";
import { operationsIn } from "./timelines";

/** The objects of the annotations that every path to the moment has passed, in its function or in a caller. */
export function annotationsBefore(moment: Pick<Moment, "context" | "event">, tells: Annotation): Term[] {
  return positionsOf(moment).flatMap(({ context: { frame }, index, block }) =>
    frame.operations
      .filter((each) => each.row.tells === tells)
      .filter((each) => (each.block === block ? each.index < index : dominates(frame.body, each.block, block)))
      .map(({ object }) => frame.close(object)),
  );
}

/** The function, or one of its callers, goes on to give an object that callback. */
function precedesSetting(access: Access, { routine }: Thread): boolean {
  const sets = ({ row, object }: OperationEvent): boolean =>
    row.tells === "set-callback" && object.kind === "function" && object.owner === routine;
  return positionsOf(access).some(({ context: { frame }, index, block }) =>
    frame.operations.some(
      (each) => sets(each) && each.index > index && !frame.body.blocks[block].loop?.blocks.has(each.block),
    ),
  );
}

/** It lies between the create of a suspended thread and the call that lets it run. */
function precedesResume(access: Access, { creations }: Thread): boolean {
  return positionsOf(access).some(({ context: { frame }, index }) => {
    const resume = frame.operations.find((each) => each.row.tells === "resume-thread" && each.index > index);
    const isBefore = (start: Step): boolean => start.context.frame === frame && start.index < resume!.index;
    return resume !== undefined && creations.flatMap(positionsOf).some(isBefore);
  });
}

export class Annotations implements Refuter {
  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    if (![a, b].some(({ thread }) => operationsIn(thread, "annotation").length > 0)) return undefined;
    if (this.isAssertedFor(a, b) || this.isAssertedFor(b, a)) return "the code asserts that it holds the lock";
    return this.hasStopped(a, b) || this.hasStopped(b, a) ? "the callback has been stopped by then" : undefined;
  }

  doubt(a: Access, b: Access): string | undefined {
    if (precedesSetting(a, b.thread) || precedesSetting(b, a.thread)) return "the callback is set up only afterwards";
    if (precedesResume(a, b.thread) || precedesResume(b, a.thread)) return "the new thread has not been let run yet";
    const isDeferred = (reader: Access, { event }: Access): boolean =>
      event.life === "free" && holdWith(this.view, reader.held, "defersFrees") !== undefined;
    return isDeferred(a, b) || isDeferred(b, a) ? "it is probably freed only when its readers are done" : undefined;
  }

  /** A caller that breaks the assertion is reported there, once. */
  private isAssertedFor(access: Access, other: Access): boolean {
    const locksOf = (each: Access): Lock[] =>
      annotationsBefore(each, "assert-held").map((term) => lockOf(this.view.summaries, term));
    const asserted = locksOf(access);
    const theirs = asserted.length > 0 ? [...other.guards.map(({ lock }) => lock), ...locksOf(other)] : [];
    return asserted.some((lock) => theirs.some((each) => each.family === lock.family || isOfFamily(each, lock)));
  }

  private hasStopped(access: Access, { thread }: Access): boolean {
    const isRoutine = (term: Term): boolean => term.kind === "function" && term.owner === thread.routine;
    if (!annotationsBefore(access, "stop-callback").some(isRoutine)) return false;
    return !positionsOf(access).some(({ context: { frame }, index }) => {
      const stop = frame.operations.findLast((each) => isRoutine(each.object) && each.index < index);
      const since = stop ? frame.body.events.slice(stop.index, index) : [];
      return since.some((event) => event.kind === "spawn" && isRoutine(event.routine));
    });
  }
}
