/** The engine's front door: one program in, its defects out. A checker keeps its work from one edit to the next. */
import { Analysis } from "../analysis/analysis";
import { compareText, sameItems } from "../analysis/collections";
import { withBrokenLocks } from "../analysis/races/broken-locks";
import type { WorldInput } from "../analysis/world";
import type { Program } from "../frontend/program";
import { dataRaces } from "./data-race";
import { brokenDeclarations } from "./declared-locks";
import type { Defect } from "./defect";
import { insightsOf } from "./insights/insights";
import { overviewOf } from "./insights/overview";
import { LockChecks } from "./lock-checks";
import type { CheckOptions, Verdict } from "./verdict";

const ignore = (): void => {};

export class Checker {
  private analysis: Analysis | undefined;
  /** The analysis from before a function became unreadable, which it is for most keystrokes of a new line. */
  private standby: Analysis | undefined;
  /** Defects point at tokens, so they outlast the edits that change no definition. */
  private last: { question: unknown[]; verdict: Verdict } | undefined;

  check(program: Program, options: CheckOptions = {}): Verdict {
    const { declared, possible = false, checkpoint = ignore, onStage = ignore } = options;
    const analysis = this.analysisOf({ program, declared, checkpoint, onStage });
    onStage("contexts");
    const question = [analysis, analysis.revision, possible, options.solver];
    if (this.last && sameItems(this.last.question, question)) return { ...this.last.verdict };

    const locks = new LockChecks(analysis);
    const defects = locks.defects(checkpoint);
    onStage("locks");
    const broken = locks.broken();
    const races = analysis
      .races(possible, options.solver, checkpoint)
      .map((race) => withBrokenLocks(analysis, race, broken));
    const raced = dataRaces(analysis, races);
    defects.push(...raced, ...brokenDeclarations(analysis, raced));
    onStage("races");

    const verdict: Verdict = {
      defects: defects.filter(({ confidence }) => possible || confidence !== "possible").sort(compareDefects),
      wantsSolver: analysis.wantsSolver,
      limits: analysis.limits(),
      analysis,
      insights: (file, cancel = ignore) => insightsOf(analysis, locks, file, cancel),
      lockGraph: () => locks.graph(),
      overview: () => overviewOf(analysis, locks),
    };
    this.last = { question, verdict };
    return verdict;
  }

  private analysisOf(input: WorldInput): Analysis {
    const earlier = [this.analysis, this.standby].flatMap((analysis) => analysis ?? []);
    this.analysis = this.standby = undefined;
    const followed = earlier.find((analysis) => analysis.follow(input));
    // One that gave up halfway has the new program already. The others also outlast a cancellation.
    this.standby = earlier.findLast(({ world }) => world.program !== input.program);
    this.analysis = followed ?? new Analysis(input);
    if (this.standby && this.standby.world.program.unread.size >= input.program.unread.size) this.standby = undefined;
    return this.analysis;
  }
}

function compareDefects(a: Defect, b: Defect): number {
  const [one, other] = [a.sites[0].point, b.sites[0].point];
  return compareText(one.owner, other.owner) || one.first - other.first || compareText(a.message, b.message);
}
