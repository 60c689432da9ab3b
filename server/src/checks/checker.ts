/** The engine's front door: one program in, its defects out. A checker keeps its work from one edit to the next. */
import { Analysis, type AnalysisInput, editBetween, withBrokenLocks } from "../analysis";
import { compareText, sameItems, unique } from "../../../shared/src/collections";
import type { Program } from "../frontend/program";
import { unseenCodeIn } from "./blind-spots";
import { dataRaces } from "./data-race";
import { brokenDeclarations } from "./declared-locks";
import type { Defect } from "./defect";
import { insightsOf } from "./insights/insights";
import { overviewOf } from "./insights/overview";
import { LockChecks } from "./lock-checks";
import type { CheckOptions, Verdict } from "./verdict";

const ignore = (): void => {};

/** A larger change is not typing, and is analysed anew at once. */
const MOST_ROUGH_FUNCTIONS = 50;

export class Checker {
  private analysis: Analysis | undefined;
  /** The analysis from before a function became unreadable, which it is for most keystrokes of a new line. */
  private standby: Analysis | undefined;
  /** Defects point at tokens, so they outlast the edits that change no definition. */
  private last: { question: unknown[]; verdict: Verdict } | undefined;

  check(program: Program, options: CheckOptions = {}): Verdict {
    const { declared, possible = false, checkpoint = ignore, onStage = ignore } = options;
    const analysis = this.analysisOf({ program, declared, checkpoint, onStage }, options.roughly ?? false);
    analysis.catchUp(checkpoint);
    onStage("contexts");
    const question = [analysis, analysis.revision, analysis.summaries.isRough, possible, options.solver];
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
      rough: analysis.summaries.isRough,
      wantsSolver: analysis.wantsSolver,
      limits: analysis.limits(),
      reached: unique(analysis.walk.frames.map(({ body }) => body.symbol)),
      blindSpots: unseenCodeIn(analysis),
      analysis,
      insights: (file, cancel = ignore) => insightsOf(analysis, locks, file, cancel),
      lockGraph: () => locks.graph(),
      overview: () => overviewOf(analysis, locks),
    };
    this.last = { question, verdict };
    return verdict;
  }

  private analysisOf(input: AnalysisInput, roughly: boolean): Analysis {
    const followed = this.follow(input, roughly);
    if (followed && (followed.summaries.isExact || roughly)) return followed;
    // Until the new one is done, the earlier ones stay, so that a cancellation loses nothing.
    const analysis = new Analysis(input);
    const isWholer = ({ summaries }: Analysis): boolean => summaries.program.unread.size < input.program.unread.size;
    this.standby = [this.standby, this.analysis].find((earlier) => earlier && isWholer(earlier));
    return (this.analysis = analysis);
  }

  /** Brings the nearest earlier analysis up to date. */
  private follow({ program, declared }: AnalysisInput, roughly: boolean): Analysis | undefined {
    const options = [this.analysis, this.standby].flatMap((analysis) => {
      if (!analysis || analysis.summaries.declared !== declared) return [];
      const edit = editBetween(analysis.summaries, program);
      if (!edit) return [];
      const exact = edit.keepsPointers && analysis.summaries.isExact;
      return exact || roughly ? [{ analysis, edit, exact }] : [];
    });
    const [nearest] = options.sort(
      (a, b) => Number(b.exact) - Number(a.exact) || a.edit.bodies.length - b.edit.bodies.length,
    );
    if (!nearest || nearest.edit.bodies.length > (nearest.exact ? Infinity : MOST_ROUGH_FUNCTIONS)) return undefined;
    const { analysis, edit } = nearest;
    if (analysis === this.standby) this.standby = undefined;
    // If following fails, it is of no further use.
    this.analysis = undefined;
    analysis.follow(edit, roughly);
    return (this.analysis = analysis);
  }
}

function compareDefects(a: Defect, b: Defect): number {
  const [one, other] = [a.sites[0].point, b.sites[0].point];
  return compareText(one.owner, other.owner) || one.first - other.first || compareText(a.message, b.message);
}
