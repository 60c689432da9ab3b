/** The parts of a run's state: compiled code, frames, threads, and what happened to them. */
import type { Cfg, Instruction, Place } from "../../frontend/cfg";
import type { Point } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import type { Operation, Row } from "../../model/operations";
import type { Machine } from "./machine";
import type { Block } from "./blocks";
import type { Value } from "./values";
import type { Step } from "./walk";

export type CallInstruction = Extract<Instruction, { kind: "call" }>;

/** A spot in the source where a step happens. It outlives runs, and carries what the search has learnt of it. */
export interface Site {
  id: number;
  point: Point;
  /** The point as text. */
  key: string;
  cfg: Cfg;
  place?: Place;
  call?: CallInstruction;
  /** Stores a call's result. */
  deliver?: (machine: Machine, frame: Frame, result: Value) => void;
  /** An access here has taken part in a race, so its order matters. */
  racy: boolean;
  /** A static finding names it. */
  watched: boolean;
  reached: boolean;
  /** The oracle was shown an access here. */
  accessed: boolean;
}

/** One indivisible step. It makes at most one access to memory, unless it is atomic or calls the library. */
export interface Op {
  site: Site;
  /** What it was compiled from. */
  step: Step;
  /** How many of the frame's slots hold something when the step begins. */
  liveSlots: number;
  run(machine: Machine, frame: Frame): void;
}

export interface Code {
  cfg: Cfg;
  ops: Op[];
  /** Each block's first op. */
  starts: number[];
  slotCount: number;
  /** By local: whether it lives in memory, so that its slot holds its address. */
  inMemory: boolean[];
  parameterConversions: ((value: Value) => Value)[];
  /** Computed when first needed. */
  liveness?: Map<Step, number[]>;
  /** A long jump may come back to it, which its CFG does not show. */
  isJumpTarget?: boolean;
}

export interface Frame {
  code: Code;
  next: number;
  /** Undefined until written. */
  slots: (Value | undefined)[];
  thread: Thread;
  caller: Frame | undefined;
  calledAt: Site | undefined;
  /** The height of the thread's stack before the call. */
  stackMark: number;
  variableArguments: number;
  /** Takes the result when the library made the call. */
  resume: ((result: Value) => void) | undefined;
}

/** Who did something, and where. The frame's callers give the call path. */
export interface Moment {
  thread: Thread;
  site: Site;
  frame: Frame;
}

/** Somewhere in memory. The block is kept because the stack uses its numbers again. */
export interface Spot {
  address: number;
  block: Block | undefined;
}

export interface Held extends Spot {
  shared: boolean;
  taken: Moment;
}

/** An operation that a thread is about to do, which may block or depend on the order of threads. */
export interface Request extends Spot {
  /** `touch` stands before an access to an object of atomic type. */
  operation: Operation | { kind: "touch" };
  row: Row;
  values: Value[];
  moment: Moment;
  /** In a condition wait or at a barrier: after `start` the thread is `asleep`, and then `woken`. */
  phase: "start" | "asleep" | "woken";
  timedOut: boolean;
}

export class Thread {
  /** `ending`: about to end the process, which it may put off for any time. `stopped`: cannot be run further. */
  status: "live" | "finished" | "ending" | "stopped" = "live";
  frame!: Frame;
  request: Request | undefined = undefined;
  /** Replaced, never changed, so that events can keep it. */
  held: readonly Held[] = [];
  /** It sleeps or has looped for long, so others should go first. */
  resting = false;
  /** Branches since it last did anything that other threads could notice. */
  quiet = 0;
  result: Value = 0;
  allocations = 0;
  children = 0;
  /** It has changed its signal mask, so no signal is assumed to reach it. */
  masksSignals = false;
  /** Joining it fails at once. */
  isDetached = false;
  steps = 0;
  /** Jumps back since the scheduler last chose it. */
  loops = 0;
  readonly stack: Block[] = [];
  readonly specifics = new Map<number, Value>();
  readonly cleanUps: number[] = [];

  constructor(
    /** The same in every run for the same child of the same parent. The first thread is 0. */
    readonly id: number,
    /** Says the same without regard to other runs: "0.2" is the third child of the first thread. */
    readonly lineage: string,
    /** For the oracle; a signal handler has one of its own. */
    public token: number,
    readonly routine: string,
    readonly created: Moment | undefined,
  ) {}

  get handle(): number {
    return this.id + 1;
  }

  /** Where its next step is. */
  get site(): Site {
    return this.request?.moment.site ?? this.frame.code.ops[this.frame.next].site;
  }
}

export type Action =
  | "read"
  | "write"
  | "acquire"
  | "release"
  | "give-up"
  | "wait"
  | "wake"
  | "signal"
  | "broadcast"
  | "take"
  | "post"
  | "arrive"
  | "create"
  | "join"
  | "finish"
  | "choose"
  | "interrupt"
  | "fork"
  | "assume";

/** Recorded only while a schedule is replayed to be shown. */
export interface Event extends Moment, Partial<Spot> {
  action: Action;
  held: readonly Held[];
  size?: number;
  type?: Type;
  value?: Value;
  /** The threads that it created, joined or woke. */
  others?: Thread[];
  /** For a choice: what was chosen. */
  input?: string;
}

export interface RacingAccess extends Moment {
  writes: boolean;
  held: readonly Held[];
}

/** A thread that cannot go on. */
export interface Stall extends Moment {
  request: Request;
  /** The lock that it waits for, if that is what stops it. */
  lock?: Spot;
  /** The threads that hold that lock, or the one that it joins. */
  waitsFor: Thread[];
}

/**
 * A thread follows a `null` pointer or uses a `dead` object; ends a lock that is `held`, uses one that is `destroyed`, or
 * after a fork asks for one `inherited` from another thread; or relies on a test of a value that has `changed` since, or
 * is `unchanged` after a wait.
 */
export type Sign = "null" | "dead" | "held" | "destroyed" | "inherited" | "changed" | "unchanged";

export type Fault =
  | { kind: "race"; spot: Spot; accesses: [RacingAccess, RacingAccess] }
  /** Each thread asks for a lock that the next one holds. */
  | { kind: "cycle"; edges: { inner: Stall; outer: Held }[] }
  /** `refused`: the mutex checks for errors, so the call fails instead of hanging. */
  | { kind: "relock"; at: Moment; first: Held; refused: boolean }
  | { kind: "bad-unlock"; at: Moment; lock: Spot; refused: boolean }
  /** `final`: the thread ends there. Otherwise it is a return that a static finding names. */
  | { kind: "leak"; at: Moment; lock: Held; final: boolean }
  | { kind: "assertion"; at: Moment; text: string }
  /** `cause` is the fork, or the write of the tested value. */
  | { kind: "symptom"; sign: Sign; at: Moment; spot: Spot; cause?: Moment }
  /** `roots` are the stalls that the others follow from. */
  | { kind: "hang"; roots: Stall[]; stalls: Stall[] };

export type Symptom = Extract<Fault, { kind: "symptom" }>;
export type Hang = Extract<Fault, { kind: "hang" }>;
