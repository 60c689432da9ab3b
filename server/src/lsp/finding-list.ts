/** The findings as a side view lists them. */
import { isHint, shownLocation } from "../../../shared/src/findings";
import type { ListedFinding } from "../../../shared/src/requests";
import { repairsOf } from "../fixes/catalogue";
import { bare, markedSites, rivalsOf } from "./sides";
import type { TrackedFinding } from "./worker/calls";

export function listed(finding: TrackedFinding): ListedFinding {
  const { id, code, confidence, severity, subject, message, impact } = finding;
  const [first] = finding.sites;
  const ordered = new Set([first, ...rivalsOf(finding, first), ...markedSites(finding)]);
  const sites = [...ordered].map((site) => ({ at: bare(shownLocation(site)), message: site.message }));
  const fixable = repairsOf(code).length > 0;
  return { id, code, confidence, severity, subject, message, impact, sites, evidence: evidenceOf(finding), fixable };
}

function evidenceOf({ code, witness, unexplorable }: TrackedFinding): ListedFinding["evidence"] {
  if (isHint(code)) return undefined;
  if (witness) return "schedule";
  return unexplorable ? "call-paths" : "search";
}
