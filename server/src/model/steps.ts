/**
 * The vocabulary in which platforms, and `locksight.json`, say what a function does: a list of steps. A step says more
 * than a row can, since it may name a member or a lock that is no argument, and depend on what a handle is. Each call is
 * replaced by its steps after linking. Arguments count from 1 here, as in GCC's attributes.
 */
import type { AtomicAction, AtomicOperation } from "./operations";

/** Stands for the call's result where an operand is expected. */
export const RESULT = "result";

/** An argument; `RESULT`; the name of an object of the platform's own; a number; or what an argument points to. */
export type Operand = number | string | { constant: number } | { argument: number; member?: string };

/** About an argument, or a member of what it points to. With no other key: the call has that argument. */
export interface Condition {
  argument: number;
  member?: string;
  /** The argument is a handle that an `allocate` step `makes` as this. */
  is?: string;
  equals?: number;
  hasBits?: number;
}

const OUTCOME = ["success", "failure", "busy", "timeout"] as const;
const ROLE = ["holding", "serial", "interrupt"] as const;

/** The keys that each kind of step takes, beside `when`, `unless` and `success`. */
export const STEP_KEYS = {
  lock: ["lock", "recursive", "masksInterrupts", ...OUTCOME],
  "read-lock": ["lock", "masksInterrupts", ...OUTCOME],
  unlock: ["lock"],
  "init-lock": ["lock", "recursive"],
  "init-condition": ["condition"],
  wait: ["condition", "lock", ...OUTCOME],
  notify: ["condition"],
  "notify-all": ["condition"],
  "init-semaphore": ["semaphore", "count"],
  take: ["semaphore", ...OUTCOME],
  post: ["semaphore", "latches"],
  destroy: ["object"],
  "create-thread": ["routine", "argument", "arguments", "handle"],
  "join-thread": ["handle", "count", ...OUTCOME],
  "exit-thread": [],
  "exit-process": [],
  "start-scheduler": [],
  once: ["object", "routine"],
  "submit-task": ["routine", "argument", "arguments", ...ROLE],
  "loop-callback": ["routine", "argument", "arguments"],
  "run-loop": [],
  "set-callback": ["object", "routine", "argument", "arguments", "immediate", ...ROLE],
  "start-callback": ["object"],
  "register-table": ["object"],
  allocate: ["size", "count", "zeroed", "makes", "handle"],
  deallocate: ["pointer"],
  access: ["reads", "writes", "size"],
  copy: ["from", "to"],
  keep: ["object", "value"],
  fetch: ["object"],
  atomic: ["object", "action", "value", "expected", "returns"],
  return: ["value"],
  opaque: [],
} as const satisfies Record<string, readonly string[]>;

export type StepKind = keyof typeof STEP_KEYS;

/** How a platform runs a callback. Without any of these it may run beside everything, itself included. */
export interface Role {
  /** A lock of the platform's own, which keeps it apart from the other callbacks that run with it. */
  holding?: string;
  /** It never runs beside itself. */
  serial?: boolean;
  /** It preempts tasks and must not sleep. A `"soft"` one, such as a tasklet, is itself preempted by the others. */
  interrupt?: boolean | "soft";
  /** What the platform calls such a routine, as in "work item". */
  title?: string;
  /** It sets a device up or takes it down, and has it to itself meanwhile. */
  owning?: boolean;
}

/** What holding a lock means, beside keeping its other takers out. */
export interface LockTraits {
  /** No handler interrupts the holder. */
  masksInterrupts?: boolean | "soft";
  /** No other task runs at all. */
  stopsTasks?: boolean;
  /** The holder must not sleep, and those who wait for it do not. */
  spins?: boolean;
  /** What the platform calls such a lock, as in "spinlock". */
  title?: string;
}

/** What the row of a step says beyond its operation. */
export interface Traits extends LockTraits {
  /** The platform's function. */
  api?: string;
  /** Of the routine that it starts. */
  role?: Role;
  /** The lock only stands for the way in which the platform runs a callback. */
  isOfRole?: boolean;
  /** For an `annotation`: the thread may sleep, claims to hold the lock, or waits until the routine is not running. */
  tells?: "sleeps" | "holds" | "stops";
}

/** docs/platforms.md says what each key means for each kind. An object that is left out is argument 1. */
export interface Step extends Role, LockTraits {
  kind: StepKind;
  when?: Condition;
  unless?: Condition;

  lock?: Operand;
  condition?: Operand;
  semaphore?: Operand;
  object?: Operand;
  handle?: Operand;
  pointer?: Operand;
  routine?: Operand;
  argument?: Operand;
  arguments?: Operand[];
  value?: Operand;
  expected?: Operand;
  count?: Operand;
  size?: Operand;
  from?: Operand;
  to?: Operand;
  reads?: Operand[];
  writes?: Operand[];

  /** The result when the step succeeds; 0 unless given. */
  success?: number | "unknown";
  failure?: number;
  /** In place of `failure`, when the time-out is 0. */
  busy?: number;
  /** The argument that says how long to wait. All ones is for ever. */
  timeout?: number;

  recursive?: boolean;
  /** One post lets every later take pass. */
  latches?: boolean;
  /** `start-callback` calls it, and does not hand it to another thread. */
  immediate?: boolean;
  zeroed?: boolean;
  makes?: string;
  action?: AtomicAction;
  returns?: AtomicOperation["returns"];
}

export type Steps = Record<string, Step[]>;

export interface Platform {
  /** That of its fallback header, if it is recognised by what the code includes. */
  name: string;
  functions: Steps;
  /** By a struct's name: what happens to each static variable of that type, as argument 1, before anything runs. */
  objects?: Steps;
  /** The functions that the hardware or the platform calls by their names, in which `*` stands for any text. */
  handlers?: (Role & { name: string })[];
  /** The functions that can stand in the place of `main`. */
  main?: string[];
  /** All that can wake a thread is a step of the program, so the explorer may run it. */
  explorable?: boolean;
}

/** Gives the same steps to each of the names, which are separated by white space. */
export function does(names: string, ...steps: Step[]): Steps {
  const list = names.trim().split(/\s+/);
  return Object.fromEntries(list.map((name) => [name, steps]));
}

export function argumentsOf({ argument, arguments: list }: Step): Operand[] {
  return list ?? (argument === undefined ? [] : [argument]);
}
