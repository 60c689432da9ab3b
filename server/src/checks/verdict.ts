/** What the engine says about one program. `Checker` in `checker.ts` makes it. */
import type { Range } from "../../../shared/src/findings";
import type { FileInsights, HoverInsight, LockGraph, Overview } from "../../../shared/src/insights";
import type { Analysis, LinearSolver } from "../analysis";
import type { SymbolId } from "../frontend/cfg";
import type { Point } from "../frontend/program";
import type { DeclaredModel } from "../model/operations";
import type { Defect } from "./defect";

export interface CheckOptions {
  /** The project's own primitives and thread entries. */
  declared?: DeclaredModel;
  /** Also compute `possible` findings. */
  possible?: boolean;
  /** After an edit that reaches far, a quick and `rough` verdict will do. */
  roughly?: boolean;
  /** Costly to load, so it can be left out until a verdict asks for it. */
  solver?: LinearSolver;
  /** Called now and then; it throws to cancel, which leaves the checker usable. */
  checkpoint?: () => void;
  /** Told when each stage ends, for benchmarks. */
  onStage?: (stage: string) => void;
}

/** Code whose part in the program's threads is unknown. There is one for each kind and name. */
export interface UnseenCode {
  kind: "unmodelled-call" | "unseen-callback" | "unreached-locks";
  /** The function that has no model, the callback, or the function with locks that nothing reaches. */
  name: string;
  point: Point;
}

/** The methods compute on demand, and hold until the same checker checks again. */
export interface Verdict {
  defects: Defect[];
  /** It rests on patched pointer facts or on callers that are behind. Checking again without `roughly` may change it. */
  rough: boolean;
  /** It has locks or threads. */
  isConcurrent: boolean;
  /** Checking again with a `solver` may withdraw some of the races. */
  wantsSolver: boolean;
  /** Where a budget cut precision, in words. */
  limits: string[];
  /** The functions that some role runs. */
  reached: SymbolId[];
  blindSpots: UnseenCode[];
  /** What the defects were found in, for fixes to consult. */
  analysis: Analysis;
  insights(file: string, checkpoint?: () => void): FileInsights;
  /** The whole of a brief hover. Undefined if the program has no access there. */
  wholeHover(range: Range): HoverInsight | undefined;
  lockGraph(): LockGraph;
  overview(): Overview;
}
