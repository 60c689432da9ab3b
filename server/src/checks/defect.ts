/** A finding inside the engine. It points at tokens, not lines, so it survives edits that only move code. */
import type { Code, Confidence, Impact, Witness } from "../../../shared/src/findings";
import type { Point } from "../frontend/program";

/** The part that a site plays in its finding. */
export type Role = "read" | "write" | "inner" | "outer" | "exit" | "release" | "wait" | "waker" | "other";

export interface DefectSite {
  /** The span of the `Place` for an access, and of the call instruction for an operation. */
  point: Point;
  role: Role;
  message: string;
  /** Call instructions, from the one that started the thread to the site's function. */
  calls: Point[];
  /** For a site inside a lock wrapper, the call that chose the lock. */
  shownAt?: Point;
  /** Needs attention itself; the other sites only explain. */
  blamed?: boolean;
  /** For an access, the indices of the sites that it races with. */
  rivals?: number[];
}

export interface Defect {
  code: Code;
  confidence: Confidence;
  subject: string;
  message: string;
  sites: DefectSite[];
  /** Left out: the usual one for the code. */
  impact?: Impact;
  /** Equal for defects with one cause, also across programs. Left out: it stands alone. */
  group?: string;
  /** The lock or the record that it is about, which several groups may share. */
  topic?: string;
  /** More is stronger evidence. Left out: as for a race that is plainly an oversight. */
  weight?: number;
  witness?: Witness<Point>;
  unconfirmed?: string;
}
