/** Weighs what is known for and against a candidate race. Nothing else decides between `likely` and `possible`. */
import { isAssumed } from "../contexts/thread";
import type { Summaries } from "../summaries/summaries";
import { mentions, rootOf } from "../terms";
import type { Access, Visit } from "./accesses";
import { isBeforeUse, isLoading, isOutsideOfService, isSetUpOrTeardown } from "./life-stages";
import {
  isAlikeByChance,
  isEasilyFollowed,
  isPlainlyShared,
  isTask,
  mayLeadElsewhere,
  mayMeetItself,
  reentersItsStarter,
} from "./customs";
import { isPerThread, type Sameness } from "./identity";
import { type InferredGuard, isFirm, keepsGuard } from "./inferred-guards";
import { type Intent, intentOf } from "./intent";

/** What can be said of two accesses without knowing their threads. */
export interface Evidence {
  sameness: Sameness;
  intent: Intent | undefined;
  /** Both may hold one lock, on some paths. */
  mayBeExcluded: boolean;
  /** One is made while its object is set up or torn down, or belongs to the thread that took it. */
  isExcused: boolean;
  /** Where the intent is a guard. */
  guard: InferredGuard | undefined;
}

export type Grade = "likely" | "possible";

export function evidenceOf(
  a: Visit,
  b: Visit,
  sameness: Sameness,
  mayBeExcluded: boolean,
  guard: () => InferredGuard | undefined,
): Evidence {
  const intent = intentOf(a, b, sameness, guard);
  const kept = intent === "guard" ? guard() : undefined;
  const isExcused = isExcusable(a, sameness, kept) || isExcusable(b, sameness, kept);
  return { sameness, intent, guard: kept, mayBeExcluded, isExcused };
}

function isExcusable(visit: Visit, sameness: Sameness, kept: InferredGuard | undefined): boolean {
  const { ownership, event, ref } = visit;
  if (event.life || (sameness !== "given" && ref.isNew)) return true;
  // Whoever takes the object's own lock knows that it is shared.
  if (kept?.isOwnLock && keepsGuard(visit, kept)) return false;
  return ownership === "unshared" || ownership === "taken" || (ownership === "published" && sameness !== "given");
}

/** The best grade that any two threads can give the pair. */
export function gradeOfData({ sameness, intent, mayBeExcluded, isExcused }: Evidence): Grade {
  if (mayBeExcluded) return "possible";
  if (sameness === "same") return "likely";
  if (isExcused || (sameness === "untold" && intent !== "guard")) return "possible";
  return intent || sameness !== "alike" ? "likely" : "possible";
}

export function gradeOf(summaries: Summaries, evidence: Evidence, a: Access, b: Access): Grade {
  const isLikely =
    gradeOfData(evidence) === "likely" &&
    isBelieved(summaries, evidence, a, b) &&
    isBelieved(summaries, evidence, b, a);
  return isLikely ? "likely" : "possible";
}

/** Whether it is believed that `access` is made, on the same object, while `other` is. */
function isBelieved(summaries: Summaries, evidence: Evidence, access: Access, other: Access): boolean {
  const { thread } = access;
  const { sameness, intent, guard } = evidence;
  const isProtected = intent === "guard" || intent === "atomic";
  if (access.guessed || reentersItsStarter(access)) return false;
  // A handler that calls much reports a crash, or runs while the program waits for it.
  if (thread.kind === "signal")
    return other.thread.kind !== "main" && other.thread.kind !== "signal" && !access.context.via;
  const keepsOwnLock = guard?.isOwnLock && keepsGuard(access, guard) && sameness !== "same";
  if ((!keepsOwnLock && isSetUpOrTeardown(summaries, access, evidence)) || isBeforeUse(access, other)) return false;
  if (thread.kind === "callback") return isProtected && isCallbackBelieved(evidence, access, other);
  const isOneRoutine = thread.routine === other.thread.routine && !isAssumed(thread);
  if (isOneRoutine && !mayMeetItself(summaries, access, other)) return false;
  if (!intent && sameness !== "reachable" && !isEasilyFollowed(access, other)) return false;
  if (sameness !== "same")
    return !isAlikeByChance(summaries, access, other, sameness) && sharesObject(summaries, evidence, access, other);
  if (!intent && mayLeadElsewhere(access, other)) return false;
  // What a library does to a variable through a pointer, it does to any object, which is its user's to protect.
  return !isAssumed(thread) || (!access.event.life && (isProtected || rootOf(access.event.address).ground));
}

/** Nothing is known of the threads that run a callback, or of the objects that they bring. */
function isCallbackBelieved({ sameness, guard }: Evidence, access: Access, other: Access): boolean {
  // Where the calls that are seen bring the lock along, the unseen ones probably do too.
  if (guard?.mixed.has(access.event) || isLoading(access) || isOutsideOfService(other)) return false;
  return (
    sameness === "same" || !guard || isFirm(guard) || (guard.guarded === guard.total - 1 && access.ref.frame.exact)
  );
}

/** For objects that cannot be followed to both threads. */
function sharesObject(summaries: Summaries, { sameness, intent }: Evidence, access: Access, other: Access): boolean {
  const { thread } = access;
  if (isAssumed(thread) && isAssumed(other.thread)) {
    // Making and destroying an object excludes its other users, and only its own threads run beside that.
    const isExclusive = thread.kind === "lifecycle" && (access.guards.length === 0 || access.ownership === "unshared");
    return (intent === "guard" || intent === "atomic") && !isExclusive;
  }
  // What a library's user fills in for a task is its own until it is submitted.
  if (sameness === "given" && !intent && isAssumed(other.thread) && isTask(access)) return false;
  if (sameness === "given" && (other.thread.parent === thread || thread.parent === other.thread)) return true;
  if (intent === undefined && !isPlainlyShared(access, other)) return false;
  if (thread.routine !== other.thread.routine) return true;
  // The threads of one routine mostly have an object each.
  const isPicked = ({ ref }: Access): boolean => mentions(ref.address, ({ kind }) => kind === "element");
  if (intent === undefined && (isPicked(access) || isPicked(other))) return false;
  return !isPerThread(summaries, access) || !isPerThread(summaries, other);
}

/** For ranking: more is stronger. */
export function weightOf({ sameness, intent }: Evidence, a: Access, b: Access): number {
  const ofRole = ({ guessed, thread }: Access): number => (guessed || isAssumed(thread) ? 0 : 1);
  return (intent ? 4 : 0) + (sameness === "same" ? 2 : 0) + ofRole(a) + ofRole(b);
}
