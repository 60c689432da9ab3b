/** Which objects the threads of a program customarily share, where nothing proves it. */
import { obtain } from "../../../../shared/src/collections";
import { type OperationEvent, sourcesOf } from "../body/body";
import { decidingEdges, dominates } from "../body/dominance";
import type { Call, Context, Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { callersOf, onWayIn, positionsOf, recurs } from "../contexts/paths";
import { isAssumed, type Thread } from "../contexts/thread";
import { rootsOf } from "../memory/roots";
import { isOfFamily, lockOf } from "../names/locks";
import type { Address } from "../pointers/memory";
import type { Summaries } from "../summaries/summaries";
import { baseOf, type Leaf, rootOf, type Term, testedForZero, UNKNOWN, variableIndices } from "../terms";
import { derive, type Derived } from "../tracking";
import type { Access } from "./accesses";
import type { Guard } from "./guards";
import { isPerThread, type Sameness } from "./identity";
import { Annex } from "../annex";

const MAX_SETTER_EVENTS = 16;

export function liesInVariable({ ref: { cells } }: Access): boolean {
  return cells[0]?.object.kind === "global" || cells[0]?.object.kind === "hidden";
}

/**
 * Lists, queues and the like are everywhere, so that one is like another says little, least of all with unseen callers.
 * And a function that writes an object without ever touching its lock is mostly filling in a new one.
 */
export function isAlikeByChance(summaries: Summaries, access: Access, other: Access, sameness: Sameness): boolean {
  const { ref, thread, event } = access;
  if (readsBesideLock(summaries, access, other) || readsBesideLock(summaries, other, access)) return false;
  if (sameness === "untold") return !ref.roots.every(({ ground }) => ground);
  if (sameness !== "alike") return false;
  if (isAssumed(thread) && summaries.owners.isGeneric(ref.location.field?.record)) return true;
  if (event.write && lacksLocksOf(access, other) && isOfWorkingCopy(summaries, access)) return true;
  if (!event.write || ref.frame.exact || ref.step !== 0 || !lacksLocksOf(access, other)) return false;
  return positionsOf(access).every(({ context }) => unlocksOf(summaries, context.frame, other).length === 0);
}

/**
 * Its object is found from the thread's own stack: a callee has just handed it out, or it is part of a copy that is built
 * under a lock of its own.
 */
function isOfWorkingCopy(summaries: Summaries, access: Access): boolean {
  let {
    context,
    ref: { roots },
  } = access;
  const isApart = access.guards.length > 0;
  for (let { via } = context; isApart && via && roots.every(({ kind }) => kind === "parameter"); via = context.via) {
    const { arguments: values } = via.call.event;
    context = via.context;
    const { close } = context.frame;
    roots = roots.flatMap((root) => rootsOf(summaries, close(values[(root as Leaf).index] ?? UNKNOWN), close));
  }
  return roots.every(({ kind }) => kind === "local");
}

function lacksLocksOf({ guards }: Access, other: Access): boolean {
  const isHeld = ({ lock }: Guard): boolean => guards.some((own) => isOfFamily(own.lock, lock));
  return other.guards.length > 0 && !other.guards.some(isHeld);
}

/** Where a function lets go of a lock like one that the other access holds. */
function unlocksOf(summaries: Summaries, frame: Frame, { guards }: Access): OperationEvent[] {
  return frame.operations.filter(({ operation, object }) => {
    const released = operation.kind === "release" && lockOf(summaries, frame.close(object));
    return released && guards.some(({ lock }) => isOfFamily(lock, released));
  });
}

/** It reads without the other's lock, in a function that has just held that lock, or that a library's user calls. */
function readsBesideLock(summaries: Summaries, access: Access, other: Access): boolean {
  const { event, ref, context } = access;
  if (event.write || !lacksLocksOf(access, other)) return false;
  const hasLetGo = unlocksOf(summaries, ref.frame, other).some(({ index }) => index < event.index);
  return hasLetGo || (ref.isFromUser && !context.via);
}

/**
 * Pointers that pass through widely used functions merge, until different objects seem to be one. So they are trusted
 * only where they start at a variable, or where the calls to both accesses are few.
 */
export function isEasilyFollowed(access: Access, other: Access): boolean {
  const pair = [access.ref, other.ref];
  return pair.every(({ frame }) => frame.exact) || pair.every(({ roots }) => roots.every(({ ground }) => ground));
}

/** It is run through a pointer by a thread that serves many. */
export function isTask({ context }: Access): boolean {
  return isDeferred(context);
}

const isDeferred = onWayIn(({ call }) => Boolean(call.deferred?.length));

/**
 * With no lock to show intent, objects are mostly handed from one thread to the next. That is not so where a small
 * function of a library sets a member of what its own thread was given, or where the way to the object is short.
 */
export function isPlainlyShared(access: Access, other: Access): boolean {
  const { ref, event, thread } = access;
  if (isDrawn(access)) return false;
  if (!isAssumed(thread)) return ref.frame.exact || isAssumed(other.thread);
  const isSetter =
    event.write && event.value !== undefined && event.value.open && ref.frame.body.events.length <= MAX_SETTER_EVENTS;
  const isSurelyUsed = positionsOf(other).every(({ context }) => !context.via?.call.isAmbiguous);
  return (
    isSetter &&
    isSurelyUsed &&
    recurs(other) &&
    !looksFirst(access) &&
    other.ref.roots.every(({ kind }) => kind === "given")
  );
}

/** It is made only after a test of another member of its object, as a setter's is that refuses while a thread runs. */
function looksFirst({ ref: { frame }, event }: Access): boolean {
  const isMember = (part: Term): boolean =>
    part.kind === "load" && part.base !== event.address && baseOf(part.base) === baseOf(event.address);
  return decidingEdges(frame.body, event.block).some(({ from }) => {
    const { exit, successors } = frame.body.blocks[from];
    const test = exit.kind === "branch" ? testedForZero(exit.condition) : undefined;
    if (!test || !isMember(test.value)) return false;
    return dominates(frame.body, successors[test.holdsIfSet ? 1 : 0], event.block);
  });
}

/** Its pointer is the result of a call that takes a lock, as the next item or free slot of a queue is. */
function isDrawn({ context, event }: Access): boolean {
  return isDrawnIn(context, baseOf(event.address));
}

const drawn = new Annex<Context, Map<Term, Derived<boolean>>>();

function isDrawnIn(context: Context, base: Term): boolean {
  const find = (): boolean => {
    const pointer = base.kind === "load" ? baseOf(base.base) : base;
    const sources = sourcesOf(context.frame.body, pointer).map(baseOf);
    const draws = ({ event, callee }: Call): boolean =>
      sources.includes(event.site) && callee !== undefined && callee.frame.isActive;
    if (sources.some(({ kind }) => kind === "result") && context.calls.some(draws)) return true;
    if (pointer.kind !== "parameter" || !context.via) return false;
    return isDrawnIn(context.via.context, baseOf(context.via.call.event.arguments[pointer.index] ?? UNKNOWN));
  };
  return derive(
    obtain(drawn, context, () => new Map()),
    base,
    find,
  );
}

/** Whether two threads of one routine are believed to run at once on one object. */
export function mayMeetItself(summaries: Summaries, a: Access, b: Access): boolean {
  const isInVariable = liesInVariable(a);
  const isPlain = ({ creations }: Thread): boolean =>
    creations.every(
      ({ context: { entry } }) =>
        entry.exact && summaries.graph.runsOnce(entry.adoptions.at(-1)?.caller.symbol ?? entry.symbol),
    );
  // One for each of several parents, each of which mostly has an object of its own and a turn of its own.
  if (a.thread === b.thread && !a.thread.repeated && !(isInVariable && isPlain(a.thread))) return false;
  const hasOwnElement = ({ ref }: Access): boolean => {
    const base = rootOf(ref.address);
    const index = base.kind === "given" ? variableIndices(base.base).at(0) : undefined;
    const body = index?.kind === "merge" ? summaries.bodies.get(index.owner) : undefined;
    const loop = body?.loops.find(({ counter }) => counter?.term === index);
    const comesAgain = loop && (loop.parent !== undefined || body!.loops.some(({ parent }) => parent === loop));
    return (
      index !== undefined &&
      index.kind !== "operation" &&
      !comesAgain &&
      !ref.leavesElement &&
      base === baseOf(ref.address)
    );
  };
  // What a thread makes, keeps in a structure and takes out again has mostly never left it.
  if (a.ownership === "published" && b.ownership === "taken") return false;
  const hasOwnItem = (access: Access): boolean =>
    isTask(access) &&
    baseOf(access.ref.address).kind === "given" &&
    !access.ref.cells.some(({ object }) => summaries.graph.isSingle(object));
  if (hasOwnItem(a) && hasOwnItem(b) && a.guards.length + b.guards.length === 0) return false;
  if (a.thread === b.thread && hasOwnElement(a) && hasOwnElement(b)) return false;
  return isInVariable || isPlain(a.thread) || !isPerThread(summaries, a) || !isPerThread(summaries, b);
}

/** As far as pointers tell, a worker calls the very function that starts and feeds it, since both fill one table's slot. */
export function reentersItsStarter({ context }: Access): boolean {
  return hasPickedStarter(context);
}

const hasPickedStarter = onWayIn(({ call }, { frame, thread }) => {
  const startsIt = (creation: Moment): boolean =>
    [...callersOf(creation.context)].some((each) => each.frame.body === frame.body);
  return call.isAmbiguous && thread.creations.some(startsIt);
});

/** Its pointer may also lead to a block that the other's does not, so that they meet in this object is a guess. */
export function mayLeadElsewhere({ ref: { cells, event } }: Access, other: Access): boolean {
  const isElsewhere = ({ object }: Address): boolean =>
    object.kind === "heap" && !other.ref.cells.some((each) => each.object === object);
  return cells.length > 1 && baseOf(event.address).kind !== "merge" && cells.some(isElsewhere);
}
