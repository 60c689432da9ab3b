/**
 * Locking that a program can switch off: `if (lock) take(lock)`, or a wrapper that first looks at an option. It is off
 * only where there are no threads, so the way round the lock is not followed. Nor is that round `if (thread) join(thread)`.
 */
import type { Body, Event } from "../body/body";
import { decidingEdges, dominates } from "../body/dominance";
import { baseOf, contains, type Term, testedForZero } from "../terms";

export interface LockStep {
  lock: Term;
  takes: boolean;
}

/** The way round an optional lock or unlock. */
export interface Skip {
  to: number;
  /** The lock, if a local says whether the function has taken it: only a path that holds it is bound to unlock. */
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
      if ((!isOfLock && !isOption) || !goesRound(body, successors[to === successors[0] ? 1 : 0])) break;
      const [{ lock, takes }] = stepsOf(event);
      skips.set(from, {
        to: successors[to === successors[0] ? 1 : 0],
        unlocks: takes || !takesAny || tested.value.kind === "load" ? undefined : lock,
      });
    }
  }
  return skips;
}

/** By block: the way round a join that is made wherever there is a thread, as its handle or a flag beside it tells. */
export function optionalJoinSkips(body: Body, handlesOf: (event: Event) => Term[]): Map<number, Skip> {
  const skips = new Map<number, Skip>();
  for (const event of body.events) {
    const handles = handlesOf(event);
    const [edge] = handles.length > 0 ? decidingEdges(body, event.block) : [];
    if (!edge) continue;
    const { exit, successors, loop } = body.blocks[edge.from];
    const tested = exit.kind === "branch" ? testedForZero(exit.condition) : undefined;
    const other = successors[edge.to === successors[0] ? 1 : 0];
    if (!tested || (edge.to === successors[0]) !== tested.holdsIfSet || !goesRound(body, other)) continue;
    const { value } = tested;
    const isBeside = (handle: Term): boolean =>
      value.kind === "load" && (value.base === handle || (!handle.ground && baseOf(value.base) === baseOf(handle)));
    const staysInLoop = !loop || loop.blocks.has(other);
    if (staysInLoop && handles.some((handle) => contains(handle, value) || isBeside(handle)))
      skips.set(edge.from, { to: other });
  }
  return skips;
}

/** The block has no code that only the way round would run. */
function goesRound({ blocks }: Body, block: number): boolean {
  const { predecessors, events, exit } = blocks[block];
  return predecessors.length > 1 || (events.length === 0 && exit.kind !== "branch" && exit.kind !== "switch");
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
