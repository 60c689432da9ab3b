/** Turns the checked programs into what the user sees: findings after suppressions, severities and the baseline. */
import { type Code, type Coverage, isInsideWrapper, shownLocation } from "../../../shared/src/findings";
import type { LockGraph } from "../../../shared/src/insights";
import type { Note } from "../frontend/tokens";
import { type Baseline, isTracked } from "./adoption/baseline";
import { withoutBlame } from "./adoption/blame";
import { compare, type Comparison, type Today } from "./adoption/comparison";
import type { Configuration } from "./adoption/configuration";
import type { Declarations } from "./adoption/declarations";
import { Definitions } from "./adoption/definitions";
import { SourceLines } from "./adoption/source-lines";
import { Suppressions } from "./adoption/suppressions";
import type { CheckedProgram, Snapshot } from "./api";
import { type Located, mergeFindings, rangeKey, withLineToFixFirst } from "./findings";
import { mergeInsights, mergeOverviews } from "./insights";
import { mergeLockGraphs } from "./lock-graphs";
import { rank } from "./ranking";
import { Scope } from "./scope";
import type { Setup } from "./setup";
import type { ReadUnit } from "./unit-reader";

/** What a snapshot is made from. */
export interface Evidence {
  setup: Setup;
  units: ReadUnit[];
  textOf(file: string): string | undefined;
  declarations: Declarations;
  coverage: Coverage;
  programs: CheckedProgram[];
  /** Before suppressions, severities and the baseline. */
  found: Located[];
  /** What an earlier revision has, which is left out. */
  earlier?: Baseline;
  /** Takes the place of the programs' own graphs. */
  graph?: LockGraph;
  possible: boolean;
  /** The codes that nothing has looked for yet. */
  unchecked: Code[];
  /** What `refine` has to say. */
  notes: Note[];
}

function configured(located: Located, { excludes, severity }: Configuration): Located[] {
  const { finding } = located;
  const setting = severity[finding.code];
  const isExcluded = finding.sites.every(
    (site) => excludes(shownLocation(site).file) || isInsideWrapper(site, finding),
  );
  if (setting === "off" || isExcluded) return [];
  return [setting ? { ...located, finding: { ...finding, severity: setting } } : located];
}

/** What is left of a finding beyond the sites that are known. */
function beyond(comparisons: Comparison[], located: Located): Located | undefined {
  const { finding } = located;
  const known = finding.sites.map((_, index) => comparisons.some(({ knows }) => knows(finding, index)));
  if (!known.includes(true)) return located;
  if (finding.code === "data-race") return withoutBlame(located, known);
  return finding.sites.some((site, index) => isTracked(finding, site, index) && !known[index]) ? located : undefined;
}

/** The code that was not seen may be what needs a lock, so none is called needless then. */
function isSought(code: Code, { unchecked, coverage }: Evidence): boolean {
  return !unchecked.includes(code) && (code !== "needless-lock" || coverage.blindSpots.length === 0);
}

function todayOf(evidence: Evidence, scope: Scope): Today {
  const { severity } = evidence.setup.configuration;
  return {
    lines: new SourceLines(evidence.textOf),
    definitions: new Definitions(evidence.units),
    isReported: (file) => scope.hasFile(file),
    wasSought: (code, possible) =>
      scope.hasCode(code) && isSought(code, evidence) && severity[code] !== "off" && (evidence.possible || !possible),
  };
}

function distinct(notes: Note[]): Note[] {
  return [...new Map(notes.map((note) => [`${rangeKey(note.range)} ${note.message}`, note])).values()];
}

export function lockGraphOf({ graph, programs }: Evidence): LockGraph {
  return graph ?? mergeLockGraphs(programs.map(({ verdict }) => verdict.lockGraph()));
}

export function snapshotOf(evidence: Evidence): Snapshot {
  const { setup, units, declarations, coverage, programs } = evidence;
  const scope = new Scope(setup.codes, setup.focus, units);
  const suppressions = new Suppressions(declarations.annotations);
  const found = evidence.found
    .flatMap((located) => suppressions.apply(located) ?? [])
    .map((located) => ({ ...located, finding: withLineToFixFirst(located.finding) }))
    .filter(({ finding }) => evidence.possible || finding.confidence !== "possible")
    .filter(({ finding }) => finding.code !== "needless-lock" || isSought(finding.code, evidence))
    .flatMap((located) => configured(located, setup.configuration));
  const merged = mergeFindings(found);
  const findings = merged.map(({ finding }) => finding);
  const today = todayOf(evidence, scope);
  const accepted = setup.baseline ? [compare(setup.baseline, findings, today)] : [];
  const earlier = evidence.earlier ? [compare(evidence.earlier, findings, today)] : [];
  const unmatched = accepted.flatMap((comparison) => comparison.unmatched);
  const leftBy = (comparisons: Comparison[]): Located[] =>
    merged.flatMap((located) => beyond(comparisons, located) ?? []).filter(({ finding }) => scope.hasFinding(finding));
  const unaccepted = leftBy(accepted);
  const reported = rank(earlier.length > 0 ? leftBy([...accepted, ...earlier]) : unaccepted);
  const origins = new Map(reported.map(({ finding, origin }) => [finding, origin]));

  const reads = new Map(units.map((unit) => [unit.file, unit.reads]));
  const programsWith = (file: string): CheckedProgram[] =>
    programs.filter(({ program }) => program.units.some((unit) => reads.get(unit)?.includes(file)));
  return {
    findings: [...origins.keys()],
    baselined: leftBy([]).length - unaccepted.length,
    older: unaccepted.length - reported.length,
    unmatched: unmatched.length,
    focus: setup.focus?.paths,
    coverage,
    notes: distinct([
      ...setup.notes,
      ...units.flatMap((unit) => unit.notes),
      ...[...declarations.notes, ...suppressions.unused((code) => isSought(code, evidence))].filter((note) =>
        scope.hasNote(note),
      ),
      ...unmatched,
      ...evidence.notes,
    ]),
    failed: units.length > 0 && coverage.files === 0,
    rough: programs.some(({ verdict }) => verdict.rough),
    programs,
    declared: declarations.declared,
    originOf: (finding) => origins.get(finding),
    readsOf: (unit) => reads.get(unit) ?? [],
    insights: (file, checkpoint) =>
      mergeInsights(programsWith(file).map(({ verdict }) => verdict.insights(file, checkpoint))),
    wholeHover: (range) => {
      // As in `mergeInsights`, the first program speaks.
      for (const { verdict } of programsWith(range.file)) {
        const hover = verdict.wholeHover(range);
        if (hover) return hover;
      }
      return undefined;
    },
    lockGraph: () => lockGraphOf(evidence),
    overview: () => mergeOverviews(programs.map(({ verdict }) => verdict.overview())),
  };
}
