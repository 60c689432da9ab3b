/**
 * A thread that seems to race on a great many locations is not that broken: it shares code with the first thread,
 * and some test that the analysis cannot follow keeps it out of most of that. For such a thread only the functions
 * that are its own are believed, and accesses that break a location's habit.
 */
import { obtain } from "../collections";
import type { Thread } from "../contexts/thread";
import type { Walk } from "../contexts/walk";
import type { Access } from "./accesses";
import type { Conflict } from "./conflicts";
import { followsHabit, type Habit } from "./habits";

const MAX_BELIEVABLE = 150;

export class Floods {
  readonly threads = new Set<Thread>();
  private readonly runByMain = new Map<string, boolean>();

  /** Takes the conflicts of each suspect location. */
  constructor(
    private readonly walk: Walk,
    suspects: Conflict[][],
  ) {
    const counts = new Map<Thread, number>();
    for (const conflicts of suspects) {
      const threads = new Set<Thread>();
      for (const { a, b, confidence } of conflicts)
        if (confidence === "likely") threads.add(a[0].thread).add(b[0].thread);
      for (const thread of threads) counts.set(thread, (counts.get(thread) ?? 0) + 1);
    }
    for (const [thread, count] of counts)
      if (count > MAX_BELIEVABLE && thread.kind !== "main") this.threads.add(thread);
  }

  isBelievable(access: Access, habit: Habit | undefined): boolean {
    if (!this.threads.has(access.thread) || (habit && followsHabit(access, habit))) return true;
    const { symbol } = access.context.entry;
    const isShared = (): boolean =>
      this.walk.framesOf(symbol).some(({ contexts }) => contexts.some(({ thread }) => thread.kind === "main"));
    return !obtain(this.runByMain, symbol, isShared);
  }
}
