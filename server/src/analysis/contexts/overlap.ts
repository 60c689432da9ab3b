/** Whether two moments of threads can coincide, as far as create and join tell. */
import { type Children, hasThreads } from "../flow/children";
import type { Context } from "./context";
import { isAssumed, isRunning, isSeveral, type Thread } from "./thread";
import { derive, type Derived } from "../tracking";
import { obtain } from "../../../../shared/src/collections";
import { entryOf } from "./paths";

/** The part of a moment that thread order looks at. */
export interface Stage {
  thread: Thread;
  phase: Children;
}

/** Whether the last thread of a line of descent may be alive when the parent of the first is in this phase. */
function isAlive(phase: Children, [child, ...descendants]: Thread[]): boolean {
  if (isRunning(phase, child)) return true;
  const started = phase.started.some((each) => each.name === child.child);
  return started && descendants.some((thread) => thread.outlivesParent);
}

function isUnseen(thread: Thread): boolean {
  return isAssumed(thread) || thread.kind === "declared";
}

/** It runs beside the first thread, although that has not started it. */
function isUnbounded({ kind }: Thread, phase: Children): boolean {
  return kind === "declared" || (kind === "callback" && phase.started.length > 0);
}

/** The first thread has started neither the thread nor any that leads to it. Signal handlers are not believed to. */
function isBeforeAllStarts({ thread: first, phase }: Stage, thread: Thread): boolean {
  if (first.kind !== "main" || thread === first) return false;
  const ancestors = new Set([thread]);
  for (const each of ancestors) {
    if (each.kind === "declared" || (each.kind === "callback" && hasThreads(phase))) return false;
    if (phase.started.some((child) => child.name === each.child)) return false;
    for (const parent of [each.parent!, ...each.otherParents])
      if (parent !== first && parent.kind !== "signal") ancestors.add(parent);
  }
  return true;
}

/** With `oneFamily`, both are known to descend from the same instance of their common ancestor. */
export function mayOverlap(a: Stage, b: Stage, oneFamily = false): boolean {
  const [first, second] = [a.thread.lineage, b.thread.lineage];
  let common = 0;
  while (common < first.length && first[common] === second[common]) common++;
  // After a fork a thread shares memory only with the threads that it starts from then on.
  if ((a.phase.forked && first.length > common) || (b.phase.forked && second.length > common)) return false;
  if (!oneFamily && isSeveral(first[common - 1]) && !a.phase.forked && !b.phase.forked) return true;

  const [left, right] = [first.slice(common), second.slice(common)];
  if (left.length === 0 && right.length === 0) return false;
  if (left.some(hasOtherParents) || right.some(hasOtherParents))
    return !isBeforeAllStarts(a, b.thread) && !isBeforeAllStarts(b, a.thread);
  if (left.length === 0) return isUnbounded(right[0], a.phase) || isAlive(a.phase, right);
  if (right.length === 0) return isUnbounded(left[0], b.phase) || isAlive(b.phase, left);
  if (isUnseen(left[0]) || isUnseen(right[0])) return true;
  const find = (): boolean =>
    startsBeside(left, right) || startsBeside(right, left) || haveSeparateEntries(left[0], right[0]);
  return derive(
    obtain(cousins, a.thread, () => new Map()),
    b.thread,
    find,
  );
}

/** For two threads of which neither descends from the other: whether they overlap. */
const cousins = new WeakMap<Thread, Map<Thread, Derived<boolean>>>();

function hasOtherParents(thread: Thread): boolean {
  return thread.hasOtherParents;
}

/** One create that may start either routine starts only one of them at a time. */
function startsBeside(one: Thread[], other: Thread[]): boolean {
  return one[0].startPhases.some((phase) => isAlive(phase, other));
}

/** A library's constructors are walked one by one, so neither of two threads that they start sees the other. */
function haveSeparateEntries(a: Thread, b: Thread): boolean {
  const starterOf = ({ creations: [first] }: Thread): Context | undefined => first && entryOf(first.context);
  return a.parent?.kind === "main" && starterOf(a) !== starterOf(b);
}
