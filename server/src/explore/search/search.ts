/**
 * Spends a budget of steps on a program's schedules, in rounds of growing length. Each round gives a share to runs
 * that static findings guide, to sampled runs, and to the systematic search, whose end is the end of the whole.
 */
import type { Machine } from "../interpreter/machine";
import type { Fault } from "../interpreter/state";
import type { SearchOptions } from "../options";
import { keyOf } from "./faults";
import { Run, type Schedule, type Scheduler, type Subject } from "./run";
import { Sampler, type Guide } from "./sampling";
import { Frontier } from "./systematic";

const FIRST_ROUND = 20_000;
/** If no run has ended before the round of this length, one gets much of the budget. */
const LONG_RUN_ROUND = 4 * FIRST_ROUND;
/** Of each round, where the systematic search has the rest; `long` is of all that is left. */
const SHARES = { guided: 0.25, sampled: 0.25, long: 0.6 };
const SHORTEST_LEASH = 2000;
const MOST_SIGHTINGS = 400;
const STEPS_PER_FAULT = 16;

/** A fault, with the simplest schedule that has shown it so far. */
export interface Sighting {
  key: string;
  fault: Fault;
  schedule: Schedule;
  cost: number;
  /** The run rested on a guess at what unknown code does. */
  guessed: boolean;
  /** What went wrong in the first run that showed it. */
  mishap?: string;
}

export interface Plan extends Pick<SearchOptions, "onProgress"> {
  steps: number;
  /** The search ends after this many steps if no run has started a thread by then. */
  startUp?: number;
  guides?: Guide[];
  /** Called the first time that each fault is seen. */
  onSighting?: (sighting: Sighting) => void;
  /** Called after each run; true ends the search. */
  isDone?: (search: Search, machine: Machine) => boolean;
}

export class Search {
  readonly sightings = new Map<string, Sighting>();

  spent = 0;
  runs = 0;
  mostThreads = 0;
  /** Every schedule was tried, for the inputs that the interpreter tries and as far as it can run each thread. */
  exhausted = false;
  /** The first input, and the first obstacle, of any run. */
  input: Machine["input"];
  obstacle: Machine["obstacle"];
  riskedMishap = false;
  private readonly frontier: Frontier;
  private overflowed = false;
  private stopped = false;
  /** The sampled runs that came to an end by themselves. */
  private readonly ended = { runs: 0, cost: 0 };
  private samples = 0;
  private guidedRuns = 0;

  constructor(
    readonly subject: Subject,
    private readonly plan: Plan,
  ) {
    this.frontier = new Frontier(subject.image.contention);
  }

  /** No fault exists that the search has not seen. */
  get isComplete(): boolean {
    return this.exhausted && !this.input && !this.obstacle && !this.overflowed;
  }

  run(): this {
    for (let length = FIRST_ROUND; !this.isOver; length *= 2) {
      if (length === LONG_RUN_ROUND && this.ended.runs === 0) this.runLong();
      const round = Math.min(length, this.budget - this.spent);
      const end = this.spent + round;
      this.guide(this.spent + round * SHARES.guided);
      this.sample(this.spent + round * SHARES.sampled);
      this.widen(Math.max(end, this.spent + 1));
    }
    return this;
  }

  private get isOver(): boolean {
    return this.exhausted || this.stopped || this.spent >= this.budget;
  }

  private get budget(): number {
    const { steps, startUp = steps } = this.plan;
    return this.mostThreads > 1 ? steps : startUp;
  }

  private runLong(): void {
    this.execute(new Sampler(1), (this.budget - this.spent) * SHARES.long);
  }

  private guide(end: number): void {
    const guides = this.plan.guides ?? [];
    const first = this.guidedRuns;
    const limit = end - this.spent;
    while (this.spent < end && !this.isOver && guides.some((guide) => !guide.settled)) {
      const turn = this.guidedRuns++;
      const guide = guides[turn % guides.length];
      if (guide.settled) continue;
      const attempt = Math.floor(turn / guides.length);
      this.execute(new Sampler(attempt, guide), this.leash(turn - first, limit));
    }
  }

  private sample(end: number): void {
    const limit = end - this.spent;
    const most = Math.max(4, this.samples * 3);
    for (let index = 0; index < most && this.spent < end && !this.isOver; index++) {
      this.execute(new Sampler(this.samples++), this.leash(index, limit));
    }
  }

  /** Runs that never end must not use up a share. The first may have half of it, and few others are long. */
  private leash(index: number, share: number): number {
    const usual = Math.max(SHORTEST_LEASH, (2 * this.ended.cost) / (this.ended.runs || 1));
    const largestPowerOfTwoIn = index & -index;
    return Math.max(usual, index === 0 ? share / 2 : Math.min(share, usual * largestPowerOfTwoIn));
  }

  private widen(end: number): void {
    const limit = end - this.spent;
    while (this.spent < end && !this.isOver) {
      const follower = this.frontier.next();
      if (!follower) this.exhausted = true;
      else if (this.execute(follower, limit).isCut) follower.postpone();
    }
  }

  private execute(scheduler: Scheduler, limit: number): Run {
    const { plan } = this;
    const allowed = Math.min(limit, this.budget - this.spent);
    const run = new Run(this.subject, scheduler, (faulty, fault) => this.note(faulty, fault), allowed).finish();
    const { machine } = run;
    const percent = Math.floor((100 * this.spent) / plan.steps);
    this.spent += machine.cost;
    this.runs++;
    if (scheduler instanceof Sampler && !run.isCut) {
      this.ended.runs++;
      this.ended.cost += machine.cost;
    }
    this.mostThreads = Math.max(this.mostThreads, machine.threads.length);
    this.input ??= machine.input;
    this.obstacle ??= machine.obstacle;
    this.riskedMishap ||= machine.riskedMishap;
    this.stopped = plan.isDone?.(this, machine) ?? false;
    const share = Math.min(this.spent / plan.steps, 1);
    if (Math.floor(100 * share) > percent) plan.onProgress?.(share);
    return run;
  }

  private note(run: Run, fault: Fault): void {
    const { machine } = run;
    const { guessed } = machine;
    machine.cost += STEPS_PER_FAULT;
    // No schedule is to blame for an assertion that fails before a second thread exists.
    if (fault.kind === "assertion" && machine.threads.length === 1) return;
    const key = keyOf(fault);
    const known = this.sightings.get(key);
    if (known) {
      const isSimpler = run.switches + 1 < known.schedule.turns.length;
      const isBetter = guessed === known.guessed ? isSimpler : !guessed;
      if (isBetter) Object.assign(known, { schedule: run.schedule(), cost: machine.cost, guessed });
    } else if (this.sightings.size === MOST_SIGHTINGS) {
      this.overflowed = true;
    } else {
      const sighting = { key, fault, schedule: run.schedule(), cost: machine.cost, guessed, mishap: machine.mishap };
      this.sightings.set(key, sighting);
      this.plan.onSighting?.(sighting);
    }
  }
}
