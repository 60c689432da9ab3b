/** The vocabulary of the model: what a library function can do. Numbers are argument positions, from 0. */

import type { Platform, Traits } from "./steps";

export type LockMode = "exclusive" | "shared";
/** A `writers-first` read-write lock makes new readers wait behind a waiting writer. */
export type LockKind = "plain" | "recursive" | "error-checking" | "writers-first";

/** Whether an operation waits for as long as it takes, gives up at once, or gives up after a time. */
export type Patience = "forever" | "never" | "timed";

export type AtomicAction =
  | "load"
  | "store"
  | "exchange"
  | "compare-exchange"
  | "add"
  | "sub"
  | "and"
  | "or"
  | "xor"
  | "nand"
  | "test-and-set"
  | "clear";

/** Works on the object that argument 0 points to. */
export interface AtomicOperation {
  kind: "atomic";
  action: AtomicAction;
  /** The operand, or the new value of a compare-exchange. */
  value?: number;
  expected?: number;
  /** Operands that are passed by address. A failed compare-exchange writes through `expected` if it is one. */
  byAddress?: number[];
  /** Where the old value is written, for the forms that do not return it. */
  output?: number;
  returns: "old" | "new" | "success" | "nothing";
  /** The memory order's position; without one, or `fixedOrder`, the operation is sequentially consistent. */
  order?: number;
  /** The position of the order that a compare-exchange has when it fails. */
  failureOrder?: number;
  fixedOrder?: "relaxed" | "acquire" | "release";
  /** For a compare-exchange that may fail although the values are equal: always, or if this argument is not zero. */
  weak?: true | number;
}

/** Operations return 0 on success, unless their row has `success`, and `failure` when they give up. */
export type Operation =
  /** `recursive` is set where the function serves only locks that are. */
  | { kind: "acquire"; lock: number; mode: LockMode; patience: Patience; failure?: number; recursive?: boolean }
  | { kind: "release"; lock: number }
  /** `attributes` points to an object that `set-lock-kind` filled; `flags` is an integer with `recursiveFlag` in it. */
  | {
      kind: "init-lock";
      lock: number;
      attributes?: number;
      flags?: number;
      recursiveFlag?: number;
      lockKind?: LockKind;
    }
  | { kind: "set-lock-kind"; attributes: number; value: number; kinds: Record<number, LockKind> }
  | { kind: "share-between-processes"; attributes: number }
  /** Ends the life of a lock, condition, semaphore or barrier. */
  | { kind: "destroy"; object: number }
  | { kind: "init-condition"; condition: number }
  | { kind: "wait"; condition: number; lock: number; patience: Patience; failure?: number }
  | { kind: "signal"; condition: number; all: boolean }
  | { kind: "init-semaphore"; semaphore: number; count: number }
  | { kind: "take"; semaphore: number; patience: Patience; failure?: number }
  | { kind: "post"; semaphore: number }
  | { kind: "init-barrier"; barrier: number; count: number }
  /** One of the threads gets `serial` as its result. */
  | { kind: "arrive"; barrier: number; serial: number }
  /** `attributes` points to an object that may ask for a detached thread. */
  | {
      kind: "create";
      handle?: number;
      routine: number;
      argument?: number;
      /** The routine's arguments after the first. */
      further?: number[];
      returnsHandle?: boolean;
      attributes?: number;
    }
  /** `handle` is passed by value unless `byAddress`; the thread's result is stored through `output`. */
  | {
      kind: "join";
      handle: number;
      byAddress?: boolean;
      output?: number;
      patience: Patience;
      failure?: number;
      /** The handle is a pool's, and all its threads end. */
      all?: boolean;
    }
  | { kind: "detach"; handle: number }
  | { kind: "cancel"; handle: number }
  | { kind: "self" }
  /** Changes nothing. Its row `tells` something of the thread, or of the object. */
  | { kind: "annotation"; object?: number }
  | { kind: "exit-thread"; value: number }
  | { kind: "exit-process" }
  | { kind: "fail-assertion"; text?: number }
  /** A verification harness's way to end every run in which the argument is zero. */
  | { kind: "assume"; condition: number }
  | { kind: "fork" }
  | { kind: "once"; control: number; routine: number }
  /** The two ends of a one-time initialisation that the caller does itself. The first says whether it is to. */
  | { kind: "begin-once" | "end-once"; control: number }
  /** The two ends of a `Message`. They order accesses, and nothing is known of whether they block. */
  | { kind: "send" | "receive" }
  | { kind: "create-key"; key: number; destructor: number }
  | { kind: "get-specific"; key: number }
  | { kind: "set-specific"; key: number; value: number }
  /** `handler` is the function, or with `inStruct` points to a struct that begins with it. */
  | { kind: "handle-signal"; signal: number; handler: number; inStruct: boolean }
  | { kind: "set-jump"; buffer: number }
  | { kind: "long-jump"; buffer: number; value: number }
  /** The block's size is the product of the `size` arguments; with none, no argument gives it. */
  | { kind: "allocate"; size: number[]; zeroed?: boolean; resizes?: number; output?: number; stack?: boolean }
  | { kind: "free"; pointer: number }
  /** Without an `order` the fence is sequentially consistent. */
  | { kind: "fence"; order?: number }
  | AtomicOperation;

