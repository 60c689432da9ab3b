/**
 * Compares findings with a baseline, line by line. Each accepted line accounts for one line of today's findings, and
 * the closest matches are made first, so that what is left over is what is new.
 */
import type { Code, Finding } from "../../../../shared/src/findings";
import { groupBy, unique, uniqueBy } from "../../../../shared/src/collections";
import type { Note } from "../../frontend/tokens";
import {
  type Baseline,
  type Entry,
  type EntrySite,
  entrySiteOf,
  fileOf,
  isTracked,
  lineKeyOf,
  type Place,
  subjectOf,
} from "./baseline";
import { matchCoarsely } from "./coarse-entries";
import type { Definitions } from "./definitions";
import { lastNameIn, NAME } from "../../frontend/syntax/names";
import type { SourceLines } from "./source-lines";

/** What a comparison may ask about today's code. */
export interface Today {
  lines: SourceLines;
  definitions: Definitions;
  isReported(file: string): boolean;
  /** Whether such findings would be among those compared. */
  wasSought(code: Code, possible: boolean): boolean;
}

export interface Comparison {
  /** Whether the baseline accounts for this site of the finding. */
  knows(finding: Finding, site: number): boolean;
  /** One for each entry that matches nothing, though its code was checked. */
  unmatched: Note[];
}

interface Line extends EntrySite {
  code: string;
  subject: string;
}

interface Likeness {
  /** What must be equal, beside the code. */
  of(line: Line): string[];
  /** The accepted line's function must be gone, or else a new line that reads alike would pass for it. */
  moved?: boolean;
}

/** A cycle is the same whichever of its locks it is told from. */
function objectOf({ subject }: Line): string {
  return unique(subject.split(" -> ")).sort().join(" ");
}

function withoutOwnName(line: Line): string {
  return line.text.replace(NAME, (name) => (name === line.function ? "" : name));
}

/** Closest first: unchanged, edited, in another file, in a renamed function, or with its subject spelt otherwise. */
const LIKENESSES: Likeness[] = [
  { of: (line) => [objectOf(line), line.file, line.function, line.text] },
  { of: (line) => [objectOf(line), line.file, line.function] },
  { of: (line) => [objectOf(line), line.function], moved: true },
  { of: (line) => [objectOf(line), withoutOwnName(line)], moved: true },
  { of: (line) => [lastNameIn(objectOf(line)), line.file, line.function, line.text] },
];

/** Takes the pairs that it makes out of both sets. */
function pairUp(accepted: Set<Line>, found: Set<Line>, isGone: (place: Place) => boolean): void {
  for (const { of, moved } of LIKENESSES) {
    const keyOf = (line: Line): string => [line.code, ...of(line)].join("\0");
    const candidates = groupBy(
      [...accepted].filter((line) => !moved || isGone(line)),
      keyOf,
    );
    for (const line of found) {
      const match = candidates.get(keyOf(line))?.shift();
      if (!match) continue;
      accepted.delete(match);
      found.delete(line);
    }
  }
}

export function compare({ folder, entries, coarseEntries }: Baseline, findings: Finding[], today: Today): Comparison {
  const { lines, definitions } = today;
  const isGone = (place: Place): boolean => definitions.stateOf(fileOf(place, folder), place.function) === "gone";

  const tracked = findings.flatMap((finding) =>
    finding.sites
      .filter((site, index) => isTracked(finding, site, index))
      .map((site) => ({ key: lineKeyOf(finding, site), finding, site })),
  );
  const found = new Map<string, Line>();
  for (const { key, finding, site } of uniqueBy(tracked, ({ key }) => key)) {
    found.set(key, { code: finding.code, subject: subjectOf(finding), ...entrySiteOf(site, folder, lines) });
  }
  const accepted = new Map<Entry, Line[]>();
  for (const entry of entries) {
    accepted.set(
      entry,
      entry.sites.map((site) => ({ code: entry.code, subject: entry.subject, ...site })),
    );
  }
  const [unused, unknown] = [new Set([...accepted.values()].flat()), new Set(found.values())];
  pairUp(unused, unknown, isGone);
  const coarse = matchCoarsely(coarseEntries, findings, { folder, lines, isGone });

  const wasJudged = (place: Place): boolean => {
    const file = fileOf(place, folder);
    return today.isReported(file) && definitions.stateOf(file, place.function) !== "unknown";
  };
  const unmatched = [
    ...[...accepted]
      .filter(([{ code, possible = false }]) => today.wasSought(code as Code, possible))
      .filter(([, own]) => own.every((line) => unused.has(line) && wasJudged(line)))
      .map(([, own]) => own[0]),
    ...coarse.unused.filter((entry) => today.wasSought(entry.code as Code, false) && wasJudged(entry)),
  ];
  return {
    knows: (finding, site) => {
      const line = found.get(lineKeyOf(finding, finding.sites[site]));
      return coarse.accepted.has(finding) || (line !== undefined && !unknown.has(line));
    },
    unmatched: unmatched.map((entry) => ({
      message: `unused baseline entry: no ${entry.code} on ${entry.subject} is found in ${entry.function} (${entry.file})`,
    })),
  };
}
