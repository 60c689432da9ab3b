/** What the formats print. Paths are absolute. */
import type { Coverage, Finding, Range } from "../../../../shared/src/findings";
import type { Note } from "../../frontend/tokens";

export interface Results {
  findings: Finding[];
  coverage: Coverage;
  /** The files and folders that the findings are limited to, if more was analysed. */
  focus?: string[];
  notes?: Note[];
  /** How many more findings the baseline accepts. */
  baselined?: number;
  /** How many of its entries match nothing. */
  unmatched?: number;
  /** The revision that was compared with, and how many more findings it has too. */
  since?: string;
  older?: number;
  /** Text leaves no site out. */
  allSites?: boolean;
}

export interface SuggestedFix {
  title: string;
  edits: { range: Range; text: string }[];
}

/** What a format may look up while it prints. */
export interface Sources {
  textOf(file: string): string | undefined;
  fixesOf?(finding: Finding): SuggestedFix[];
}
