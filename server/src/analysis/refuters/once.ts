/** What a one-time initialisation does comes before whatever follows any call of it. */
import type { Thread } from "../contexts/thread";
import type { Hold } from "../flow/state";
import { lockOf } from "../names/locks";
import { nameAt } from "../names/terms";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import type { Term } from "../terms";
import { type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

export class Once implements Refuter {
  private readonly timelines = new Timelines<EventMark>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    return this.initialises(a, b) ?? this.initialises(b, a);
  }

  private initialises(first: Access, second: Access): string | undefined {
    const { summaries } = this.view;
    for (const {
      style,
      names: [control],
    } of first.held) {
      if (style !== "once") continue;
      const isSame = (term: Term): boolean =>
        term === control ||
        (term.kind === "field" && term.base === control) ||
        lockOf(summaries, term).single === (lockOf(summaries, control).single ?? "");
      // A macro may skip the call when an atomic read of the control says that all is done.
      const callsIn = (thread: Thread): EventMark[] =>
        operationsIn(thread, "once", "begin-once", "atomic").filter((mark) => isSame(objectOf(mark)));
      // The routine itself comes after the call that runs it, and so do the threads that it starts.
      const isInside = (held: readonly Hold[]): boolean => held.some(({ names }) => names[0] === control);
      const startedInside = second.thread.lineage.some(({ creations }) => creations.some(({ held }) => isInside(held)));
      if (!startedInside && this.timelines.surelyPassed(second, control, callsIn)) {
        return `it is initialised once, under ${nameAt(summaries, control)}`;
      }
    }
    return undefined;
  }
}
