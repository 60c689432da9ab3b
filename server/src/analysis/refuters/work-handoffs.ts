/**
 * A worker waits on a condition until it is given work, lets go of the mutex, and calls a function that does the work.
 * What others do to that work under the mutex, in a section that signals the condition, belongs to the hand-off.
 */
import type { OperationEvent } from "../body/body";
import { positionsOf } from "../contexts/paths";
import { isOfFamily, type Lock, lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, type Term } from "../terms";

export class WorkHandoffs implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    return this.isHandedTo(a, b) || this.isHandedTo(b, a)
      ? "it is probably handed to the thread with its work"
      : undefined;
  }

  private isHandedTo(worker: Access, giver: Access): boolean {
    if (giver.held.length === 0 || baseOf(worker.event.address).kind === "global") return false;
    const { summaries } = this.view;
    const holds = (mutex: Lock): boolean => giver.guards.some(({ lock }) => isOfFamily(lock, mutex));
    return positionsOf(worker)
      .slice(1)
      .some(({ context: { frame }, index }) =>
        frame.operations.some((event) => {
          if (event.operation.kind !== "wait" || event.index > index) return false;
          const condition = frame.close(event.arguments[event.operation.condition]);
          return (
            holds(lockOf(summaries, frame.close(event.object))) && this.talksOver(giver, lockOf(summaries, condition))
          );
        }),
      );
  }

  /** The access is made in or under a function that signals the condition, or waits on it in turn. */
  private talksOver(access: Access, condition: Lock): boolean {
    const conditionOf = ({ operation, arguments: values }: OperationEvent): Term | undefined =>
      operation.kind === "signal" || operation.kind === "wait" ? values[operation.condition] : undefined;
    return positionsOf(access).some(({ context: { frame } }) =>
      frame.operations.some((event) => {
        const term = conditionOf(event);
        return term !== undefined && isOfFamily(lockOf(this.view.summaries, frame.close(term)), condition);
      }),
    );
  }
}
