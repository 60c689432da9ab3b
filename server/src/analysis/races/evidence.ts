/** Weighs what is known for and against a candidate race. Nothing else decides between `likely` and `possible`. */
import type { AccessEvent } from "../body/body";
import { isAssumed } from "../contexts/thread";
import { exclusionOf } from "./guards";
import { isOfFamily } from "../names/locks";
import { mentions, rootOf } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Access, Visit } from "./accesses";
import {
  configuresLibrary,
  isGenericByKindAlone,
  isOutsideOfService,
  isTask,
  reentersItsStarter,
  isPlainlyShared,
  isSetUpOrTeardown,
  mayMeetItself,
} from "./customs";
import { isPerThread, type Sameness } from "./identity";
import { type InferredGuard, keepsGuard } from "./inferred-guards";

/**
 * How the code shows that it means the data to be shared. `guard`: one access holds the lock that guards it elsewhere.
 * `atomic`: one is atomic. `count`: it is stepped up and down, as a count of references is.
 */
export type Intent = "guard" | "atomic" | "count";

/** What can be said of two accesses without knowing their threads. */
export interface Evidence {
  sameness: Sameness;
  intent: Intent | undefined;
  /** Both may hold one lock, on some paths. */
  mayBeExcluded: boolean;
  /** One is made while its object is set up or torn down, or belongs to the thread that took it. */
  isExcused: boolean;
  /** The places that other calls reach with the guard. */
  mixed: ReadonlySet<AccessEvent> | undefined;
}

export type Grade = "likely" | "possible";

export function evidenceOf(a: Visit, b: Visit, sameness: Sameness, guard: () => InferredGuard | undefined): Evidence {
  const isExcusable = ({ ownership, event, ref }: Visit): boolean =>
    Boolean(event.life) ||
    (sameness !== "given" && ref.isNew) ||
    ownership === "unshared" ||
    ownership === "taken" ||
    (ownership === "published" && sameness !== "given");
  const intent = intentOf(a, b, sameness, guard);
  return {
    sameness,
    intent,
    mixed: intent === "guard" ? guard()?.mixed : undefined,
    mayBeExcluded: exclusionOf(a.guards, b.guards) !== undefined,
    isExcused: isExcusable(a) || isExcusable(b),
  };
}

function intentOf(a: Visit, b: Visit, sameness: Sameness, guard: () => InferredGuard | undefined): Intent | undefined {
  if (a.event.atomic !== b.event.atomic) return (a.event.atomic ? a : b).event.type ? "atomic" : undefined;
  const inferred = a.guards.length + b.guards.length > 0 ? guard() : undefined;
  if (inferred && keepsGuard(a, inferred) !== keepsGuard(b, inferred)) {
    const offender = keepsGuard(a, inferred) ? b : a;
    const isHeld = (offender === a ? b : a).guards.some(
      ({ hold, lock }) => hold.sure && isOfFamily(lock, inferred.guard.lock),
    );
    return isHeld && isBroken(inferred, offender, sameness) ? "guard" : undefined;
  }
  return a.ref.step * b.ref.step < 0 ? "count" : undefined;
}

/** The guard is firm enough to show intent, and the offender has no other that may do instead. */
function isBroken(inferred: InferredGuard, { guards, ref }: Visit, sameness: Sameness): boolean {
  const { isOwnLock, guarded, total, writes, guardedWrites, rivals } = inferred;
  if (guardedWrites === 0 || guards.some(({ lock }) => lock.lost)) return false;
  // Of a generic record, only a guard that nearly all its uses have in common can be told without their owners.
  if (sameness === "untold") return !ref.owner && guarded >= 5 && 5 * guarded >= 4 * total;
  if (isOwnLock && sameness === "alike") return 5 * guarded >= 3 * total || guarded === total - 1;
  if (isOwnLock) return 2 * guarded >= total || 2 * guardedWrites > writes;
  if (sameness === "same") return true;
  // Buffers are filled by their owner before anybody else looks, whatever lock the readers happen to hold.
  const { field } = ref.location;
  if (!field || field.type.kind === "array" || guards.some(({ lock }) => rivals.has(lock.family))) return false;
  return guarded >= 3 && 5 * guarded >= 3 * total && 2 * guardedWrites >= writes;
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
  const { sameness, intent, mixed } = evidence;
  const isProtected = intent === "guard" || intent === "atomic";
  // A handler that calls much reports a crash, or runs while the program waits for it.
  if (thread.kind === "signal")
    return other.thread.kind !== "main" && other.thread.kind !== "signal" && !access.context.via;
  if (access.guessed || thread.kind === "callback") {
    const isOffender = access.guards.length <= other.guards.length && !access.event.atomic;
    // Where the sure calls bring the lock along, the unsure ones are probably not made.
    if (!isProtected || mixed?.has(access.event) || (isOffender && access.guessed)) return false;
    if (thread.kind === "callback") return !isOutsideOfService(other);
  }
  if (reentersItsStarter(access)) return false;
  if (isSetUpOrTeardown(summaries, access, sameness) || (!intent && configuresLibrary(access, other))) return false;
  const isOneRoutine = thread.routine === other.thread.routine && !isAssumed(thread);
  if (isOneRoutine && !mayMeetItself(summaries, access, other)) return false;
  if (sameness !== "same" && isGenericByKindAlone(summaries, access, other, sameness)) return false;
  if (sameness !== "same") return sharesObject(summaries, evidence, access, other);
  // What a library does to a variable through a pointer, it does to any object, which is its user's to protect.
  return !isAssumed(thread) || (!access.event.life && (isProtected || rootOf(access.event.address).ground));
}

/** For objects that cannot be followed to both threads. */
function sharesObject(summaries: Summaries, { sameness, intent }: Evidence, access: Access, other: Access): boolean {
  const { thread } = access;
  if (isAssumed(thread) && isAssumed(other.thread)) {
    // Making and destroying an object excludes its other users, and only its own threads run beside that.
    return (intent === "guard" || intent === "atomic") && (thread.kind !== "lifecycle" || access.guards.length > 0);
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
