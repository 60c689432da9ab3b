/** What the extension and its web views say to each other. */
import type { Range, Witness } from "../../../shared/src/findings";

export type PageMessage = { kind: "ready" } | { kind: "reveal"; at: Range };

export interface TimelineContent {
  message: string;
  witness: Witness;
  /** The source has changed since, so the steps may point at the wrong lines. */
  stale: boolean;
}
