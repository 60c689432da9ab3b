/** One run of a program. The machine executes the thread that it is told to; it never picks one itself. */
import type { Cfg } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import { LibraryState } from "../../model/runtime/call";
import type { Block } from "./blocks";
import { newFrame } from "./calls";
import { ORIGINS } from "./encoding";
import { hashOfThread } from "./fingerprint";
import { Hash, scramble } from "./hash";
import type { Image } from "./image";
import { startProgram } from "./life";
import { Memory } from "./memory";
import { Oracle } from "./oracle";
import { offerSignal } from "./signals";
import { Thread, type Code, type Event, type Fault, type Frame, type Moment } from "./state";
import type { RacingAccess, Site } from "./state";
import { Symptoms } from "./symptoms";
import { canProceed, isReluctant, isSwitchPoint, perform } from "./synchronize";
import { DERIVED, Halt, Unknown, type Value } from "./values";

/** A thread that jumps back this often in one turn lets the others run. */
const LOOPS_PER_TURN = 256;
const MOST_THREADS = 512;
const STEPS_PER_OBSERVATION = 2;
const STEPS_PER_REQUEST = 4;
const HASHED_BYTES_PER_STEP = 16;

/** Lets a run go on past what it cannot know or afford, by leaving out code that does not synchronise. */
export interface Abstraction {
  /** Moves the frame on from a branch or switch on an unknown value. */
  decide(frame: Frame, block: number, value: Unknown): void;
  /** Moves the frame past the loop that this branch closes, if it has run for long and can be left out. */
  shortcut(frame: Frame, block: number): boolean;
  /** Whether code that was left out may have written what the current step reads. */
  hides(block: Block | undefined): boolean;
  /** The current step writes through an unknown pointer. */
  storeBlindly(): void;
  /** Whether a function never synchronises. */
  isSilent(cfg: Cfg): boolean;
}

export interface Environment {
  /** Picks one of `count` inputs, or of the waiters that a signal may wake. */
  choose(count: number): number;
  report(fault: Fault): void;
  abstraction?: (machine: Machine) => Abstraction;
  /** Where to record events. */
  trace?: Event[];
  /** Lets each run have one of the rare failures that the standards allow. */
  mishaps?: boolean;
}

export class Machine {
  readonly threads: Thread[] = [];
  readonly memory = new Memory(this);
  readonly oracle = new Oracle<RacingAccess>((earlier, later, offset) => this.race(earlier.where, later.where, offset));
  readonly symptoms = new Symptoms(this);
  readonly library = new LibraryState();
  readonly skeleton: Abstraction | undefined;
  /** By address: a lock's kind, a semaphore's or barrier's count, or the state of a once-control. */
  readonly objects = new Map<number, number>();
  /** By address: the threads that hold a lock, once for each time that they took it. */
  readonly holders = new Map<number, Thread[]>();
  /** The locks that have been taken for reading. */
  readonly readLocks = new Set<number>();
  readonly signalHandlers = new Map<number, number>();
  readonly keyDestructors: number[] = [];
  readonly exitHandlers: number[] = [];

  /** The running thread, and the site of its step. */
  thread!: Thread;
  site!: Site;
  /** Steps, with dearer work counted as several. */
  cost = 0;
  /** The first thing outside the program that the run depended on. */
  input: string | undefined = undefined;
  /** It rests on a guess at what unknown code does, so it may confirm a finding but not make one. */
  guessed = false;
  /** Code that the run does not see may wake a thread. */
  open = false;
  /** Why a thread could not be run to its end. */
  obstacle: { reason: string; at: Moment } | undefined = undefined;
  /** It called a function that neither the program nor the model describes. */
  foreign = false;
  /** The skeleton left out code or guessed a branch, so the program itself may not behave like this. */
  abstracted = false;
  /** No step begins once the cost has reached this. */
  limit = Infinity;
  /** The running thread has started another, which may now go first. */
  hasStarted = false;
  /** A signal has arrived. */
  wasInterrupted = false;
  /** It passed a call that could have had a mishap. */
  riskedMishap = false;
  /** The one that it had, in words. */
  mishap: string | undefined = undefined;

