/**
 * Visits every state of a program, schedules with few preemptions first.
 *
 * Reduction: a step that commutes with all others is taken at once, without alternatives. What commutes is learnt as
 * in Goldilocks: everything but accesses that have raced and operations on objects that several threads use. Each
 * discovery starts the search afresh, so the pass that ends has made every switch that matters.
 *
 * Caching: a state, token sets included, is expanded once. States are not copied; a run replays the path to its own.
 */
import { Hash } from "../interpreter/hash";
import type { Contention } from "../interpreter/image";
import type { Thread } from "../interpreter/state";
import { inTurnAfter, type Run, type Scheduler } from "./run";

/** What a departure from the default schedule weighs. Lighter paths are tried first. */
const WEIGHTS = { preemption: 2, other: 1 };
const STEPS_PER_ALTERNATIVE = 2;
const LONGEST_STREAK = 60;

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
  /** The paths that the current pass has left to try or has tried. */
  interleavings = 0;
  /** By weight. */
  private queues: Pending[][] = [];
  private visited = new Set<number>();
  private version = -1;

  constructor(private readonly contention: Contention) {}

  get isStale(): boolean {
    return this.version !== this.contention.version;
  }

  /** The scheduler for the next run, or undefined once every state is expanded. */
  next(): PathFollower | undefined {
    if (this.isStale) {
      this.version = this.contention.version;
      this.visited = new Set();
      this.interleavings = 1;
      this.queues = [[{ path: undefined, weight: 0 }]];
    }
    const pending = this.queues.find((queue) => queue?.length > 0)?.pop();
    return pending && new PathFollower(this, pending);
  }

  add(pending: Pending): void {
    (this.queues[pending.weight] ??= []).push(pending);
  }

  /** False if the state was visited before. */
  visit(fingerprint: number): boolean {
    const known = this.visited.size;
    return this.visited.add(fingerprint).size > known;
  }
}

/** Replays a path, and then takes the default at each new state and leaves the alternatives to later runs. */
export class PathFollower implements Scheduler {
  /** Still to be replayed, next last. */
  private readonly options: number[] = [];
  private path: Path | undefined;
  private chosen: Thread | undefined;
  private streak = 0;

  constructor(
    private readonly frontier: Frontier,
    private readonly start: Pending,
  ) {
    this.path = start.path;
    for (let path = start.path; path; path = path.before) this.options.push(path.option);
  }

  choose(run: Run, count: number): number {
    return this.options.pop() ?? this.branch(run, count, WEIGHTS.other);
  }

  pick(run: Run, enabled: Thread[]): Thread | undefined {
    const { machine, current } = run;
    const { frontier } = this;
    if (frontier.isStale) return undefined;
    const commutes = (thread: Thread): boolean => !machine.isAtSwitchPoint(thread);
    const isEager = (thread: Thread): boolean => commutes(thread) && !machine.isWaiting(thread);
    const eager = machine.isEnabled(current) && isEager(current) ? current : enabled.find(isEager);
    if (eager) return eager;

    const candidates = this.inOrder(run, enabled);
    // Threads that only rest take turns, so that one which loops for ever starves no other.
    const count = candidates.every(commutes) ? 1 : candidates.length;
    let option = this.options.pop();
    if (option === undefined) {
      const state = new Hash().number(machine.fingerprint()).word(count < candidates.length ? candidates[0].id : -1);
      if (!frontier.visit(state.digest())) return undefined;
      option = this.branch(run, count, candidates[0] === this.chosen ? WEIGHTS.preemption : WEIGHTS.other);
    }
    const next = candidates[option];
    this.streak = next === this.chosen ? this.streak + 1 : 0;
    this.chosen = next;
    next.loops = 0;
    return next;
  }

  /** For a run that was cut short: leaves the rest of it to a later one. */
  postpone(): void {
    this.frontier.add({ path: this.path, weight: this.start.weight + WEIGHTS.other });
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

  private branch(run: Run, count: number, weight: number): number {
    for (let option = count - 1; option > 0; option--) {
      this.frontier.add({ path: { before: this.path, option }, weight: this.start.weight + weight });
    }
    this.frontier.interleavings += count - 1;
    run.machine.cost += count * STEPS_PER_ALTERNATIVE;
    this.path = { before: this.path, option: 0 };
    return 0;
  }
}
