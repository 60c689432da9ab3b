/** Verdicts without their analyses. A tree may have dozens of large programs, whose analyses would fill the memory. */
import { Checker } from "../checks/checker";
import type { CheckOptions, Verdict } from "../checks/verdict";
import type { Program } from "../frontend/program";

export type PlainVerdict = Omit<Verdict, "analysis" | "insights" | "wholeHover" | "lockGraph" | "overview">;

export function plainVerdict(verdict: Verdict): PlainVerdict {
  const { defects, rough, isConcurrent, wantsSolver, limits, reached, blindSpots } = verdict;
  return { defects, rough, isConcurrent, wantsSolver, limits, reached, blindSpots };
}

/** The program is checked again if a question needs its analysis. */
export function lightVerdict(plain: PlainVerdict, program: Program, options: CheckOptions, checker?: Checker): Verdict {
  let again: Verdict | undefined;
  const whole = (checkpoint?: () => void): Verdict =>
    (again ??= (checker ?? new Checker()).check(program, { ...options, checkpoint }));
  return {
    ...plain,
    get analysis() {
      return whole().analysis;
    },
    insights: (file, checkpoint) => whole(checkpoint).insights(file, checkpoint),
    wholeHover: (range) => whole().wholeHover(range),
    lockGraph: () => whole().lockGraph(),
    overview: () => whole().overview(),
  };
}

/** As `lightVerdict`, but with the two answers that are asked of all programs at once. */
export function lighten(verdict: Verdict, program: Program, options: CheckOptions): Verdict {
  const [graph, overview] = [verdict.lockGraph(), verdict.overview()];
  const light = lightVerdict(plainVerdict(verdict), program, options);
  light.lockGraph = () => graph;
  light.overview = () => overview;
  return light;
}