  /** Counts changes to state that fingerprints do not cover, so that they still tell the states apart. */
  private novelty = 0;
  private origins = DERIVED;
  private observed!: Block;

  constructor(
    readonly image: Image,
    readonly environment: Environment,
  ) {
    this.skeleton = environment.abstraction?.(this);
    this.guarded(() => startProgram(this));
  }

  get moment(): Moment {
    return { thread: this.thread, site: this.site, frame: this.thread.frame };
  }

  addThread(id: number, routine: string, created?: Moment): Thread {
    if (this.threads.length === MOST_THREADS) throw new Halt("unsupported", "it starts too many threads");
    const thread = new Thread(id, this.image.lineages[id], this.image.threadToken(id), routine, created);
    this.threads.push(thread);
    return thread;
  }

  isEnabled(thread: Thread): boolean {
    return thread.status === "live" && (!thread.request || canProceed(this, thread.request));
  }

  /** Whether the thread's next step may give another result if other threads go first. */
  isAtSwitchPoint(thread: Thread): boolean {
    return thread.site.racy || (thread.request !== undefined && isSwitchPoint(this, thread.request));
  }

  /** Its next step commutes with those of all others, and it has no reason to put it off. */
  isEager(thread: Thread): boolean {
    return !this.isAtSwitchPoint(thread) && !this.isWaiting(thread);
  }

  /** It would rather let others go first: it sleeps, spins, or could only go on by timing out. */
  isWaiting(thread: Thread): boolean {
    return thread.resting || (thread.request !== undefined && isReluctant(this, thread.request));
  }

  /**
   * Runs a thread until it blocks or has taken `until` steps in all. If `pausing`, it also stops before each later
   * step at which the scheduler may want a say.
   */
  advance(thread: Thread, until: number, pausing: boolean): void {
    const first = thread.steps;
    this.thread = thread;
    this.hasStarted = false;
    thread.resting = false;
    this.guarded(() => {
      while (thread.steps < until && this.cost < this.limit && thread.status === "live") {
        const { request, frame } = thread;
        const mayPause = pausing && thread.steps > first;
        if (request) {
          if (!canProceed(this, request)) return;
          if (mayPause && (this.isAtSwitchPoint(thread) || isReluctant(this, request))) return;
          thread.steps++;
          this.cost += STEPS_PER_REQUEST;
          this.site = request.moment.site;
          thread.quiet = 0;
          perform(this, request);
        } else {
          const op = frame.code.ops[frame.next];
          const { site } = op;
          if (mayPause && (site.racy || site.watched || thread.resting || this.hasStarted)) return;
          thread.steps++;
          this.cost++;
          this.site = site;
          site.reached = true;
          frame.next++;
          op.run(this, frame);
        }
        if (this.site.watched && this.signalHandlers.size > 0) offerSignal(this);
      }
    });
    this.cost += this.oracle.cost;
    this.oracle.cost = 0;
  }

  /** Runs straight-line code to just before its last step, outside any thread's flow. */
  runAside(code: Code): void {
    const frame = newFrame(this.thread, code, undefined, undefined);
    for (const op of code.ops.slice(0, -1)) op.run(this, frame);
    this.cost += code.ops.length;
  }

  jump(frame: Frame, block: number): void {
    const target = frame.code.starts[block];
    const { thread } = frame;
    if (target < frame.next && ++thread.loops % LOOPS_PER_TURN === 0) thread.resting = true;
    frame.next = target;
  }

  /** Goes on from a block whose branch depends on an unknown value. */
  decide(frame: Frame, block: number, value: Unknown): void {
    if (this.skeleton) return this.skeleton.decide(frame, block, value);
    throw new Halt("unknown", "it branches on a value that comes from outside the program");
  }

  dependOn(input: string): void {
    this.input ??= input;
  }

  /** For a step whose effect fingerprints do not cover. */
  distinguish(how?: number): void {
    // Plain counting lets runs that did the same in another order meet again.
    this.novelty = how === undefined ? (this.novelty + 1) | 0 : scramble(this.novelty + how + 1);
  }

