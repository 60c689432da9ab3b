/** One run of a program under a scheduler's control, and the record from which it can be repeated. */
import type { Image } from "../interpreter/image";
import { Machine, type Environment } from "../interpreter/machine";
import type { Event, Fault, Thread } from "../interpreter/state";
import { hangOf } from "./faults";

/** Picks of one thread in a row, after which it may be polling for another. */
export const LONGEST_STREAK = 60;
const STEPS_PER_RUN = 60;
const STEPS_PER_TURN = 4;
const STEPS_PER_CHECKPOINT = 20_000;

/** The thread of this lineage runs until it has taken `until` steps since it began. */
export interface Turn {
  thread: string;
  until: number;
}

/** The index of the input that a thread got, or of the waiter that it woke. */
export interface Choice {
  thread: string;
  option: number;
}

export interface Schedule {
  turns: Turn[];
  choices: Choice[];
}

/** What is run: the program itself or, with an abstraction, its skeleton. */
export interface Subject {
  image: Image;
  abstraction?: Environment["abstraction"];
  mishaps?: Environment["mishaps"];
  /** Called now and then; it throws to cancel. */
  checkpoint?: () => void;
}

export interface Scheduler {
  /** Gives the thread that runs next, or undefined to end the run. */
  pick(run: Run, enabled: Thread[]): Thread | undefined;
  choose(run: Run, count: number): number;
}

export type FaultListener = (run: Run, fault: Fault) => void;

export class Run {
  readonly machine: Machine;
  /** The thread of the latest turn. */
  current: Thread;
  private nextCheckpoint = 0;
  private readonly turns: Turn[] = [];
  private readonly choices: Choice[] = [];

  constructor(
    private readonly subject: Subject,
    private readonly scheduler: Scheduler,
    private readonly onFault: FaultListener,
    limit: number,
    trace?: Event[],
  ) {
    const { image, abstraction, mishaps } = subject;
    const choose = (count: number): number => {
      const option = scheduler.choose(this, count);
      this.choices.push({ thread: this.current.lineage, option });
      return option;
    };
    const report = (fault: Fault): void => {
      // The child of a fork has a copy of memory, and of no other thread.
      if (fault.kind === "symptom" || !this.machine?.symptoms.fork) onFault(this, fault);
    };
    this.machine = new Machine(image, { choose, report, abstraction, mishaps, trace });
    this.machine.limit = limit;
    this.machine.cost += STEPS_PER_RUN;
    this.current = this.machine.threads[0];
  }

  get switches(): number {
    return this.turns.length;
  }

  get isCut(): boolean {
    return this.machine.cost >= this.machine.limit;
  }

  /** The run so far, the step in progress included. */
  schedule(): Schedule {
    const last = { thread: this.current.lineage, until: this.current.steps };
    return { turns: [...this.turns, last], choices: [...this.choices] };
  }

  give(thread: Thread, until: number, pausing: boolean): void {
    if (this.machine.cost >= this.nextCheckpoint) {
      this.subject.checkpoint?.();
      this.nextCheckpoint = this.machine.cost + STEPS_PER_CHECKPOINT;
    }
    if (thread !== this.current) this.turns.push({ thread: this.current.lineage, until: this.current.steps });
    this.current = thread;
    this.machine.advance(thread, until, pausing);
  }

  /** Lets the scheduler decide until no thread can run, it ends the run, or the limit is reached. */
  finish(): this {
    const { machine } = this;
    while (!this.isCut) {
      const enabled = machine.threads.filter((thread) => machine.isEnabled(thread));
      if (enabled.length === 0) {
        const hang = hangOf(machine);
        if (hang) this.onFault(this, hang);
        break;
      }
      const thread = this.scheduler.pick(this, enabled);
      if (!thread) break;
      this.give(thread, Infinity, true);
      machine.cost += STEPS_PER_TURN + (machine.threads.length >> 1);
    }
    return this;
  }
}

/** The threads in the order of a round that starts after `last`. */
export function inTurnAfter(machine: Machine, last: Thread, threads: Thread[]): Thread[] {
  const position = machine.threads.indexOf(last);
  const next = threads.findIndex((thread) => machine.threads.indexOf(thread) > position);
  return next <= 0 ? threads : [...threads.slice(next), ...threads.slice(0, next)];
}
