/** When programs customarily have their data to themselves: while they set it up, and while they tear it down. */
import {
  soundsLikeBeginning,
  soundsLikeLifecycle,
  soundsLikeLoading,
  soundsLikeSetUp,
  soundsLikeTeardown,
} from "../../model/names";
import { testForOnce } from "../body/once-only";
import type { Frame } from "../contexts/frame";
import { entryOf, onWayIn, positionsOf, recurs } from "../contexts/paths";
import { isAssumed, isRunning } from "../contexts/thread";
import type { Summaries } from "../summaries/summaries";
import type { Access } from "./accesses";
import { liesInVariable } from "./customs";
import type { Evidence } from "./evidence";
import { isSibling } from "./guards";
import { keepsGuard } from "./inferred-guards";

/** The access is probably made before its data is shared, or after. */
export function isSetUpOrTeardown(summaries: Summaries, access: Access, { sameness, guard }: Evidence): boolean {
  const { event, guards, ownership, ref } = access;
  if (isFirstSetUp(access) || undoesSetUp(access) || isTeardown(summaries, access)) return true;
  if (sameness === "same") return ownership === "unshared" && !event.life && !liesInVariable(access);
  const { name } = ref.frame.body.cfg;
  if (sameness === "given" || guards.some(isSibling)) return false;
  const isBare = guards.length === 0 || (guard !== undefined && !keepsGuard(access, guard));
  return soundsLikeTeardown(name) || (event.write && isBare && soundsLikeLifecycle(name));
}

/**
 * A function that makes or destroys an object for a library's user has that to itself, apart from the threads that it
 * starts on the way.
 */
export function isBeforeUse(access: Access, other: Access): boolean {
  const { thread, ref, guards, phase } = access;
  const isMaking = thread.kind === "lifecycle" || (isAssumed(thread) && ref.isNew);
  if (!isMaking || liesInVariable(access) || guards.length > 0) return false;
  return !other.thread.lineage.some((each) => each.parent === thread && isRunning(phase, each));
}

/** A widely used function writes it under a lock while it sets something up, most likely only the first time. */
function isFirstSetUp({ context, event, guards }: Access): boolean {
  if (!event.write || guards.length === 0 || (context.entry.exact && !isAssumed(context.thread))) return false;
  const isOnce = guards.some(({ hold }) => hold.style === "once");
  return isOnce || setsUp(context.frame, event.block) || isCalledInSetUp(context);
}

function setsUp({ body }: Frame, block: number): boolean {
  return (
    soundsLikeSetUp(body.cfg.name) || (soundsLikeBeginning(body.cfg.name) && testForOnce(body, block) !== undefined)
  );
}

const isCalledInSetUp = onWayIn(({ context, call }) => setsUp(context.frame, call.event.block));

/** A function that sets something up takes it down again if that fails, before anybody has used it. */
function undoesSetUp({ event, ref: { frame } }: Access): boolean {
  if (event.life !== "destroy") return false;
  const hasMadeIt = frame.body.events.some(
    (each) => each.kind === "access" && each.life === "init" && each.address === event.address,
  );
  return hasMadeIt && soundsLikeSetUp(frame.body.cfg.name);
}

/** Where arguments are known, the joins before a teardown are too. */
function isTeardown({ entries }: Summaries, { event, guards, ref: { frame }, context }: Access): boolean {
  const isUnclear = entries.unseen.size > 0 || !context.entry.exact;
  const clearsAll = event.type?.kind === "record" || event.by !== undefined;
  return isUnclear && event.write && (guards.length === 0 || clearsAll) && soundsLikeTeardown(frame.body.cfg.name);
}

/** A plug-in has nothing else to do while its host loads or unloads it. */
export function isLoading(access: Access): boolean {
  return access.guards.length === 0 && soundsLikeLoading(entryOf(access.context).frame.body.cfg.name);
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
