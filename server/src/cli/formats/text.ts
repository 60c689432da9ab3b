/**
 * Findings for people, one entry for each cause. An entry shows the two sides of its first finding, and names its
 * other findings. The first entries, which are the most worth fixing, also show their source.
 */
import {
  type Finding,
  isHint,
  isInsideWrapper,
  isMarked,
  type Severity,
  shownLocation,
  type Site,
} from "../../../../shared/src/findings";
import { counted } from "../../../../shared/src/words";
import { groupBy, unique } from "../../../../shared/src/collections";
import { isInside } from "../../workspace/inputs/paths";
import { paint, printable, shownPlace, type Style } from "../output";
import { witnessLines } from "../witness-text";
import { closingParagraphs } from "./closing";
import type { Results, Sources } from "./results";
import { SiteExcerpts, siteLine } from "./site-text";

const ENTRIES_WITH_SOURCE = 10;
/** Both locks of both threads of a cycle. */
const MOST_LOCK_SITES = 4;
const COLOURS: Record<Severity, Style> = { error: "red", warning: "yellow", information: "blue", hint: "green" };

function placeOf({ sites: [first] }: Finding): string {
  return printable(first ? shownPlace(shownLocation(first)) : "locksight");
}

function headingOf(finding: Finding): string {
  const { code, confidence, severity, message } = finding;
  const tags = isHint(code) ? code : `${code}, ${confidence}`;
  const words = paint("bold", printable(message));
  return `${paint("bold", placeOf(finding))}: ${paint(COLOURS[severity], severity)}: ${words} [${tags}]`;
}

function sidesOf(finding: Finding): Site[] {
  const { code, sites, otherSide } = finding;
  if (code === "data-race") return sites.filter((_, index) => index === 0 || index === otherSide);
  return sites.filter((site) => !isInsideWrapper(site, finding)).slice(0, MOST_LOCK_SITES);
}

/** The reasons why the explorer gave up that several findings share, each with those findings. */
function sharedReasons(findings: Finding[]): Map<string | undefined, Finding[]> {
  const byReason = groupBy(findings, ({ unconfirmed }) => unconfirmed);
  return new Map([...byReason].filter(([reason, same]) => reason !== undefined && same.length > 1));
}

class TextReport {
  private readonly excerpts: SiteExcerpts;
  private readonly sharedReasons: Map<string | undefined, Finding[]>;
  private isAbridged = false;

  constructor(
    private readonly results: Results,
    sources: Sources,
  ) {
    this.excerpts = new SiteExcerpts(sources, results.allSites ?? false);
    this.sharedReasons = sharedReasons(results.findings);
  }

  paragraphs(): string[] {
    const groups = [...groupBy(this.results.findings, (finding) => finding.group ?? finding).values()];
    const entries = this.results.allSites ? groups.flat().map((finding) => [finding]) : groups;
    const hasSource = ([{ witness }]: Finding[], index: number): boolean =>
      this.results.allSites || index < ENTRIES_WITH_SOURCE || witness !== undefined;
    const long = entries.filter(hasSource).map((group) => this.entry(group, true));
    const short = entries
      .filter((group, index) => !hasSource(group, index))
      .flatMap((group) => this.entry(group, false));
    const paragraphs = [...long, short].filter((lines) => lines.length > 0).map((lines) => lines.join("\n"));
    return [...paragraphs, ...closingParagraphs(this.results, this.remarks())];
  }

  private entry([finding, ...others]: Finding[], withSource: boolean): string[] {
    const { subject, severity, witness, unconfirmed } = finding;
    const sites = this.sitesOf(finding);
    const lines = [headingOf(finding)];
    for (const [index, site] of sites.entries()) {
      if (!withSource) {
        lines.push(siteLine(site, subject));
        continue;
      }
      if (index > 0) lines.push(`  ${printable(shownPlace(shownLocation(site)))}:`);
      lines.push(...this.excerpts.linesOf(site, subject, index === 0 ? COLOURS[severity] : "cyan"));
    }
    const hidden = finding.sites.filter((site) => !sites.includes(site) && !isInsideWrapper(site, finding)).length;
    if (hidden > 0) {
      const more = `and ${counted(hidden, "more site")}`;
      lines.push(withSource ? `  ${more}` : `${lines.pop()}; ${more}`);
    }
    if (witness) lines.push(...witnessLines(witness));
    if (unconfirmed && !this.sharedReasons.has(unconfirmed)) lines.push(`  not confirmed: ${printable(unconfirmed)}`);
    lines.push(
      ...others.map((other) => `  ${placeOf(other)}: same cause: ${printable(other.subject)} [${other.code}]`),
    );
    this.isAbridged ||= hidden > 0 || others.length > 0 || !withSource;
    return lines;
  }

  /** Where only some files were asked about, a site in them is always shown. */
  private sitesOf(finding: Finding): Site[] {
    const { allSites, focus = [] } = this.results;
    if (allSites) return finding.sites;
    const isInFocus = (site: Site): boolean => focus.some((path) => isInside(shownLocation(site).file, path));
    const sides = sidesOf(finding);
    if (sides.some(isInFocus)) return sides;
    return unique([...sides, ...finding.sites.filter(isMarked).filter(isInFocus).slice(0, 1)]);
  }

  private remarks(): string[] {
    const reasons = [...this.sharedReasons].map(
      ([reason, same]) => `${same.length} findings were not confirmed: ${reason}`,
    );
    return this.isAbridged ? [...reasons, "--sites shows every site, with its source and call path."] : reasons;
  }
}

export function formatText(results: Results, sources: Sources): string {
  return `${new TextReport(results, sources).paragraphs().join("\n\n")}\n`;
}
