import { ROLE_LOCK } from "../../model/steps";
import type { Term } from "../terms";

/** No code takes it: it only stands for a platform's running some callbacks one at a time. */
export function isRoleLock(lock: Term): boolean {
  return lock.kind === "global" && lock.owner.endsWith(ROLE_LOCK);
}
