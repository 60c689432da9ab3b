/** What the protocol thread and the analysis thread say to each other. Files are real, absolute paths. */
import { type Coverage, emptyCoverage, type Finding, type Range } from "../../../../shared/src/findings";
import type { FileInsights, HoverInsight } from "../../../../shared/src/insights";
import type { Exploration, LockGraphs, NewFindings, Overviews } from "../../../../shared/src/requests";
import type { Settings } from "../../../../shared/src/settings";
import type { FixKind } from "../../fixes/catalogue";
import type { Acceptance } from "../../workspace/adoption/accept";
import type { Progress } from "../../workspace/api";
import type { Proposal } from "../../workspace/fixing";
import type { FixEdits } from "./fixes";

/** A workspace folder, or the folder of open files that lie outside them all. */
export interface ProjectInputs {
  root: string;
  name: string;
  onlyOpenFiles: boolean;
  trusted: boolean;
  settings: Settings;
}

export interface OpenText {
  file: string;
  /** The root of its project. */
  project: string;
  /** Left out when the thread has it already. */
  text?: string;
}

export interface CheckInputs {
  projects: ProjectInputs[];
  /** Every open document, the one edited last first. */
  documents: OpenText[];
  changedOnDisk: string[];
}

export interface TrackedFinding extends Finding {
  /** Survives edits that leave the finding standing. */
  id: string;
  /** Only `refine` finds it. */
  background: boolean;
  /** For each site of a race, the indices of the sites that it races with. */
  rivals: (number[] | undefined)[];
  /** Why the explorer cannot run its code. */
  unexplorable?: string;
}

export interface Flaw {
  message: string;
  range: Range;
}

export interface ProjectResult {
  root: string;
  name: string;
  findings: TrackedFinding[];
  coverage: Coverage;
  notes: string[];
  /** The broken statements in open documents. */
  flaws?: Flaw[];
  failure?: string;
  /** `settle` may change it. */
  rough?: boolean;
  /** It is rough, and about one open file only. */
  isGlance?: boolean;
  refined: boolean;
}

/** One runs at a time. */
export interface Calls {
  /** Takes in its inputs even when it is cancelled. */
  check(inputs: CheckInputs): Promise<ProjectResult[]>;
  /** Replaces rough results by exact ones. */
  settle(): Promise<ProjectResult[]>;
  refine(): Promise<ProjectResult[]>;
  /** The files and folders that are no longer as the analysis saw them, until `check` is told so. */
  surveyDisk(): Promise<string[]>;
  insights(file: string): Promise<FileInsights>;
  wholeHover(range: Range): Promise<HoverInsight | undefined>;
  lockGraphs(): Promise<LockGraphs>;
  overviews(): Promise<Overviews>;
  newFindings(): Promise<NewFindings>;
  explore(finding: string): Promise<Exploration>;
  proposals(finding: string, verifies: boolean): Promise<Proposal[] | undefined>;
  /** Without `kind`, the preferred one. A string says why there is no such fix. */
  fix(finding: string, kind?: FixKind): Promise<FixEdits | string>;
  /** A string says why nothing was written. */
  accept(finding: string): Promise<Acceptance | string>;
}

export interface CallMessage {
  method: keyof Calls;
  args: unknown[];
}

export type WorkerMessage =
  | { kind: "result"; value: unknown }
  | { kind: "cancelled" }
  | { kind: "error"; message: string }
  | { kind: "progress"; progress: Progress }
  | { kind: "log"; message: string };

/** Newer work has replaced this. */
export class Cancelled extends Error {}

export function failedResult({ root, name }: ProjectInputs, failure: string): ProjectResult {
  return { root, name, findings: [], coverage: emptyCoverage(), notes: [], failure, refined: true };
}
