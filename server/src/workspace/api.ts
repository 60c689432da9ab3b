/** What the two front doors ask of a `Workspace`, and what they get back. Every path is absolute. */
import type { Code, Coverage, Finding, Range } from "../../../shared/src/findings";
import type { FileInsights, HoverInsight, LockGraph, Overview } from "../../../shared/src/insights";
import type { Defect } from "../checks/defect";
import type { Verdict } from "../checks/verdict";
import type { Program } from "../frontend/program";
import type { Note } from "../frontend/tokens";
import type { DeclaredModel } from "../model/operations";

export interface WorkspaceInputs {
  /** The current folder, or the editor's workspace folder. `locksight.json` is looked for from here upwards. */
  root: string;
  /** Files and folders to check. Left out: the database's files, else all of `root`. Empty: only open documents. */
  paths?: string[];
  /** Analyse all that the database of `paths` lists, and report what is found in `paths`. */
  withinProject?: boolean;
  /** Report only these. */
  codes?: Code[];
  /** The folder of `compile_commands.json`. */
  database?: string;
  includes?: string[];
  /** NAME or NAME=VALUE. */
  defines?: string[];
  /** Takes the place of the nearest `locksight.json`. */
  configuration?: string;
  /** Takes the place of the baseline that the configuration names; false for none. */
  baseline?: string | false;
}

export interface WorkspaceOptions {
  /** Where compiled units are kept between runs, usually `defaultCacheFolder()`. Left out: nowhere. */
  cacheFolder?: string;
  /** The most threads that read files, this one included. Left out: one per core. */
  threads?: number;
  /** Unusable inputs become notes, not an `InputError`, as an editor needs. */
  tolerant?: boolean;
}

export interface Progress {
  stage: "reading" | "checking" | "searching";
  done: number;
  total: number;
}

export interface CheckRequest {
  /** Also report `possible` findings. */
  possible?: boolean;
  /** Compute `possible` findings even if they are not reported, so that `refine` can confirm them. */
  candidates?: boolean;
  /** After an edit that reaches far, a quick and `rough` snapshot will do. */
  roughly?: boolean;
  /** No edit and no question is expected to follow, so the analyses need not be kept. */
  once?: boolean;
  /** This file's units are read first. */
  preferred?: string;
  /** Called now and then. What it throws cancels the work and is passed on; the workspace stays usable. */
  checkpoint?: () => void;
  onProgress?: (progress: Progress) => void;
  /** Told when each stage ends, for benchmarks. */
  onStage?: (stage: string) => void;
}

export interface RefineRequest extends CheckRequest {
  /** Also search schedules, to confirm findings and to break assertions. */
  explore?: boolean;
  /** Gives that search only a small budget. */
  briefly?: boolean;
  /** Files that `locksight record` wrote. */
  traces?: string[];
}

export interface CheckedProgram {
  program: Program;
  verdict: Verdict;
  /** The verdict's defects, with what `refine` added or changed. */
  defects: Defect[];
}

/** What a report prints. It is plain data. */
export interface Summary {
  /** Most worth fixing first, after suppressions, excludes and severities; one that several programs share is given once. */
  findings: Finding[];
  /** How many findings were left out because the baseline accepts them. */
  baselined: number;
  /** How many more were left out by `Workspace.without`. */
  older: number;
  /** How many entries of the baseline match nothing. Each has a note. */
  unmatched: number;
  /** The files and folders that the findings are limited to, if more was analysed. */
  focus?: string[];
  coverage: Coverage;
  notes: Note[];
  /** There was something to check, and none of it could be. The notes say why. */
  failed: boolean;
}

/** The result of one check. Its methods compute on demand, and hold until the workspace checks again. */
export interface Snapshot extends Summary {
  /** It may differ from a fresh run's. Checking again without `roughly` gives the final one. */
  rough: boolean;
  programs: CheckedProgram[];
  declared: DeclaredModel;
  /** What one of `findings` was made from. Findings from traces alone have no origin. */
  originOf(finding: Finding): { checked: CheckedProgram; defect: Defect } | undefined;
  /** The files that a translation unit reads, itself included. */
  readsOf(unit: string): string[];
  insights(file: string, checkpoint?: () => void): FileInsights;
  /** The whole of a brief hover. */
  wholeHover(range: Range): HoverInsight | undefined;
  lockGraph(): LockGraph;
  overview(): Overview;
}
