/** Turns the checked programs into what the user sees: findings after suppressions, severities and the baseline. */
import type { Code, Coverage, Finding } from "../../../shared/src/findings";
import type { LockGraph } from "../../../shared/src/insights";
import type { Note } from "../frontend/tokens";
import { acceptedBy } from "./adoption/baseline";
import type { Configuration } from "./adoption/configuration";
import type { Declarations } from "./adoption/declarations";
import { Suppressions } from "./adoption/suppressions";
import type { CheckedProgram, Snapshot } from "./api";
import { type Located, mergeFindings, rangeKey } from "./findings";
import { mergeInsights, mergeLockGraphs, mergeOverviews } from "./insights";
import type { Setup } from "./setup";
import type { ReadUnit } from "./unit-reader";

/** What a snapshot is made from. */
export interface Evidence {
  setup: Setup;
  units: ReadUnit[];
  declarations: Declarations;
  coverage: Coverage;
  programs: CheckedProgram[];
  /** Before suppressions, severities and the baseline. */
  found: Located[];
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
  if (setting === "off" || finding.sites.every((site) => excludes((site.shownAt ?? site).file))) return [];
  return [setting ? { ...located, finding: { ...finding, severity: setting } } : located];
}

function distinct(notes: Note[]): Note[] {
  return [...new Map(notes.map((note) => [`${rangeKey(note.range)} ${note.message}`, note])).values()];
}

export function lockGraphOf({ graph, programs }: Evidence): LockGraph {
  return graph ?? mergeLockGraphs(programs.map(({ verdict }) => verdict.lockGraph()));
}

export function snapshotOf(evidence: Evidence): Snapshot {
  const { setup, units, declarations, coverage, programs } = evidence;
  const suppressions = new Suppressions(declarations.annotations);
  // The code that was not seen may be what needs a lock.
  const seesAllUsers = coverage.blindSpots.length === 0;
  const found = evidence.found
    .flatMap((located) => suppressions.apply(located) ?? [])
    .filter(({ finding }) => evidence.possible || finding.confidence !== "possible")
    .filter(({ finding }) => seesAllUsers || finding.code !== "needless-lock")
    .flatMap((located) => configured(located, setup.configuration));
  const merged = mergeFindings(found);
  const accepted = setup.baseline ? acceptedBy(setup.baseline, merged) : new Set<Finding>();
  const origins = new Map(merged.map(({ finding, origin }) => [finding, origin]));

  const reads = new Map(units.map((unit) => [unit.file, unit.reads]));
  const programsWith = (file: string): CheckedProgram[] =>
    programs.filter(({ program }) => program.units.some((unit) => reads.get(unit)?.includes(file)));
  return {
    findings: [...origins.keys()].filter((finding) => !accepted.has(finding)),
    baselined: accepted.size,
    coverage,
    notes: distinct([
      ...setup.notes,
      ...units.flatMap((unit) => unit.notes),
      ...declarations.notes,
      ...suppressions.unused((code) => !evidence.unchecked.includes(code)),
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
    lockGraph: () => lockGraphOf(evidence),
    overview: () => mergeOverviews(programs.map(({ verdict }) => verdict.overview())),
  };
}
