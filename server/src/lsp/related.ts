/** The rows under a diagnostic. A hover shows only the first few, so the other side leads and call paths come last. */
import { isHint, isInsideWrapper, type Range, shownLocation, type Site } from "../../../shared/src/findings";
import { rivalsOf, stepsTo } from "./sides";
import type { TrackedFinding } from "./worker/calls";

export type Row = [at: Range, message: string];

const MOST_RIVALS = 4;
/** How many functions at each end of a long call path are named. */
const PATH_ENDS = 3;

export function relatedRows(finding: TrackedFinding, site: Site): Row[] {
  if (isHint(finding.code) && finding.sites.length === 1) return [];
  const rivals = rivalsOf(finding, site).filter((rival) => rival !== site);
  const rows = rivals.slice(0, MOST_RIVALS).map(siteRow);
  const firstLeftOut = rivals.at(MOST_RIVALS);
  if (firstLeftOut) rows.push([shownLocation(firstLeftOut), `and ${rivals.length - MOST_RIVALS} more`]);
  rows.push(siteRow(site));
  const last = finding.sites.at(-1)!;
  const inside = site === finding.sites[0] && isInsideWrapper(last, finding) ? last : site.shownAt && site;
  if (inside) rows.push([inside, `↳ which happens here, in ${inside.function ?? "the call"}`]);
  const otherPath = rivals.slice(0, 1).flatMap((rival) => pathRow(rival, "The other side is reached by"));
  return [...rows, ...otherPath, ...pathRow(site, "This side is reached by")];
}

function siteRow(site: Site): Row {
  const shown = shownLocation(site);
  return [shown, shown.function ? `In ${shown.function}: ${site.message}` : site.message];
}

/** One row, which leads to the last call. For a site inside a lock wrapper, the path ends at the call of that. */
function pathRow(site: Site, lead: string): Row[] {
  const { file, line, column } = shownLocation(site);
  const all = stepsTo(site);
  const last = all.findLastIndex((step) => step.file === file && step.line === line && step.column === column);
  if (last < 1) return [];
  const names = all.slice(0, last + 1).flatMap((step) => step.function ?? []);
  if (names.length > 2 * PATH_ENDS + 1) names.splice(PATH_ENDS, names.length - 2 * PATH_ENDS, "…");
  return [[all[last - 1], `${lead} ${names.join(" → ") || "this call"}`]];
}
