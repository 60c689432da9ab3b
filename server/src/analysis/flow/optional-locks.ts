/**
 * Locking that a program can switch off: `if (lock) take(lock)`, or a wrapper that first looks at an option. It is off
 * only where there are no threads, so the way round the lock is not followed.
 */
import type { Body, Event } from "../body/body";
import { decidingEdges, dominates } from "../body/dominance";
import { contains, type Term, testedForZero } from "../terms";

export interface LockStep {
  lock: Term;
  takes: boolean;
}

/** The way round an optional lock or unlock. */
export interface Skip {
  to: number;
  /** The lock, if it is one that the function takes itself: only a path that holds it is bound to unlock. */
  unlocks?: Term;
}

type StepsOf = (event: Event) => LockStep[];

/** A function with more events than this does more than lock. */
const MAX_WRAPPER_EVENTS = 12;

/** By block. */
export function optionalLockSkips(body: Body, stepsOf: StepsOf): Map<number, Skip> {
  const skips = new Map<number, Skip>();
  const locking = body.events.filter((event) => stepsOf(event).length > 0);
  const takesAny = locking.flatMap(stepsOf).some(({ takes }) => takes);
  const isWrapper = locking.length === 1 && body.events.length <= MAX_WRAPPER_EVENTS;
  for (const event of locking) {
    const used = [...stepsOf(event).map(({ lock }) => lock), ...(event.kind === "call" ? [event.callee] : [])];
    for (const { from, to } of decidingEdges(body, event.block)) {
      const { exit, successors } = body.blocks[from];
      const tested = exit.kind === "branch" ? testedForZero(exit.condition) : undefined;
      if (!tested || !onlyLocks(body, to, event)) break;
      const isPresent = (to === successors[0]) === tested.holdsIfSet;
      const isOfLock = isPresent && used.some((term) => contains(term, tested.value));
      const isOption = isWrapper && tested.value.kind === "load" && body.cfg.resultType.kind !== "pointer";
      if (!isOfLock && !isOption) break;
      const [{ lock, takes }] = stepsOf(event);
      skips.set(from, { to: successors[to === successors[0] ? 1 : 0], unlocks: takes || !takesAny ? undefined : lock });
    }
  }
  return skips;
}

/** The blocks that `start` leads to and that have no other way in do nothing but the one lock operation. */
function onlyLocks(body: Body, start: number, step: Event): boolean {
  const isPartOfStep = (event: Event): boolean =>
    event === step || (event.kind === "access" && !event.write) || (event.kind === "call" && event.index > step.index);
  const region = new Set([start]);
  for (const block of region) {
    const { events, successors } = body.blocks[block];
    if (region.size > MAX_WRAPPER_EVENTS || !events.every(isPartOfStep)) return false;
    for (const next of successors) if (dominates(body, start, next)) region.add(next);
  }
  return true;
}
