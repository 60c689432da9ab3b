/** The engine's front door: one program in, its defects out. A checker keeps its work from one edit to the next. */
import { Analysis, type AnalysisInput, editBetween, StandIns, withBrokenLocks, withoutEdits } from "../analysis";
import { compareText, sameItems, unique } from "../../../shared/src/collections";
import type { Program } from "../frontend/program";
import { unseenCodeIn } from "./blind-spots";
import { dataRaces } from "./data-race";
import { brokenDeclarations } from "./declared-locks";
import type { Defect } from "./defect";
import { insightsOf, wholeHoverAt } from "./insights/insights";
import { overviewOf } from "./insights/overview";
import { LockChecks } from "./lock-checks";
import { renumbered } from "./renumbering";
import type { CheckOptions, Verdict } from "./verdict";

const ignore = (): void => {};

/** A larger change of pointers is not typing, and is analysed anew at once. */
const MOST_FOLLOWED_FUNCTIONS = 50;

export class Checker {
  private analysis: Analysis | undefined;
  /** Defects point at tokens, so they outlast the edits that change no definition. */
  private last: { question: unknown[]; verdict: Verdict } | undefined;

  check(program: Program, options: CheckOptions = {}): Verdict {
    const summaries = this.analysis?.summaries;
    const standIns = summaries && summaries.declared === options.declared && new StandIns(summaries, program);
    if (!standIns || standIns.program === program) return this.checkItself(program, options);
    const later = (): Verdict => this.checkItself(program, { ...options, checkpoint: undefined, onStage: undefined });
    return (
      renumbered(this.checkItself(standIns.program, options), standIns, later) ?? this.checkItself(program, options)
    );
  }

  /**
   * Quicker and smaller than `check`, for a checker that will see no edit. It may be asked again only to bring a solver,
   * and the verdict's methods must not be used.
   */
  checkOnce(program: Program, options: CheckOptions): Verdict {
    return withoutEdits(() => this.checkItself(this.analysis?.summaries.program ?? program, options));
  }

  private checkItself(program: Program, options: CheckOptions): Verdict {
    const { declared, possible = false, checkpoint = ignore, onStage = ignore } = options;
    const analysis = this.analysisOf({ program, declared, checkpoint, onStage }, options.roughly ?? false);
    analysis.catchUp(checkpoint);
    onStage("contexts");
    const question = [analysis, analysis.revision, possible, options.solver];
    if (this.last && sameItems(this.last.question, question))
      return { ...this.last.verdict, rough: analysis.summaries.isRough };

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
      isConcurrent: analysis.summaries.entries.isConcurrent,
      wantsSolver: analysis.wantsSolver,
      limits: analysis.limits(),
      reached: unique(analysis.walk.frames.map(({ body }) => body.symbol)),
      blindSpots: unseenCodeIn(analysis),
      analysis,
      insights: (file, cancel = ignore) => insightsOf(analysis, locks, file, cancel),
      wholeHover: (range) => wholeHoverAt(analysis, range),
      lockGraph: () => locks.graph(),
      overview: () => overviewOf(analysis, locks),
    };
    this.last = { question, verdict };
    return verdict;
  }

  private analysisOf(input: AnalysisInput, roughly: boolean): Analysis {
    const followed = this.follow(input, roughly);
    if (followed && roughly) return followed;
    followed?.summaries.confirm(input.checkpoint);
    if (followed?.summaries.standing === "exact") return followed;
    // Until the new one is done, the earlier one stays, so that a cancellation loses nothing.
    return (this.analysis = new Analysis(input));
  }

  /** Brings the last analysis up to date, if that is of any use. */
  private follow({ program, declared }: AnalysisInput, roughly: boolean): Analysis | undefined {
    const { analysis } = this;
    if (!analysis || analysis.summaries.declared !== declared) return undefined;
    if (analysis.summaries.standing === "outdated" && !roughly) return undefined;
    const edit = editBetween(analysis.summaries, program);
    if (!edit || (!edit.keepsPointers && edit.bodies.length > MOST_FOLLOWED_FUNCTIONS)) return undefined;
    // If following fails, it is of no further use.
    this.analysis = undefined;
    return (this.analysis = analysis.follow(edit, roughly) ? analysis : undefined);
  }
}

function compareDefects(a: Defect, b: Defect): number {
  const [one, other] = [a.sites[0].point, b.sites[0].point];
  return compareText(one.owner, other.owner) || one.first - other.first || compareText(a.message, b.message);
}
