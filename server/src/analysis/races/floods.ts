/**
 * A thread that seems to race on a great many locations is not that broken: it shares code with the first thread,
 * and some test that the analysis cannot follow keeps it out of most of that. For such a thread only the functions
 * that are its own are believed, and accesses that break a location's habit.
 */
import type { SymbolId } from "../../frontend/cfg";
import { sameMembers } from "../collections";
import type { Thread } from "../contexts/thread";
import type { Walk } from "../contexts/walk";
import { Cell, derive, type Derived } from "../tracking";
import type { Access } from "./accesses";
import { followsHabit, type Habit } from "./habits";

const MAX_BELIEVABLE = 150;

export class Floods {
  private readonly flooding = new Cell(new Set<Thread>(), sameMembers);
  private readonly runByMain = new Map<SymbolId, Derived<boolean>>();

  constructor(private readonly walk: Walk) {}

  get threads(): Set<Thread> {
    return this.flooding.get();
  }

  /** Takes, for each suspect location, the threads that likely conflict on it. */
  update(racers: Set<Thread>[]): void {
    const counts = new Map<Thread, number>();
    for (const threads of racers) for (const thread of threads) counts.set(thread, (counts.get(thread) ?? 0) + 1);
    const floods = (thread: Thread): boolean => thread.kind !== "main" && counts.get(thread)! > MAX_BELIEVABLE;
    this.flooding.set(new Set([...counts.keys()].filter(floods)));
  }

  /** For an access of one of the `threads`. */
  isBelievable(access: Access, habit: Habit | undefined): boolean {
    if (habit && followsHabit(access, habit)) return true;
    const { symbol } = access.context.entry;
    return !derive(this.runByMain, symbol, () => this.isRunByMain(symbol));
  }

  private isRunByMain(symbol: SymbolId): boolean {
    return this.walk.framesOf(symbol).some(({ contexts }) => contexts.some(({ thread }) => thread.kind === "main"));
  }
}
