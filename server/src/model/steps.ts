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
const ROLE = ["holding", "serial", "interrupt", "owning", "title"] as const;
const LOCK_TRAITS = ["masksInterrupts", "stopsTasks", "spins", "defersFrees", "title"] as const;

/** The keys that each kind of step takes, beside `when`, `unless` and `success`. */
export const STEP_KEYS = {
  lock: ["lock", "recursive", ...LOCK_TRAITS, ...OUTCOME],
  "read-lock": ["lock", ...LOCK_TRAITS, ...OUTCOME],
  unlock: ["lock"],
  "assert-held": ["lock"],
  sleep: ["timeout"],
  "test-context": [],
  "init-lock": ["lock", "recursive"],
  "init-condition": ["condition"],
  wait: ["condition", "lock", ...OUTCOME],
  notify: ["condition"],
  "notify-all": ["condition"],
  "init-semaphore": ["semaphore", "count"],
  take: ["semaphore", ...OUTCOME],
  post: ["semaphore", "latches"],
  destroy: ["object"],
  "create-thread": ["routine", "argument", "arguments", "handle", "title"],
  "join-thread": ["handle", "count", "kills", ...OUTCOME],
  "resume-thread": [],
  "exit-thread": [],
  "exit-process": [],
  "start-scheduler": [],
  once: ["object", "routine"],
  "submit-task": ["routine", "argument", "arguments", ...ROLE],
  "loop-callback": ["routine", "argument", "arguments"],
  "run-loop": [],
  "set-callback": ["object", "routine", "argument", "arguments", "immediate", ...ROLE],
  "start-callback": ["object"],
  "stop-callback": ["object"],
  "register-table": ["object", "argument", ...ROLE],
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

/** The steps that change no lock and no thread, and only tell the checks something. */
export const ANNOTATIONS = ["sleep", "assert-held", "test-context", "stop-callback", "resume-thread"] as const;
/** A `set-callback` tells them something too. */
export type Annotation = (typeof ANNOTATIONS)[number] | "set-callback";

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
  /** What the holder has found is not freed or reused until it lets go, as with RCU. */
  defersFrees?: boolean;
  /** What the platform calls such a lock, as in "spinlock". */
  title?: string;
}

/** What the row of a step says beyond its operation. */
export interface Traits extends LockTraits {
  /** The platform's function. */
  api?: string;
  /** As the platform says. */
  firmware?: boolean;
  /** Of the routine that it starts. One that is `offered` stands in a table, and runs only if somebody calls it. */
  role?: Role & { offered?: boolean; firmware?: boolean };
  /** The lock only stands for the way in which the platform runs a callback. */
  isOfRole?: boolean;
  /** As its step says. */
  kills?: boolean;
  /** Its time-out is chosen at run time, so it may be 0. */
  mayNotWait?: boolean;
  /** The function is meant for interrupt handlers. */
  isForHandlers?: boolean;
  /** For an `annotation`: which step it is. The object of `set-callback` and `stop-callback` is the routine. */
  tells?: Annotation;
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
  /** The join ends the thread, and so does not wait for it. */
  kills?: boolean;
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

/** Tells the functions that run in a role. It has one of `name`, `calling` and `member`; in these, `*` is any text. */
export interface HandlerRule extends Role {
  /** The hardware or the platform calls it by this name, unless the program does. */
  name?: string;
  /** It calls such a function, which is only meant for handlers. */
  calling?: string;
  /** A static table holds it in this member, written as `struct.member`. */
  member?: string;
}

export interface Platform {
  /** That of its fallback header, if it is recognised by what the code includes. */
  name: string;
  functions: Steps;
  /** By a struct's name: what happens to each static variable of that type, as argument 1, before anything runs. */
  objects?: Steps;
  /** The functions that run without a call that says so. */
  handlers?: HandlerRule[];
  /** The functions that can stand in the place of `main`. The names within one entry run in turn. */
  main?: string[];
  /** All that can wake a thread is a step of the program, so the explorer may run it. */
  explorable?: boolean;
  /** Its programs are firmware or drivers, whose modules do not promise that any thread may call them at any time. */
  firmware?: boolean;
}

/** Gives the same steps to each of the names, which are separated by white space. */
export function does(names: string, ...steps: Step[]): Steps {
  const list = names.trim().split(/\s+/);
  return Object.fromEntries(list.map((name) => [name, steps]));
}

export function argumentsOf({ argument, arguments: list }: Step): Operand[] {
  return list ?? (argument === undefined ? [] : [argument]);
}

/** Undefined for a step that says nothing of how its routine runs. */
export function roleIn({ holding, serial, interrupt, title, owning }: Role): Role | undefined {
  const entries = Object.entries({ holding, serial, interrupt, title, owning }).filter(([, value]) => value);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Ends the symbol of a lock that no code can take, and that only keeps the callbacks of a role apart. */
export const ROLE_LOCK = "@role";
