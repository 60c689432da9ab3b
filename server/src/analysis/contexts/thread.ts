/** Threads, and whether two moments of them can coincide as far as create and join tell. */
import type { SymbolId } from "../../frontend/cfg";
import type { SpawnEvent } from "../body/body";
import { obtain } from "../collections";
import { type Children, nameOfChild } from "../flow/children";
import type { Term } from "../terms";
import type { Context, Moment } from "./context";

export interface Thread {
  /** Unique in a program. */
  key: string;
  /** `library` stands for the threads of a library's users, and `declared` for those that the project names. */
  kind: "main" | "thread" | "pool" | "signal" | "library" | "declared";
  routine: SymbolId;
  /** Where the routine is a trampoline: the function that it calls, and the calls that started this thread. */
  task?: { symbol: SymbolId; path: readonly Term[] };
  parent: Thread | undefined;
  /** What its parent's `Children` call it. */
  child: string;
  /** The rest is set by each walk. */
  creations: Moment<SpawnEvent>[];
  entries: Context[];
  contexts: Context[];
  /** One parent may have two of it running. */
  repeated: boolean;
  /** It may still run after its parent has ended. */
  outlivesParent: boolean;
}

/** The part of a moment that thread order looks at. */
export interface Stage {
  thread: Thread;
  phase: Children;
}

const lineages = new WeakMap<Thread, Thread[]>();

export function isSeveral(thread: Thread | undefined): boolean {
  return thread !== undefined && (thread.repeated || isSeveral(thread.parent));
}

/** From the first thread down to this one. */
export function lineageOf(thread: Thread): Thread[] {
  return obtain(lineages, thread, () => (thread.parent ? [...lineageOf(thread.parent), thread] : [thread]));
}

export function isRunning(phase: Children, thread: Thread): boolean {
  return phase.started.some((child) => child.running && nameOfChild(child) === thread.child);
}

/** Whether the last thread of a line of descent may be alive when the parent of the first is in this phase. */
function isAlive(phase: Children, [child, ...descendants]: Thread[]): boolean {
  if (isRunning(phase, child)) return true;
  const started = phase.started.some((each) => nameOfChild(each) === child.child);
  return started && descendants.some((thread) => thread.outlivesParent);
}

function isUnseen(thread: Thread): boolean {
  return thread.kind === "library" || thread.kind === "declared";
}

/** With `oneFamily`, both are known to descend from the same instance of their common ancestor. */
export function mayOverlap(a: Stage, b: Stage, oneFamily = false): boolean {
  const [first, second] = [lineageOf(a.thread), lineageOf(b.thread)];
  let common = 0;
  while (common < first.length && first[common] === second[common]) common++;
  const [left, right] = [first.slice(common), second.slice(common)];
  // After a fork a thread shares memory only with the threads that it starts from then on.
  if ((a.phase.forked && left.length > 0) || (b.phase.forked && right.length > 0)) return false;
  if (!oneFamily && isSeveral(first[common - 1]) && !a.phase.forked && !b.phase.forked) return true;

  if (left.length === 0 && right.length === 0) return false;
  if (left.length === 0) return right[0].kind === "declared" || isAlive(a.phase, right);
  if (right.length === 0) return left[0].kind === "declared" || isAlive(b.phase, left);
  if (isUnseen(left[0]) || isUnseen(right[0])) return true;
  // One create that may start either routine starts only one of them at a time.
  const startsBeside = (one: Thread[], other: Thread[]): boolean =>
    one[0].creations.some(({ phase }) => isAlive(phase, other));
  return startsBeside(left, right) || startsBeside(right, left) || haveSeparateEntries(left[0], right[0]);
}

/** A library's constructors are walked one by one, so neither of two threads that they start sees the other. */
function haveSeparateEntries(a: Thread, b: Thread): boolean {
  const entryOf = ({ creations }: Thread): Context | undefined => {
    let context = creations.at(0)?.context;
    while (context?.via) context = context.via.context;
    return context;
  };
  return a.parent?.kind === "main" && entryOf(a) !== entryOf(b);
}
