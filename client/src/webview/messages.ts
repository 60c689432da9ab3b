/** What the extension and its web views say to each other. */
import type { Range, Witness } from "../../../shared/src/findings";
import type { Sides } from "../../../shared/src/requests";

export type PageMessage = { kind: "ready" } | { kind: "reveal"; at: Range };

export interface CallPathsContent extends Sides {
  /** Why there is no schedule. */
  reason: string;
}

export interface TimelineContent {
  message: string;
  witness: Witness;
  /** The source has changed since, so the steps may point at the wrong lines. */
  stale: boolean;
}
