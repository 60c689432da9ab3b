/** The slower work that follows the quick checks. */
import type { RefineRequest } from "./api";
import type { Evidence } from "./snapshot";

export async function refined(evidence: Evidence, request: RefineRequest): Promise<Evidence> {
  request.checkpoint?.();
  return evidence;
}
