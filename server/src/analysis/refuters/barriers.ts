/** Accesses in different phases of a barrier cannot meet. A phase is named by the wait that began it. */
import type { Event, OperationEvent } from "../body/body";
import { groupBy, obtain } from "../../../../shared/src/collections";
import type { Thread } from "../contexts/thread";
import type { Latest, Timeline } from "../contexts/timeline";
import { lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { derive, type Derived } from "../tracking";
import { type EventMark, familyAt, objectOf, operationsIn, Timelines } from "./timelines";

type Arrival = EventMark<OperationEvent>;
/** Undefined for the phase before the first wait. */
type Phase = Event | undefined;

export class Barriers implements Refuter {
  private readonly arrivals = new Map<Thread, Derived<Map<string, Arrival[]>>>();
  private readonly timelines = new Timelines<Arrival>();
  private readonly pairings = new Map<string, Derived<Map<Phase, Set<Phase>>>>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    for (const [barrier, marks] of this.arrivalsOf(a.thread)) {
      if (!this.arrivalsOf(b.thread).has(barrier) || !this.holdsAll(barrier, [a.thread, b.thread])) continue;
      const [mine, others] = [a, b].map(({ thread, context, event }) =>
        phasesOf(this.timelineOf(thread, barrier).before(context, event)),
      );
      const together = derive(this.pairings, `${a.thread.key}|${b.thread.key}|${barrier}`, () =>
        this.pair(a.thread, b.thread, barrier),
      );
      if (!mine.some((phase) => others.some((other) => together.get(phase)?.has(other)))) {
        return `the accesses are in different phases of ${lockOf(this.view.summaries, objectOf(marks[0])).name}`;
      }
    }
    return undefined;
  }

  private timelineOf(thread: Thread, barrier: string): Timeline<Arrival> {
    return this.timelines.of(thread, barrier, () => this.arrivalsOf(thread).get(barrier) ?? []);
  }

  private arrivalsOf(thread: Thread): Map<string, Arrival[]> {
    return derive(this.arrivals, thread, () =>
      groupBy(operationsIn(thread, "arrive"), (mark) => familyAt(this.view.summaries, mark)),
    );
  }

  /** False if the barrier is seen to open before all the threads that use it have arrived. */
  private holdsAll(barrier: string, pair: Thread[]): boolean {
    const { summaries, walk } = this.view;
    const users = walk.threads.filter((thread) => pair.includes(thread) || this.arrivalsOf(thread).has(barrier));
    const least = users.reduce((sum, thread) => sum + (thread.repeated ? 2 : 1), 0);
    return !operationsIn(walk, "init-barrier").some((mark) => {
      const { operation, arguments: values } = mark.event;
      const count = operation.kind === "init-barrier" ? mark.frame.close(values[operation.count]) : undefined;
      return familyAt(summaries, mark) === barrier && count?.kind === "constant" && count.value < least;
    });
  }

  /** The phases of two threads that can be the same phase: both start together, and go through waits in step. */
  private pair(a: Thread, b: Thread, barrier: string): Map<Phase, Set<Phase>> {
    const [first, second] = [a, b].map((thread) => this.successorsIn(thread, barrier));
    const together = new Map<Phase, Set<Phase>>([[undefined, new Set([undefined])]]);
    const pending: [Phase, Phase][] = [[undefined, undefined]];
    for (const [one, other] of pending) {
      for (const next of first.get(one) ?? []) {
        const options = [...(second.get(other) ?? [])];
        // Threads that run the same code are taken to go the same way.
        for (const partner of a.routine === b.routine && options.includes(next) ? [next] : options) {
          const partners = obtain(together, next, () => new Set());
          if (!partners.has(partner)) pending.push([next, partner]);
          partners.add(partner);
        }
      }
    }
    return together;
  }

  private successorsIn(thread: Thread, barrier: string): Map<Phase, Set<Phase>> {
    const marks = this.arrivalsOf(thread).get(barrier)!;
    const timeline = this.timelineOf(thread, barrier);
    const successors = new Map<Phase, Set<Phase>>();
    for (const { frame, event } of marks) {
      for (const context of frame.contextsIn(thread)) {
        for (const phase of phasesOf(timeline.before(context, event)))
          obtain(successors, phase, () => new Set()).add(event);
      }
    }
    return successors;
  }
}

function phasesOf({ marks, fromStart }: Latest<Arrival>): Phase[] {
  return [...(fromStart ? [undefined] : []), ...marks.map(({ event }) => event)];
}
