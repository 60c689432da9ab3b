/** The findings that a project has accepted for now. An entry holds names and no line numbers, so it survives moves. */
import { dirname, relative, sep } from "node:path";
import type { Finding } from "../../../../shared/src/findings";
import { compareText } from "../../analysis/collections";
import { nameOf } from "../../frontend/program";
import type { Located } from "../findings";
import { realPath } from "../inputs/paths";
import { parseVersioned } from "./json-file";

export interface BaselineEntry {
  code: string;
  subject: string;
  /** Relative to the baseline's folder, with forward slashes. */
  file: string;
  /** The function that holds the site; for a declaration, the variable. */
  function: string;
}

export interface Baseline {
  /** A real path, as those of the findings are. */
  folder: string;
  entries: BaselineEntry[];
}

/** Names a finding by one of its sites. */
export function entryOf({ finding, origin }: Located, folder: string, site = 0): BaselineEntry {
  return {
    code: finding.code,
    // An object without a name is called after the line that allocates it.
    subject: finding.subject.replace(/(?<=\.[ch]):\d+(:\d+)?|(?<=\bline) \d+/g, ""),
    file: relative(folder, finding.sites[site]?.file ?? folder).replaceAll(sep, "/"),
    function: nameOf(origin?.defect.sites[site]?.point.owner ?? ""),
  };
}

export function keyOf(entry: BaselineEntry): string {
  return [entry.file, entry.function, entry.code, entry.subject].join("\0");
}

export function parseBaseline(file: string, text: string): Baseline {
  const items = parseVersioned(file, text, 1).member("findings").items();
  const entries = items.map((item) => ({
    code: item.member("code").string(),
    subject: item.member("subject").string(),
    file: item.member("file").string(),
    function: item.member("function").string(),
  }));
  return { folder: realPath(dirname(file)), entries };
}

export function formatBaseline(file: string, findings: Located[]): string {
  const folder = realPath(dirname(file));
  const entries = findings.map((located) => entryOf(located, folder));
  entries.sort((a, b) => compareText(keyOf(a), keyOf(b)));
  return `${JSON.stringify({ version: 1, findings: entries }, null, 2)}\n`;
}

/** Each entry accepts at most one finding: by its first site if possible, else by any, since sites change places. */
export function acceptedBy(baseline: Baseline, findings: Located[]): Set<Finding> {
  // macOS may store an accent apart from its letter.
  const portableKeyOf = (entry: BaselineEntry): string => keyOf(entry).normalize().replaceAll("\\", "/");
  const unused = new Map<string, number>();
  for (const key of baseline.entries.map(portableKeyOf)) unused.set(key, (unused.get(key) ?? 0) + 1);

  const accepted = new Set<Finding>();
  const tryAccept = (located: Located, site: number): void => {
    if (accepted.has(located.finding)) return;
    const key = portableKeyOf(entryOf(located, baseline.folder, site));
    const left = unused.get(key);
    if (!left) return;
    unused.set(key, left - 1);
    accepted.add(located.finding);
  };
  for (const located of findings) tryAccept(located, 0);
  for (const located of findings) located.finding.sites.forEach((_, site) => tryAccept(located, site));
  return accepted;
}
