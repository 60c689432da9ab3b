/** The slower work that follows the quick checks: the search for hangs, the search of schedules, and recorded runs. */
import type { Finding } from "../../../shared/src/findings";
import type { Defect } from "../checks/defect";
import { explore } from "../explore/explore";
import { findHangs } from "../explore/hangs";
import { BUDGETS, type SearchOptions } from "../explore/options";
import type { Point } from "../frontend/program";
import { TraceError } from "../trace/error";
import type { TraceInputs } from "../trace/evidence";
import { withTraces } from "../trace/with-traces";
import type { CheckedProgram, CheckRequest, RefineRequest } from "./api";
import { locateDefect, locateDefects, mergeFindings, type Origin } from "./findings";
import { InputError } from "./inputs/input-error";
import { type Evidence, lockGraphOf } from "./snapshot";

interface Searched {
  checked: CheckedProgram;
  limits: string[];
}

/** By the budget of the search of schedules, 0 for none. A program that an edit left alone is not searched again. */
const searched = new WeakMap<CheckedProgram, Map<number, Searched>>();

/** A run shows the wait that the defect says never ends, so its schedule is the better report. */
function isSameHang({ code, sites: [wait] }: Defect, hang: Defect): boolean {
  const isAt = ({ owner, first }: Point): boolean => owner === wait.point.owner && first === wait.point.first;
  return code === "blocked-forever" && hang.sites.some(({ point, role }) => role !== "waker" && isAt(point));
}

function search(checked: CheckedProgram, steps: number, options: SearchOptions): Searched {
  const known = searched.get(checked) ?? new Map<number, Searched>();
  searched.set(checked, known);
  const { program, defects } = checked;
  if (!known.has(0)) {
    const others = defects.filter(({ code }) => code !== "blocked-forever");
    const hangs = findHangs(program, others, { ...options, onProgress: undefined });
    const kept = defects.filter((defect) => !hangs.some((hang) => isSameHang(defect, hang)));
    known.set(0, { checked: { ...checked, defects: [...kept, ...hangs] }, limits: [] });
  }
  if (!known.has(steps)) {
    const exploration = explore(program, known.get(0)!.checked.defects, { ...options, steps });
    known.set(steps, { checked: { ...checked, defects: exploration.defects }, limits: exploration.limits });
  }
  return known.get(steps)!;
}

/** With what its finished searches have found. */
export function asFarAsSearched(checked: CheckedProgram): CheckedProgram {
  return [...(searched.get(checked)?.values() ?? [])].at(-1)?.checked ?? checked;
}

/** `done` of `total` programs lie behind this search. */
function searchOptions(evidence: Evidence, request: CheckRequest, done = 0, total = 1): SearchOptions {
  let told = -1;
  const onProgress = (share: number): void => {
    const percent = Math.floor((100 * (done + Math.min(share, 1))) / total);
    if (percent > told) request.onProgress?.({ stage: "searching", done: percent, total: 100 });
    told = percent;
  };
  return { declared: evidence.declarations.declared, checkpoint: request.checkpoint, onProgress };
}

export function withSearches(evidence: Evidence, request: RefineRequest): Evidence {
  const steps = request.explore ? BUDGETS[request.briefly ? "onSave" : "full"] : 0;
  const results = evidence.programs.map((checked, done, all) => {
    request.checkpoint?.();
    return search(checked, steps, searchOptions(evidence, request, done, all.length));
  });
  request.onStage?.("search");
  const programs = results.map(({ checked }) => checked);
  const limits = [...new Set([...evidence.coverage.limits, ...results.flatMap((result) => result.limits)])];
  return {
    ...evidence,
    programs,
    found: locateDefects(programs),
    coverage: { ...evidence.coverage, limits },
    unchecked: request.explore ? [] : ["assertion-failure"],
  };
}

export function withRuns(evidence: Evidence, inputs: TraceInputs): Evidence {
  const origins = new Map(mergeFindings(evidence.found).map(({ finding, origin }) => [finding, origin]));
  try {
    const { findings, graph, notes } = withTraces({
      ...inputs,
      findings: [...origins.keys()],
      graph: lockGraphOf(evidence),
    });
    const found = findings.map(({ finding, from }) => ({ finding, origin: from && origins.get(from) }));
    return { ...evidence, found, graph, notes: [...evidence.notes, ...notes] };
  } catch (error) {
    throw error instanceof TraceError ? new InputError(error.message) : error;
  }
}

/** Spends a whole search on one defect. Gives what became of it, or undefined if it is withdrawn. */
export function putToTest(evidence: Evidence, { checked, defect }: Origin, request: CheckRequest): Finding | undefined {
  const { outcomes } = explore(checked.program, [defect], { ...searchOptions(evidence, request), only: defect });
  const outcome = outcomes.get(defect);
  return outcome && locateDefect(checked, outcome).finding;
}
