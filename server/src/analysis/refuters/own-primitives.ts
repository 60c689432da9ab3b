/**
 * A project's own waiting primitive, such as "wait until this counter reaches that value", means something else at
 * each call. Data that one thread touches after such a wait, and that another touches before it signals, is most
 * likely handed over by it.
 */
import { sameItems } from "../../../../shared/src/collections";
import type { Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { type EventMark, objectOf, operationsIn } from "./timelines";

export class OwnPrimitives implements Refuter {
  private readonly waits = new Map<Thread, Derived<Term[]>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    // Between two accesses under locks there is nothing to hand over.
    if ([a, b].every(({ held }) => held.some(({ sure }) => sure))) return undefined;
    const waits = this.waitsFor(a.thread, b.thread) || this.waitsFor(b.thread, a.thread);
    return waits ? "the threads take turns by a waiting primitive of the project's own" : undefined;
  }

  private waitsFor(waiter: Thread, signaller: Thread): boolean {
    const { pointers } = this.view.summaries;
    return derive(this.waits, waiter, () => this.generalWaits(waiter), sameItems).some((condition) =>
      operationsIn(signaller, "signal").some((signal) => pointers.mayAlias(condition, objectOf(signal))),
    );
  }

  /** The conditions of the waits whose caller gives both what to look at and the value to wait for. */
  private generalWaits(thread: Thread): Term[] {
    const isGeneral = ({ frame, event }: EventMark): boolean =>
      frame.body.blocks.some(({ exit }, block) => {
        if (
          exit.kind !== "branch" ||
          exit.condition.kind !== "operation" ||
          !frame.body.blocks[event.block].loop?.blocks.has(block)
        )
          return false;
        const sides = [exit.condition.left, exit.condition.right];
        return (
          sides.some(({ kind }) => kind === "parameter") &&
          sides.some((side) => side.kind === "load" && baseOf(side.base).kind === "parameter")
        );
      });
    return operationsIn(thread, "wait")
      .filter(isGeneral)
      .map(({ frame, event: { operation, arguments: values } }) =>
        frame.close(values[operation.kind === "wait" ? operation.condition : 0]),
      );
  }
}
