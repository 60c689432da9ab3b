/**
 * Seeded schedules that find most faults long before a systematic search would. Threads run by priority, and now and
 * then the running one drops to the bottom. With a guide, threads are also parked just before the sites of a finding,
 * until the others have had the chance to arrive at theirs.
 */
import { randomNumbers } from "../interpreter/hash";
import type { Machine } from "../interpreter/machine";
import type { Thread } from "../interpreter/state";
import { LONGEST_STREAK, type Run, type Scheduler } from "./run";

/** One in so many picks preempts. */
const PREEMPTION_ODDS = [1000, 3, 10, 40];
/** One in so many picks may wake a sleeper or time a wait out while other threads could run. */
const IMPATIENCE_ODDS = 12;

/** Picks for which a thread stays parked, since the others may be polling for it. */
const LONGEST_PARKING = 400;
const PRIORITIES = 1 << 20;

/** What a static finding says about the schedule that would show it. */
export interface Guide {
  parks(thread: Thread): boolean;
  /** The finding names this thread's routine. */
  involves(thread: Thread): boolean;
  /** It needs no more runs. */
  settled: boolean;
}

/** Attempt 0 prefers older threads and attempt 1 newer ones; both take the first of every input and never preempt. */
export class Sampler implements Scheduler {
  private readonly random: (bound: number) => number;
  private readonly isPlain: boolean;
  private readonly isLevel: boolean;
  /** Sleeps and time-outs take no time, as if the other threads were slow. */
  private readonly isHasty: boolean;
  private readonly priorities = new Map<Thread, number>();
  /** The step before which each thread was last considered for parking, and the pick that ends its stay. */
  private readonly stays = new Map<Thread, { step: number; until: number }>();
  private lowest = -PRIORITIES;
  private picks = 0;
  private streak = 0;

  constructor(
    private readonly attempt: number,
    private readonly guide?: Guide,
  ) {
    this.random = randomNumbers(attempt);
    this.isPlain = attempt < 2;
    this.isHasty = attempt % 5 === 1 || attempt % 5 === 3;
    this.isLevel = !guide && attempt % 3 === 2;
  }

  choose(_run: Run, count: number): number {
    return this.isPlain || this.random(2) === 0 ? 0 : this.random(count);
  }

  pick({ machine, current }: Run, enabled: Thread[]): Thread {
    // In these runs all threads get as far as they can before the first conflict is decided.
    const eager = this.isLevel ? enabled.find((thread) => machine.isEager(thread)) : undefined;
    if (eager) return eager;
    this.picks++;
    const preempts = this.happens(PREEMPTION_ODDS[this.attempt % PREEMPTION_ODDS.length]);
    if (preempts || ++this.streak > LONGEST_STREAK || (!this.isHasty && machine.isWaiting(current))) {
      this.priorities.set(current, --this.lowest);
    }
    const candidates = this.candidatesAmong(machine, enabled);
    const next = candidates.reduce((best, other) => (this.priorityOf(other) > this.priorityOf(best) ? other : best));
    if (next !== current) this.streak = 0;
    return next;
  }

  /** Parked threads run only if no other can, and waiting ones only now and then. */
  private candidatesAmong(machine: Machine, enabled: Thread[]): Thread[] {
    const free = this.guide ? enabled.filter((thread) => !this.isParked(thread)) : enabled;
    const isImpatient = this.isHasty || this.happens(IMPATIENCE_ODDS);
    if (free.length === 0) return enabled;
    // Threads that keep each other busy must not starve a sleeper.
    const isSleepersTurn = this.picks % LONGEST_STREAK === 0;
    const active = isImpatient || isSleepersTurn ? free : free.filter((thread) => !machine.isWaiting(thread));
    return active.length > 0 ? active : free;
  }

  private happens(odds: number): boolean {
    return !this.isPlain && this.random(odds) === 0;
  }

  private priorityOf(thread: Thread): number {
    let priority = this.priorities.get(thread);
    if (priority === undefined) {
      const age = this.attempt === 0 ? -thread.id : thread.id;
      const favoured = this.attempt % 2 === 1 && this.guide?.involves(thread);
      priority = (this.isPlain ? age : this.random(PRIORITIES)) + (favoured ? PRIORITIES : 0);
      this.priorities.set(thread, priority);
    }
    return priority;
  }

  private isParked(thread: Thread): boolean {
    if (thread.request || !thread.site.watched) return false;
    let stay = this.stays.get(thread);
    if (stay?.step !== thread.steps) {
      const parks = this.guide!.parks(thread) && !this.happens(3);
      stay = { step: thread.steps, until: parks ? this.picks + LONGEST_PARKING : 0 };
      this.stays.set(thread, stay);
    }
    return this.picks < stay.until;
  }
}
