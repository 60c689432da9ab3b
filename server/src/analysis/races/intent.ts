/** Whether the code itself says that two accesses ought to be protected, where one is not. */
import { soundsLikeReferences } from "../../model/names";
import { isOfFamily } from "../names/locks";
import type { Visit } from "./accesses";
import type { Sameness } from "./identity";
import { type InferredGuard, isFirm, keepsGuard } from "./inferred-guards";

/**
 * How the code shows that it means the data to be shared. `guard`: one access holds the lock that guards it elsewhere.
 * `atomic`: one is atomic. `count`: it is stepped up and down, as a count of references is.
 */
export type Intent = "guard" | "atomic" | "count";

export function intentOf(
  a: Visit,
  b: Visit,
  sameness: Sameness,
  guard: () => InferredGuard | undefined,
): Intent | undefined {
  if (a.event.atomic !== b.event.atomic) {
    const isNamed = sameness === "same" || a.ref.location.field !== undefined;
    return isNamed && (a.event.atomic ? a : b).event.type ? "atomic" : undefined;
  }
  const inferred = a.guards.length + b.guards.length > 0 ? guard() : undefined;
  if (inferred && keepsGuard(a, inferred) !== keepsGuard(b, inferred)) {
    const offender = keepsGuard(a, inferred) ? b : a;
    const isHeld = (offender === a ? b : a).guards.some(
      ({ hold, lock }) => hold.sure && isOfFamily(lock, inferred.guard.lock),
    );
    return isHeld && isBroken(inferred, offender, sameness) ? "guard" : undefined;
  }
  const isShared = sameness === "same" || soundsLikeReferences(a.ref.location.field?.name ?? "");
  return isShared && a.ref.step * b.ref.step < 0 ? "count" : undefined;
}

/** The guard is firm enough to show intent, and the offender has no other that may do instead. */
function isBroken(inferred: InferredGuard, { guards, ref, event }: Visit, sameness: Sameness): boolean {
  const { isOwnLock, guarded, total, writes, guardedWrites, rivals } = inferred;
  if (guardedWrites === 0 || guards.some(({ lock }) => lock.lost)) return false;
  // Widely used code that is also called with the lock, or is now called with another, works on another sort of object.
  if (sameness !== "same" && inferred.mixed.has(event) && (guards.length > 0 || !ref.frame.exact)) return false;
  // Of a generic record, only a guard that nearly all its uses have in common can be told without their owners.
  if (sameness === "untold") return !ref.owner && guarded >= 5 && isFirm(inferred);
  if (isOwnLock && sameness === "alike") return 5 * guarded >= 3 * total || (guarded === total - 1 && ref.frame.exact);
  if (isOwnLock) return 2 * guarded >= total || 2 * guardedWrites > writes;
  if (sameness === "same") return true;
  // Buffers are filled by their owner before anybody else looks, whatever lock the readers happen to hold.
  const { field } = ref.location;
  if (!field || field.type.kind === "array" || guards.some(({ lock }) => rivals.has(lock.family))) return false;
  return guarded >= 3 && 5 * guarded >= 3 * total && 2 * guardedWrites >= writes;
}
