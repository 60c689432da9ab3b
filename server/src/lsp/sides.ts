/** The sides of a finding: which sites oppose one another, and how their threads get there. */
import { isInsideWrapper, isMarked, type Location, type Site } from "../../../shared/src/findings";
import type { CallPath } from "../../../shared/src/requests";
import type { TrackedFinding } from "./worker/calls";

/** The sites that need attention. The others only explain them. */
export function markedSites(finding: TrackedFinding): Site[] {
  return finding.sites.filter(isMarked);
}

/** For an access, those that it races with, the most telling first. That includes itself, last, if several threads run it. */
export function rivalsOf(finding: TrackedFinding, site: Site): Site[] {
  const rivals = finding.rivals[finding.sites.indexOf(site)]?.map((index) => finding.sites[index]);
  const others = (rivals ?? finding.sites).filter((other) => other !== site && !isInsideWrapper(other, finding));
  const best = site === finding.sites[0] && finding.otherSide ? finding.sites[finding.otherSide] : undefined;
  others.sort((a, b) => Number(b === best) - Number(a === best));
  return rivals?.includes(site) ? [...others, site] : others;
}

/** Each call on the way to the site, and then the site. */
export function stepsTo(site: Site): Location[] {
  return [...site.calls, bare(site)];
}

/** Without what a site adds to its location. */
export function bare({ file, line, column, endLine, endColumn, function: name }: Location): Location {
  return { file, line, column, endLine, endColumn, function: name };
}

/** The first site and its first rival. */
export function callPathsOf(finding: TrackedFinding): CallPath[] {
  const [first] = finding.sites;
  const sides = [first, ...rivalsOf(finding, first).slice(0, 1)];
  return sides.map((site) => ({ message: site.message, steps: stepsTo(site) }));
}
