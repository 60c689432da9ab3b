/** What Locksight adds to the Language Server Protocol. In these messages the `file` of a range is a URI. */
import type { Confidence, Coverage, Finding, Location, Severity, Witness } from "./findings";
import type { LockGraph, Overview } from "./insights";

export interface InitializationOptions {
  /** Whether programs that the workspace names, such as its compiler, may be run. */
  trusted?: boolean;
  /** The client draws the result of `EXPLORE_COMMAND` itself, so the server shows no message. */
  showsSchedules?: boolean;
  /** The client has `PREVIEW_COMMAND`, so the server lists it among the code actions. */
  showsPreviews?: boolean;
  /** For clients that do not answer `workspace/configuration`. */
  settings?: unknown;
}

/** The `data` of a diagnostic. */
export interface DiagnosticData {
  finding: string;
  confidence: Confidence;
  /** On the hint at a further site of a finding: the severity of the problem at its first. */
  repeats?: Severity;
}

/** What was and was not analysed in one workspace folder or lone file. */
export interface ProjectStatus {
  name: string;
  defects: number;
  coverage: Coverage;
  notes: string[];
  /** Why there is no result. */
  failure?: string;
}

/** Notification from the server. */
export const STATUS = "locksight/status";
export interface Status {
  /** True while any diagnostics may still change. */
  busy: boolean;
  /** Present once there is a new result, which is also when views should ask again. */
  projects?: ProjectStatus[];
}

/** Request without parameters. */
export const LOCK_GRAPHS = "locksight/lockGraphs";
export type LockGraphs = { project: string; graph: LockGraph }[];

/** Request without parameters. */
export const OVERVIEWS = "locksight/overviews";
export type Overviews = { project: string; overview: Overview }[];

/** Request without parameters. The findings are in the order of reports, most worth fixing first. */
export const FINDINGS = "locksight/findings";
export type FindingLists = { project: string; findings: ListedFinding[] }[];

export interface ListedFinding extends Pick<
  Finding,
  "code" | "confidence" | "severity" | "subject" | "message" | "impact"
> {
  /** As in the `data` of its diagnostics. */
  id: string;
  /** The first is the one to fix. */
  sites: { at: Location; message: string }[];
  /** What `EXPLORE_COMMAND` will do for it. Absent for a hint. */
  evidence?: "schedule" | "search" | "call-paths";
  /** There is a kind of fix for its code. */
  fixable: boolean;
}

/** Request without parameters. It checks the last commit too, once the server has nothing else to do. */
export const NEW_FINDINGS = "locksight/newFindings";
export type NewFindings = {
  project: string;
  /** The ids of those that `HEAD` does not have, or has with fewer sites. */
  findings: string[];
  /** Why that cannot be told. */
  problem?: string;
}[];

/** For `workspace/executeCommand`. Writes the finding that its argument names into the baseline on the disk. */
export const ACCEPT_COMMAND = "locksight.accept";

/** A command of the client. Its argument is the `data.finding` of a diagnostic. */
export const PREVIEW_COMMAND = "locksight.previewFix";
/** Request for the preferred fix of `{ finding }`, verified but not applied. */
export const PREVIEW = "locksight/fixPreview";
export type Preview = FixPreview | { refusal: string };

export interface FixPreview {
  title: string;
  files: { uri: string; before: string; after: string }[];
  /** For `workspace/executeCommand`. It is refused unless it would still do just this. */
  apply: { command: string; arguments: unknown[] };
}

/** How a thread gets to one site of a finding. */
export interface CallPath {
  /** What happens there, with the thread and its locks. */
  message: string;
  /** The calls from the one that starts the thread, and then the site. */
  steps: Location[];
}

/** A finding for which there is no schedule. */
export interface Sides {
  message: string;
  confidence: Confidence;
  paths: CallPath[];
}

/** For `workspace/executeCommand`. Its argument is the `data.finding` of a diagnostic. */
export const EXPLORE_COMMAND = "locksight.explore";
export type Exploration =
  | { outcome: "confirmed"; message: string; witness: Witness }
  | { outcome: "unconfirmed"; message: string; sides?: Sides }
  | { outcome: "withdrawn" | "cancelled"; message: string };
