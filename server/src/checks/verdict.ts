/** What the engine says about one program. `Checker` in `checker.ts` makes it. */
import type { FileInsights, LockGraph, Overview } from "../../../shared/src/insights";
import type { DeclaredModel } from "../model/operations";
import type { Defect } from "./defect";

export interface CheckOptions {
  /** The project's own primitives and thread entries. */
  declared?: DeclaredModel;
  /** Also compute `possible` findings. */
  possible?: boolean;
  /** Called now and then; it throws to cancel, which leaves the checker usable. */
  checkpoint?: () => void;
  /** Told when each stage ends, for benchmarks. */
  onStage?: (stage: string) => void;
}

/** The methods compute on demand, and hold until the same checker checks again. */
export interface Verdict {
  defects: Defect[];
  /** Where a budget cut precision, in words. */
  limits: string[];
  insights(file: string): FileInsights;
  lockGraph(): LockGraph;
  overview(): Overview;
}
