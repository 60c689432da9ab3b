/**
 * Visits every state of a program, schedules with few preemptions first.
 *
 * Reduction: a step that commutes with all others is taken at once, and other states branch only within a persistent
 * set. What commutes is learnt as in Goldilocks: everything but accesses that have raced and operations on objects that
 * several threads use. Each discovery starts the search afresh, so the pass that ends has made every switch that
 * matters. A step that may close a cycle makes its state branch in full, so that no thread is put off for ever.
 *
 * Caching: a state, token sets included, is expanded once. States are not copied; a run replays the path to its own.
 */
import type { Contention } from "../interpreter/contention";
import type { Thread } from "../interpreter/state";
import { persistentSet } from "./persistent";
import { inTurnAfter, LONGEST_STREAK, type Run, type Scheduler } from "./run";

/** What a departure from the default schedule weighs. Lighter paths are tried first. */
const WEIGHTS = { preemption: 2, lateInput: 5, other: 1 };
const STEPS_PER_ALTERNATIVE = 2;

/** The decisions that lead to a state, last first. */
interface Path {
  before: Path | undefined;
  option: number;
}

interface Pending {
  path: Path | undefined;
  weight: number;
}

export class Frontier {
  /** By weight. */
  private queues: Pending[][] = [];
  /** By fingerprint: the steps that all threads had taken when the state was first reached. */
  private visited = new Map<number, number>();
  private version = -1;

  constructor(private readonly contention: Contention) {}

  get isStale(): boolean {
    return this.version !== this.contention.version;
  }

  /** The scheduler for the next run, or undefined once every state is expanded. */
  next(): PathFollower | undefined {
    if (this.isStale) {
      this.version = this.contention.version;
      this.visited = new Map();
      this.queues = [[{ path: undefined, weight: 0 }]];
    }
    const pending = this.queues.find((queue) => queue?.length > 0)?.pop();
    return pending && new PathFollower(this, pending);
  }

  add(pending: Pending): void {
    (this.queues[pending.weight] ??= []).push(pending);
  }

  /** Gives the depth at which the state was first visited, unless that is now. */
  visit(fingerprint: number, depth: number): number | undefined {
    const known = this.visited.get(fingerprint);
    if (known === undefined) this.visited.set(fingerprint, depth);
    return known;
  }
}

/** The options that the reduction left out of a decision. */
interface Deferred {
  before: Path | undefined;
  depth: number;
  first: number;
  end: number;
}

/** Replays a path, and then takes the default at each new state and leaves the alternatives to later runs. */
export class PathFollower implements Scheduler {
  /** Still to be replayed, next last. */
  private readonly ahead: Path[] = [];
  private path: Path | undefined;
  private deferred: Deferred | undefined;
  private chosen: Thread | undefined;
  private streak = 0;

  constructor(
    private readonly frontier: Frontier,
    private readonly start: Pending,
  ) {
    for (let path = start.path; path; path = path.before) this.ahead.push(path);
  }

  choose(run: Run, count: number): number {
    // Inputs read before any thread starts tend to shape the run; later ones tend to be mere data.
    const isLate = run.machine.threads.length > 1 && !run.current.request;
    this.path = this.ahead.pop() ?? this.branch(run, count, isLate ? WEIGHTS.lateInput : WEIGHTS.other);
    return this.path.option;
  }

  pick(run: Run, enabled: Thread[]): Thread | undefined {
    const { machine, current } = run;
    if (this.frontier.isStale) return undefined;

    const eager =
      machine.isEnabled(current) && machine.isEager(current)
        ? current
        : enabled.find((thread) => machine.isEager(thread));
    if (eager) return eager;

    const depth = machine.threads.reduce((sum, { steps }) => sum + steps, 0);
    const replayed = this.ahead.pop();
    if (!replayed && !this.isNew(machine.fingerprint(), depth)) return undefined;
    const ordered = this.inOrder(run, enabled);
    const members = persistentSet(machine, ordered[0]);
    const needed = ordered.filter((thread) => members.has(thread));
    const before = this.path;
    this.path =
      replayed ?? this.branch(run, needed.length, ordered[0] === this.chosen ? WEIGHTS.preemption : WEIGHTS.other);
    const { option } = this.path;
    const isReduced = option < needed.length;
    this.deferred = isReduced ? { before, depth, first: needed.length, end: ordered.length } : undefined;
    const next = isReduced ? needed[option] : ordered.filter((thread) => !members.has(thread))[option - needed.length];
    this.streak = next === this.chosen ? this.streak + 1 : 0;
    this.chosen = next;
    next.loops = 0;
    return next;
  }

  /** For a run that was cut short: leaves the rest of it to a later one. */
  postpone(): void {
    this.frontier.add({ path: this.ahead[0] ?? this.path, weight: this.start.weight + WEIGHTS.other });
  }

  /** The default comes first: the thread that was running, else the next one that has something to do. */
  private inOrder({ machine, current }: Run, enabled: Thread[]): Thread[] {
    if (enabled.length === 1) return enabled;
    const last = this.chosen ?? current;
    const rankOf = (thread: Thread): number => {
      if (machine.isWaiting(thread)) return 2;
      return thread === last && this.streak < LONGEST_STREAK ? 0 : 1;
    };
    return inTurnAfter(machine, last, enabled).sort((one, other) => rankOf(one) - rankOf(other));
  }

  /** Every cycle has a step to a state that is no deeper than the one before. */
  private isNew(fingerprint: number, depth: number): boolean {
    const { deferred } = this;
    const known = this.frontier.visit(fingerprint, depth);
    if (known !== undefined && deferred && known <= deferred.depth) {
      this.leave(deferred.before, deferred.first, deferred.end, WEIGHTS.other);
    }
    return known === undefined;
  }

  private branch(run: Run, count: number, weight: number): Path {
    this.leave(this.path, 1, count, weight);
    run.machine.cost += count * STEPS_PER_ALTERNATIVE;
    return { before: this.path, option: 0 };
  }

  private leave(before: Path | undefined, first: number, end: number, weight: number): void {
    for (let option = end - 1; option >= first; option--) {
      this.frontier.add({ path: { before, option }, weight: this.start.weight + weight });
    }
  }
}
