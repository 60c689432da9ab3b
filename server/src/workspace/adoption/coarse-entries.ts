/**
 * Matches the entries of a version 1 baseline. Each accepts a whole finding, and names it as the first release did: a
 * member after its own struct alone, and a lock that is taken through a wrapper after the place inside the wrapper.
 */
import type { Finding } from "../../../../shared/src/findings";
import { groupBy } from "../../../../shared/src/collections";
import { type CoarseEntry, type Place, placeOf, subjectOf } from "./baseline";
import { lastNameIn, namesIn } from "../../frontend/syntax/names";
import type { SourceLines } from "./source-lines";

interface Surroundings {
  folder: string;
  lines: SourceLines;
  isGone(place: Place): boolean;
}

/** A finding in the terms of the entries. */
interface Candidate {
  finding: Finding;
  subject: string;
  places: Place[];
}

interface Round {
  fits(entry: CoarseEntry, candidate: Candidate): boolean;
  /** What was one finding may be several now. */
  splits?(entry: CoarseEntry): boolean;
}

/** These were reported once for all the callers of a wrapper. */
const ONCE_PER_WRAPPER = new Set(["self-deadlock", "bad-unlock"]);
/** There is one finding for each subject, whichever functions it has sites in. */
const ONCE_PER_SUBJECT = new Set(["data-race", "lock-order"]);

function isAt(entry: CoarseEntry, place: Place | undefined): boolean {
  return entry.file === place?.file && entry.function === place.function;
}

function hasSiteAt(entry: CoarseEntry, { places }: Candidate): boolean {
  return places.some((place) => isAt(entry, place));
}

/** Data keeps its last name. A lock that is a member need not: `wrapper.mutex` is `conn.lock` today. */
function couldBeCalled(oldSubject: string, { finding, subject }: Candidate, lines: SourceLines): boolean {
  const spellings = [subject, ...finding.sites.map((site) => lines.textAt(site))];
  const names = new Set(spellings.flatMap(namesIn));
  if (finding.code === "data-race") return names.has(lastNameIn(oldSubject));
  return oldSubject.split(" -> ").every((lock) => namesIn(lock).length > 1 || names.has(lastNameIn(lock)));
}

/** Closest first. */
function roundsIn({ lines, isGone }: Surroundings): Round[] {
  return [
    {
      // A relock was reported once for all the callers that come with the lock.
      fits: (entry, { subject, places }) =>
        entry.code === "self-deadlock" &&
        entry.subject === subject &&
        isAt(entry, places[0]) &&
        !isAt(entry, places[1]),
      splits: () => true,
    },
    { fits: (entry, { subject, places }) => entry.subject === subject && isAt(entry, places[0]) },
    {
      fits: (entry, candidate) => entry.subject === candidate.subject && hasSiteAt(entry, candidate),
      splits: ({ code }) => ONCE_PER_WRAPPER.has(code),
    },
    {
      fits: (entry, { subject, places }) =>
        entry.subject === subject &&
        places.some(({ file }) => file === entry.file) &&
        (ONCE_PER_SUBJECT.has(entry.code) || isGone(entry)),
    },
    {
      fits: (entry, candidate) => hasSiteAt(entry, candidate) && couldBeCalled(entry.subject, candidate, lines),
      splits: ({ code }) => code !== "lock-leak",
    },
  ];
}

export function matchCoarsely(
  entries: CoarseEntry[],
  findings: Finding[],
  surroundings: Surroundings,
): { accepted: Set<Finding>; unused: CoarseEntry[] } {
  const accepted = new Set<Finding>();
  const candidates = (entries.length > 0 ? findings : []).map((finding) => ({
    finding,
    subject: subjectOf(finding),
    places: finding.sites.map((site) => placeOf(site, surroundings.folder)),
  }));
  let unused = entries;
  for (const { fits, splits } of roundsIn(surroundings)) {
    const open = groupBy(
      candidates.filter(({ finding }) => !accepted.has(finding)),
      ({ finding }): string => finding.code,
    );
    unused = unused.filter((entry) => {
      const fitting = (open.get(entry.code) ?? []).filter((candidate) => fits(entry, candidate));
      const taken = splits?.(entry) ? fitting : fitting.filter(({ finding }) => !accepted.has(finding)).slice(0, 1);
      for (const { finding } of taken) accepted.add(finding);
      return taken.length === 0;
    });
  }
  return { accepted, unused };
}
