/** What programs customarily do, where nothing proves it. The evidence for a race is weighed with these answers. */
import { soundsLikeLifecycle, soundsLikeSetUp, soundsLikeTeardown } from "../../model/names";
import { callersOf } from "../contexts/paths";
import { isAssumed, type Thread } from "../contexts/thread";
import { baseOf, rootOf, type Term, variableIndices } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Access } from "./accesses";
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
  return sameness !== "given" && event.write && guards.length === 0 && soundsLikeLifecycle(ref.frame.body.cfg.name);
}

/**
 * With no lock to show intent, objects are mostly handed from one thread to the next. That is not so where a small
 * function of a library sets a member of what its own thread was given, or where the way to the object is short.
 */
export function isPlainlyShared(access: Access, other: Access): boolean {
  const { ref, event, thread } = access;
  if (!isAssumed(thread)) return ref.frame.exact || isAssumed(other.thread);
  const isSetter =
    event.write && event.value !== undefined && event.value.open && ref.frame.body.events.length <= MAX_SETTER_EVENTS;
  return isSetter && other.ref.roots.every(({ kind }) => kind === "given");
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
  return isOnce || [...callersOf(context)].some(({ frame }) => soundsLikeSetUp(frame.body.cfg.name));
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
