/** A tree may have dozens of large programs, and their analyses together would fill the memory. */
import type { Verdict } from "../checks/verdict";

/** The verdict without its analysis, which `checkAgain` brings back if a question needs it. */
export function lighten(verdict: Verdict, checkAgain: () => Verdict): Verdict {
  const { defects, rough, wantsSolver, limits, reached, blindSpots } = verdict;
  // These are asked of all programs at once, and cost little where there are no threads.
  const { isConcurrent } = verdict.analysis.summaries.entries;
  const [graph, overview] = isConcurrent ? [] : [verdict.lockGraph(), verdict.overview()];
  let again: Verdict | undefined;
  const whole = (): Verdict => (again ??= checkAgain());
  return {
    defects,
    rough,
    wantsSolver,
    limits,
    reached,
    blindSpots,
    get analysis() {
      return whole().analysis;
    },
    insights: (file, checkpoint) => whole().insights(file, checkpoint),
    lockGraph: () => graph ?? whole().lockGraph(),
    overview: () => overview ?? whole().overview(),
  };
}