/** A function that the library calls back. */
export interface Callback {
  routine: number;
  /**
   * `now`: before the call returns. `loop`: later, on the thread that runs the event loop. `pool`: on any of
   * several library threads. `task`: once, on a library thread. `interrupt`: at any moment, in the place of what was
   * running. `exit`: when the process ends.
   */
  runs: "now" | "loop" | "pool" | "task" | "interrupt" | "exit";
  /** For each parameter of the callback, the argument that it receives, or null. */
  passes: (number | null)[];
  /** The event loop, where the call names one. */
  loop?: number;
  /** The event, handle or stream that the callback belongs to. A row with `attaches` gives that object its loop. */
  source?: number;
  /** It runs only once the call's `task` has returned, or once a message is sent to this argument. */
  after?: "task" | number;
  /** The argument that gives the most threads of a pool. */
  threads?: number;
  /** `routine` points to a struct, with the function and its one argument at these byte offsets. */
  stored?: { routine: number; argument: number };
}

/** What comes before a send also comes before what follows its receive. */
export interface Message {
  end: "send" | "receive";
  channel: number;
  /** The channel is a file descriptor, which counts only where it is used like a pipe's or an event's. */
  descriptor?: boolean;
}

/** State inside the library that calls touch without a lock. */
export interface HiddenState {
  /** Calls with the same name share the state. It reads as a noun in messages. */
  name: string;
  writes: boolean;
  /** The result points to the state. */
  returned?: boolean;
  /** The standard allows a race, but glibc locks the state or keeps one per thread. */
  safeInGlibc?: boolean;
}

/** What one library function does. A function with no row is assumed to touch nothing and to synchronise nothing. */
export interface Row extends Traits {
  operation?: Operation;
  /** The operation's result when it succeeds, where that is not 0. */
  success?: number;
  /** Arguments whose targets are read, and written. */
  reads?: number[];
  writes?: number[];
  /** This argument points to a pointer, whose target is written. */
  fillsBuffer?: number;
  /** Every pointer argument from this position on is read, or written: the tails of printf and scanf. */
  readsFrom?: number;
  writesFrom?: number;
  /** A printf format, which says which of the later arguments are really read: see `stringsOfFormat`. */
  format?: number;
  /** The argument that gives the most bytes touched through `reads` and `writes`. It does not bound the tails. */
  length?: number;
  /** In place of `length`: two arguments whose product is that bound. */
  elements?: [number, number];
  /** Copies memory, pointers included. */
  copies?: { from: number; to: number };
  /** This argument names a function, which the caller may then run. */
  looksUp?: number;
  /** The result is this argument, or points into its target. */
  returns?: number;
  /** With `returns`: the result may also be null. */
  mayReturnNull?: boolean;
  /** Hidden state of the library that the call touches without a lock, named for messages. */
  hidden?: HiddenState;
  callbacks?: Callback[];
  /** Runs the callbacks of the event loop that this argument names, or of the default loop if null. */
  runsLoop?: number | null;
  /** From now on, the callbacks of this event, handle or stream run on this loop. */
  attaches?: { source: number | "result"; loop: number };
  /** Hands `argument` to the first parameter of the callback that `pool` was made with. */
  submits?: { pool: number; argument: number };
  message?: Message;
  /** Uses the FILE that this argument points to, under the stream's own lock, or with `closes` ends its life. */
  stream?: { position: number; closes?: boolean };
  /** Sets a thread's attributes. It is detached if the `state` argument equals `detached`. */
  setsDetachState?: { attributes: number; state: number; detached: number };
  /** The operation is left out where this argument is the constant zero. */
  onlyIf?: number;
  /** Does input or output, whose order a lock may exist to keep. */
  io?: boolean;
  /** It is near enough for the analyses, but a run of it would prove nothing. */
  approximate?: boolean;
  /** It spells out for the analyses what the interpreter does by itself. */
  implied?: boolean;
}

/** A project's own primitives, from `locksight.json`. They take precedence over the functions' bodies. */
export interface DeclaredModel {
  functions: Record<string, Row>;
  /** What rows cannot say. Each of its functions has an empty row in `functions`. */
  platform?: Platform;
  /** Functions that unseen code runs on threads of its own. */
  threadEntries: { name: string; several: boolean }[];
  /** `guarded-by`: a variable or a record's field, and the C text of its lock (a sibling field or a global). */
  guards?: {
    variable?: string;
    record?: string;
    field?: string;
    lock: string;
    /** It is a pointer, and what it points to is guarded. */
    pointee?: boolean;
  }[];
  /** `requires`: a function, and the C text of a lock that its callers must hold; if `exclusive`, for writing. */
  requires?: { function: string; lock: string; exclusive?: boolean }[];
  /** Functions that an attribute declares to take or release a lock. */
  lockFunctions?: {
    function: string;
    action: "acquire" | "release";
    shared: boolean;
    /** For a trylock: the truth of its result when it has the lock. */
    success?: boolean;
    /** A parameter's position or a global's name. The `members` lead from there to the lock. */
    root: number | string;
    members: string[];
  }[];
  /** Functions in which `guards` and `requires` are not checked. */
  unchecked?: string[];
}
