/** What programs customarily do, where nothing proves it. The evidence for a race is weighed with these answers. */
import { soundsLikeBeginning, soundsLikeLifecycle, soundsLikeSetUp, soundsLikeTeardown } from "../../model/names";
import { type OperationEvent, sourcesOf } from "../body/body";
import { isDoneOnce } from "../body/once-only";
import type { Call, Context } from "../contexts/context";
import { callersOf, positionsOf, recurs, type Step } from "../contexts/paths";
import { isAssumed, type Thread } from "../contexts/thread";
import { isOfFamily, lockOf } from "../names/locks";
import { baseOf, rootOf, type Term, UNKNOWN, variableIndices } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Access } from "./accesses";
import { isSibling } from "./guards";
import { isPerThread, type Sameness } from "./identity";

const MAX_SETTER_EVENTS = 16;

function liesInVariable({ ref: { cells } }: Access): boolean {
  return cells[0]?.object.kind === "global" || cells[0]?.object.kind === "hidden";
}

/** The access is probably made before its data is shared, or after. */
export function isSetUpOrTeardown(summaries: Summaries, access: Access, sameness: Sameness): boolean {
  const { event, guards, ownership, ref } = access;
  if (isFirstSetUp(access) || isTeardown(summaries, access)) return true;
  if (sameness === "same") return ownership === "unshared" && !event.life && !liesInVariable(access);
  const { name } = ref.frame.body.cfg;
  if (sameness === "given" || guards.some(isSibling)) return false;
  return soundsLikeTeardown(name) || (event.write && guards.length === 0 && soundsLikeLifecycle(name));
}

/** Unseen code calls back between a registration and a shutdown, which the first thread's own start and end lie outside. */
export function isOutsideOfService(access: Access): boolean {
  const names = positionsOf(access)
    .slice(0, 2)
    .map(({ context }) => context.frame.body.cfg.name);
  return (
    (access.thread.kind === "main" && !recurs(access)) || (access.guards.length === 0 && names.some(soundsLikeTeardown))
  );
}

/** A library's hooks are installed, and its `init` is called, before it is used. */
export function configuresLibrary(access: Access, other: Access): boolean {
  const { thread, event, guards } = access;
  if (!isAssumed(thread) || !isAssumed(other.thread) || !event.write || guards.length > 0) return false;
  const steps = positionsOf(access);
  const isHook = event.type?.kind === "pointer" && event.type.target.kind === "function";
  return soundsLikeSetUp(steps.at(-1)!.context.frame.body.cfg.name) || (isHook && steps.length === 1);
}

/** Lists, queues and the like are everywhere, so that one is like another says little, least of all with unseen callers. */
export function isGenericByKindAlone(summaries: Summaries, access: Access, other: Access, sameness: Sameness): boolean {
  const { ref, thread } = access;
  if ([access, other].some((one) => readsBesideLock(summaries, one, one === access ? other : access))) return false;
  if (sameness === "untold") return !ref.roots.every(({ ground }) => ground);
  return sameness === "alike" && isAssumed(thread) && summaries.owners.isGeneric(ref.location.field?.record);
}

/** It reads without the other's lock, in a function that takes that lock itself, or that a library's user calls. */
function readsBesideLock(summaries: Summaries, { event, guards, ref, context }: Access, other: Access): boolean {
  const isBare = other.guards.every(({ lock }) => !guards.some((own) => isOfFamily(own.lock, lock)));
  if (event.write || other.guards.length === 0 || !isBare) return false;
  const letsGo = ({ operation, object, index }: OperationEvent): boolean =>
    operation.kind === "release" &&
    index < event.index &&
    other.guards.some(({ lock }) => isOfFamily(lock, lockOf(summaries, ref.frame.close(object))));
  return (ref.isFromUser && !context.via) || ref.frame.operations.some(letsGo);
}

/** It is run through a pointer by a thread that serves many. */
export function isTask(access: Access): boolean {
  return positionsOf(access).some(({ context: { via } }) => via?.call.deferred?.length);
}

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
  return isSetter && other.ref.roots.every(({ kind }) => kind === "given");
}

/** Its pointer is the result of a call that takes a lock, as the next item or free slot of a queue is. */
function isDrawn(access: Access): boolean {
  let pointer = baseOf(access.event.address);
  for (let { context } = access; ; context = context.via.context) {
    const { body } = context.frame;
    if (pointer.kind === "load") pointer = baseOf(pointer.base);
    const sources = sourcesOf(body, pointer).map(baseOf);
    const draws = ({ event, callee }: Call): boolean =>
      sources.includes(event.site) && callee !== undefined && callee.frame.isActive;
    if (context.calls.some(draws)) return true;
    if (pointer.kind !== "parameter" || !context.via) return false;
    pointer = baseOf(context.via.call.event.arguments[pointer.index] ?? UNKNOWN);
  }
}

/** Where arguments are known, the joins before a teardown are too. */
function isTeardown({ entries }: Summaries, { event, guards, ref: { frame }, context }: Access): boolean {
  const isUnclear = entries.unseen.size > 0 || !context.entry.exact;
  const clearsAll = event.type?.kind === "record" || event.by !== undefined;
  return isUnclear && event.write && (guards.length === 0 || clearsAll) && soundsLikeTeardown(frame.body.cfg.name);
}

/** Whether two threads of one routine are believed to run at once on one object. */
export function mayMeetItself(summaries: Summaries, a: Access, b: Access): boolean {
  const isInVariable = liesInVariable(a);
  if (isOneAtATime(a.thread, b.thread)) return false;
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
  if (a.thread === b.thread && hasOwnElement(a) && hasOwnElement(b)) return false;
  return isInVariable || isPlain(a.thread) || !isPerThread(summaries, a) || !isPerThread(summaries, b);
}

/** A widely used function writes it under a lock while it sets something up, most likely only the first time. */
function isFirstSetUp({ context, event, guards }: Access): boolean {
  if (!event.write || guards.length === 0 || (context.entry.exact && !isAssumed(context.thread))) return false;
  const isOnce = guards.some(({ hold }) => hold.style === "once");
  const setsUp = ({ context: { frame }, block }: Step): boolean =>
    soundsLikeSetUp(frame.body.cfg.name) || (soundsLikeBeginning(frame.body.cfg.name) && isDoneOnce(frame.body, block));
  return isOnce || positionsOf({ context, event }).some(setsUp);
}

/** A create whose handle has one fixed place is meant to have one thread at a time, however often it is reached. */
function isOneAtATime(a: Thread, b: Thread): boolean {
  if (a.routine !== b.routine || a.kind !== "thread" || b.kind !== "thread") return false;
  const handlesOf = ({ creations }: Thread): (Term | undefined)[] =>
    creations.map(({ context: { frame }, event: { handle, block } }) =>
      handle && !frame.body.blocks[block].loop ? frame.close(handle) : undefined,
    );
  const [first, ...others] = [...handlesOf(a), ...handlesOf(b)];
  return first !== undefined && first.ground && others.every((handle) => handle === first);
}

/** As far as pointers tell, a worker calls the very function that starts and feeds it, since both fill one table's slot. */
export function reentersItsStarter({ context, thread }: Access): boolean {
  const picked = [...callersOf(context)].filter(({ via }) => via?.call.isAmbiguous);
  const isStarter = ({ frame }: Context): boolean =>
    thread.creations.some((creation) =>
      [...callersOf(creation.context)].some((each) => each.frame.body === frame.body),
    );
  return picked.some(isStarter);
}
