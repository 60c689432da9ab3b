/** The findings that a project has accepted for now. An entry holds no line numbers, so it survives moves. */
import { dirname, relative, resolve, sep } from "node:path";
import { type Finding, isMarked, type Location, shownLocation, type Site } from "../../../../shared/src/findings";
import { compareText, uniqueBy } from "../../../../shared/src/collections";
import { realPath } from "../inputs/paths";
import { type JsonValue, parseVersioned } from "./json-file";
import type { SourceLines } from "./source-lines";

const VERSION = 2;

export interface Place {
  /** Relative to the baseline's folder, with forward slashes. */
  file: string;
  function: string;
}

/** One accepted line. */
export interface EntrySite extends Place {
  text: string;
}

export interface Entry {
  code: string;
  subject: string;
  /** Only `--all` reports it. */
  possible?: boolean;
  sites: EntrySite[];
}

/** An entry of version 1, which names a finding by its first site alone. */
export interface CoarseEntry extends Place {
  code: string;
  subject: string;
}

export interface Baseline {
  /** A real path, as those of the findings are. */
  folder: string;
  entries: Entry[];
  coarseEntries: CoarseEntry[];
}

/** An object without a name may be called after the line that allocates it. */
export function subjectOf({ subject }: Finding): string {
  return subject.replace(/(?<=\.[ch]):\d+(:\d+)?|(?<=\bline) \d+/g, "");
}

/** macOS may store an accent apart from its letter, and a team may mix systems. */
function portable(path: string): string {
  return path.normalize().replaceAll("\\", "/");
}

export function placeOf(location: Location, folder: string): Place {
  const file = relative(folder, location.file).replaceAll(sep, "/");
  return { file: portable(file), function: location.function ?? "" };
}

export function fileOf({ file }: Place, folder: string): string {
  return resolve(folder, file);
}

/** A new one of these sites is a new fault: an access or a lock call to mend, a way out, or an earlier holder. */
export function isTracked({ code }: Finding, site: Site, index: number): boolean {
  return isMarked(site, index) || code === "lock-leak" || code === "self-deadlock";
}

/** Equal for the sites that count as one, also in several findings. */
export function lineKeyOf(finding: Finding, site: Site): string {
  const { file, line } = shownLocation(site);
  return [finding.code, subjectOf(finding), file, line].join("\0");
}

export function entrySiteOf(site: Site, folder: string, lines: SourceLines): EntrySite {
  const location = shownLocation(site);
  return { ...placeOf(location, folder), text: lines.lineAt(location) };
}

export function baselineOf(findings: Finding[], folder: string, lines: SourceLines): Baseline {
  const all = findings.flatMap((finding) =>
    finding.sites.filter((site, index) => isTracked(finding, site, index)).map((site) => ({ finding, site })),
  );
  const kept = new Set(uniqueBy(all, ({ finding, site }) => lineKeyOf(finding, site)).map(({ site }) => site));
  const entries = findings.map((finding): Entry => ({
    code: finding.code,
    subject: subjectOf(finding),
    ...(finding.confidence === "possible" && { possible: true }),
    sites: finding.sites.filter((site) => kept.has(site)).map((site) => entrySiteOf(site, folder, lines)),
  }));
  return { folder, entries: entries.filter(({ sites }) => sites.length > 0), coarseEntries: [] };
}

/** Sorted by names, so that writing it again changes little. */
export function formatBaseline(file: string, findings: Finding[], lines: SourceLines): string {
  const { entries } = baselineOf(findings, realPath(dirname(file)), lines);
  const byContents = <Value>(a: Value, b: Value): number => compareText(JSON.stringify(a), JSON.stringify(b));
  // An entry keeps the fields of version 1, which scripts read.
  const written = entries.map(({ sites, ...names }) => ({
    ...names,
    file: sites[0].file,
    function: sites[0].function,
    sites: sites.toSorted(byContents),
  }));
  return `${JSON.stringify({ version: VERSION, findings: written.sort(byContents) }, null, 2)}\n`;
}

function placeIn(value: JsonValue): Place {
  return { file: portable(value.member("file").string()), function: value.member("function").string() };
}

export function parseBaseline(file: string, text: string): Baseline {
  const baseline: Baseline = { folder: realPath(dirname(file)), entries: [], coarseEntries: [] };
  for (const item of parseVersioned(file, text, VERSION).member("findings").items()) {
    const names = { code: item.member("code").string(), subject: item.member("subject").string() };
    const listed = item.members().get("sites");
    if (!listed) {
      baseline.coarseEntries.push({ ...names, ...placeIn(item) });
      continue;
    }
    const sites = listed.items().map((site) => ({ ...placeIn(site), text: site.member("text").string() }));
    if (sites.length === 0) listed.fail("must not be empty");
    baseline.entries.push({ ...names, possible: item.members().get("possible")?.boolean(), sites });
  }
  return baseline;
}
