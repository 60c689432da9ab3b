/** The rows under a diagnostic. A hover shows only the first few, so the other side leads and call paths come last. */
import { isHint, type Range, type Site } from "../../../shared/src/findings";
import type { CallPath } from "../../../shared/src/requests";
import { compare, protocolRange } from "./ranges";
import { rivalsOf, shownRange, stepsTo } from "./sides";
import type { TrackedFinding } from "./worker/calls";

export type Row = [at: Range, message: string];

const MOST_RIVALS = 4;
/** How many functions at each end of a long call path are named. */
const PATH_ENDS = 3;

export function relatedRows(finding: TrackedFinding, site: Site): Row[] {
  if (isHint(finding.code) && finding.sites.length === 1) return [];
  const rivals = rivalsOf(finding, site).filter((rival) => rival !== site);
  const rows = [...rivals.slice(0, MOST_RIVALS), site].map((each) => siteRow(finding, each));
  const firstLeftOut = rivals.at(MOST_RIVALS);
  if (firstLeftOut) rows.splice(-1, 0, [shownRange(firstLeftOut), `and ${rivals.length - MOST_RIVALS} more`]);
  if (site.shownAt) rows.push([site, `↳ which happens here${inFunction(stepsTo(finding, site), " in ")}`]);
  const otherPath = rivals.slice(0, 1).flatMap((rival) => pathRow(finding, rival, "The other side is reached by"));
  return [...rows, ...otherPath, ...pathRow(finding, site, "This side is reached by")];
}

/** Up to the place that is marked, which for a site inside a lock wrapper is one of its calls. */
function shownSteps(finding: TrackedFinding, site: Site): CallPath["steps"] {
  const shown = shownRange(site);
  const steps = stepsTo(finding, site);
  const isShown = ({ at }: CallPath["steps"][number]): boolean =>
    at.file === shown.file && compare(protocolRange(at).start, protocolRange(shown).start) === 0;
  return steps.slice(0, steps.findLastIndex(isShown) + 1);
}

function inFunction(steps: CallPath["steps"], lead: string): string {
  const name = steps.at(-1)?.function;
  return name ? lead + name : "";
}

function siteRow(finding: TrackedFinding, site: Site): Row {
  const place = inFunction(shownSteps(finding, site), "In ");
  return [shownRange(site), place ? `${place}: ${site.message}` : site.message];
}

/** One row, which leads to the last call. */
function pathRow(finding: TrackedFinding, site: Site, lead: string): Row[] {
  const steps = shownSteps(finding, site);
  if (steps.length < 2) return [];
  const names = steps.flatMap((step) => step.function ?? []);
  if (names.length > 2 * PATH_ENDS + 1) names.splice(PATH_ENDS, names.length - 2 * PATH_ENDS, "…");
  return [[steps.at(-2)!.at, `${lead} ${names.join(" → ") || "this call"}`]];
}