  choose<Option extends number>(input: string, options: Option[]): Option {
    this.dependOn(input);
    if (options.length === 1) return options[0];
    const value = options[this.environment.choose(options.length)];
    this.record({ action: "choose", input, value });
    return value;
  }

  /** Whether this call has the run's one mishap. */
  suffers(mishap: string): boolean {
    this.riskedMishap = true;
    if (!this.environment.mishaps || this.mishap || this.environment.choose(2) === 0) return false;
    this.mishap = mishap;
    this.distinguish();
    return true;
  }

  newUnknown(input: string): Unknown {
    this.dependOn(input);
    return new Unknown(this.origins + 1 < ORIGINS ? ++this.origins : DERIVED);
  }

  /** Any value will do for something never written, and zero is the likeliest. */
  readUnset(): number {
    this.input ??= "a value that was never written";
    return 0;
  }

  observe(block: Block, offset: number, size: number, writes: boolean, atomic: boolean): void {
    if (this.environment.trace)
      this.record({ action: writes ? "write" : "read", address: block.address + offset, size });
    if (this.image.reliances.size > 0) this.symptoms.access(block, offset, size, writes);
    this.checkForRaces(block, offset, size, writes, atomic);
  }

  checkForRaces(block: Block, offset: number, size: number, writes: boolean, atomic: boolean): void {
    const { thread, site } = this;
    site.accessed = true;
    // Whatever happens before the second thread starts is ordered before everything else.
    if (this.threads.length === 1 && this.signalHandlers.size === 0) return;
    const where = { thread, site, frame: thread.frame, writes, held: thread.held };
    this.observed = block;
    this.cost += STEPS_PER_OBSERVATION;
    this.oracle.access(block, offset, offset + size, { thread: thread.token, writes, atomic, site: site.id, where });
  }

  record(event: Omit<Event, keyof Moment | "held" | "block">): void {
    const { trace } = this.environment;
    if (!trace) return;
    const block = event.address === undefined ? undefined : this.memory.blockOf(event.address);
    const { thread, site } = this;
    const { action, address, size, type, value, others, input } = event;
    // Spelt out, since a long run records millions and spreading is slow.
    trace.push({
      thread,
      site,
      frame: thread.frame,
      held: thread.held,
      block,
      action,
      address,
      size,
      type,
      value,
      others,
      input,
    });
  }

  /** Adds the value to the access that was just recorded. */
  annotate(type: Type, value: Value): void {
    const event = this.environment.trace?.at(-1);
    if (event?.site === this.site && event.size === type.size && !event.type) Object.assign(event, { type, value });
  }

  /** Equal for states with the same future, the races in it included. */
  fingerprint(): number {
    const total = new Hash().word(this.novelty);
    this.cost += Math.floor(this.memory.hash.addTo(total) / HASHED_BYTES_PER_STEP);
    this.oracle.addTo(total);
    // Sums do not depend on the order in which threads and objects came to be.
    let [low, high] = [0, 0];
    const add = (part: Hash): void => {
      low = (low + part.low) | 0;
      high = (high + part.high) | 0;
    };
    for (const thread of this.threads) add(hashOfThread(this, thread));
    for (const [address, value] of this.objects) add(new Hash().number(address).number(value));
    this.cost += 4 + this.objects.size;
    return total.word(low).word(high).digest();
  }

  private race(earlier: RacingAccess, later: RacingAccess, offset: number): void {
    this.image.contention.race(earlier.site, later.thread.id);
    this.image.contention.race(later.site, earlier.thread.id);
    const spot = { address: this.observed.address + offset, block: this.observed };
    this.environment.report({ kind: "race", spot, accesses: [earlier, later] });
  }

  /** A thread that halts stays where it is. The others go on, as they could if it were merely slow. */
  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof Halt)) throw error;
      this.memory.atomic = false;
      // A program that ignores a failure and crashes has come to its end.
      const hasEnded = error.kind === "crashed" && this.mishap !== undefined;
      this.thread.status = hasEnded ? "ending" : "stopped";
      if (!hasEnded) this.obstacle ??= { reason: error.reason, at: this.moment };
    }
  }
}
