/** The sides of a finding: which sites oppose one another, and how their threads get there. */
import type { Range, Site } from "../../../shared/src/findings";
import type { CallPath } from "../../../shared/src/requests";
import type { TrackedFinding } from "./worker/calls";

export function shownRange(site: Site): Range {
  return site.shownAt ?? site;
}

/** The sites that need attention. The others only explain them. */
export function markedSites(finding: TrackedFinding): Site[] {
  return finding.sites.filter((site, index) => index === 0 || site.blamed);
}

/** For an access, those that it races with. That includes itself, last, if several threads run it. */
export function rivalsOf(finding: TrackedFinding, site: Site): Site[] {
  const rivals = finding.rivals[finding.sites.indexOf(site)]?.map((index) => finding.sites[index]);
  const others = (rivals ?? finding.sites).filter((other) => other !== site);
  return rivals?.includes(site) ? [...others, site] : others;
}

/** Each call on the way to the site, and then the site, with the function that it stands in. */
export function stepsTo(finding: TrackedFinding, site: Site): CallPath["steps"] {
  const functions = finding.functions[finding.sites.indexOf(site)] ?? [];
  return [...site.calls, site].map(({ file, line, column, endLine, endColumn }, index) => ({
    at: { file, line, column, endLine, endColumn },
    function: functions[index],
  }));
}

/** The first site and its first rival. */
export function callPathsOf(finding: TrackedFinding): CallPath[] {
  const [first] = finding.sites;
  const sides = [first, ...rivalsOf(finding, first).slice(0, 1)];
  return sides.map((site) => ({ message: site.message, steps: stepsTo(finding, site) }));
}
