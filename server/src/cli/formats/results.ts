/** What the formats print. Paths are absolute. */
import type { Coverage, Finding, Range } from "../../../../shared/src/findings";
import type { Note } from "../../frontend/tokens";
import type { Origin } from "../../workspace/findings";

export interface Results {
  findings: Finding[];
  coverage: Coverage;
  notes?: Note[];
  /** How many more findings the baseline accepts. */
  baselined?: number;
}

export interface SuggestedFix {
  title: string;
  edits: { range: Range; text: string }[];
}

/** What a format may look up while it prints. */
export interface Sources {
  textOf(file: string): string | undefined;
  originOf?(finding: Finding): Origin | undefined;
  fixesOf?(finding: Finding): SuggestedFix[];
}
