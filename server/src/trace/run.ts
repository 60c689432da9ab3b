/** What one process did with its locks, in terms of today's source. */
import type { CurrentLine } from "./sources";

export interface Frame extends CurrentLine {
  /** The function or variable, or empty. */
  name: string;
  /** The same for one source line in every run and program. Without a line, the address. */
  key: string;
  /** Such as `libqueue.so+0x11d4`. */
  address: string;
  module: string;
}

/** The innermost frame first. */
export type Stack = Frame[];

export interface Thread {
  /** Its start routine, or `main`. */
  name: string;
  /** The creator, and its segment that ended with the creation. */
  parent?: { thread: Thread; segment: number };
  /** Whom it joined, and its segment that began then. */
  joins: { thread: Thread; segment: number }[];
}

/** One life of a lock. */
export interface Lock {
  /** For a static lock. `within` is its offset in a variable that holds more than the lock. */
  variable?: Frame & { within?: number };
  initialised: Stack;
  taken: Stack[];
  /** The first thread that took it. */
  taker?: Thread;
  /** Several threads took it. */
  shared: boolean;
  /** One thread took it and another released it, so holding it means nothing. */
  loose: boolean;
}

export interface Hold {
  lock: Lock;
  /** Held for reading. */
  shared: boolean;
  segment: number;
  stack: Stack;
}

/** A thread was ready to wait for `inner` while it held `held`. */
export interface Nesting {
  thread: Thread;
  inner: Hold;
  held: Hold[];
  /** A condition wait takes its mutex again. */
  afterWait: boolean;
}

/** A thread asked for a lock that it held, and the call never returned. */
export interface Relock {
  thread: Thread;
  lock: Lock;
  second: Stack;
  first: Stack;
}

export interface Run {
  /** The same for processes that are forks of one program. */
  family: string;
  threads: Thread[];
  locks: Lock[];
  nestings: Nesting[];
  relocks: Relock[];
  /** The budgets that the recorder reached. */
  limits: Set<string>;
  /** Every site was watched, and the trace is whole. */
  complete: boolean;
}

/** Library code has no source, so the first caller that does stands for it. */
export function sourceFrame(stack: Stack): Frame | undefined {
  return stack.find((frame) => frame.at) ?? stack[0];
}

export function isCurrent(stack: Stack): boolean {
  return !stack.some((frame) => frame.outdated);
}

/** Leaves out what was done by code that has changed since. */
export function currentPart(run: Run): Run {
  return {
    ...run,
    nestings: run.nestings.filter(({ inner, held }) => [inner, ...held].every(({ stack }) => isCurrent(stack))),
    relocks: run.relocks.filter(({ first, second }) => isCurrent(first) && isCurrent(second)),
  };
}
