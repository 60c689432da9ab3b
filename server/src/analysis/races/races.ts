/** Keeps each location's races from check to check: the conflicts that no refuter explains. */
import { append, groupBy, obtain } from "../../../../shared/src/collections";
import type { Location } from "../memory/refs";
import { Cell, derive, type Derived } from "../tracking";
import { type Access, compareAccesses } from "./accesses";
import { type Conflict, isSurelyContested, LocationCheck, type Subject } from "./conflicts";
import { type Evidence, type Grade, gradeOf, weightOf } from "./evidence";
import type { AccessGroup } from "./groups";
import { Hearing, Objections } from "./hearing";
import type { InferredGuard } from "./inferred-guards";
import type { Refuter, ProgramView } from "./refuter";

export interface Race {
  location: Location;
  subject: Subject;
  confidence: Grade;
  /** Each access that takes part is in at least one. */
  pairs: Pair[];
  guard?: InferredGuard;
}

/** Two accesses that race, and why that is believed. */
export type Pair = [Access, Access, Evidence?];

/** An access is tried against this many others before the refuters' answer is taken to hold for all. */
const MAX_RIVALS = 12;

export class Races {
  private readonly known = new Map<Location, Derived<Race[]>>();
  private readonly hearings = new Map<Location, Hearing>();
  private readonly possible = new Cell(false);
  private readonly objections: Objections;

  constructor(
    private readonly view: ProgramView,
    refuters: Refuter[],
  ) {
    this.objections = new Objections(refuters);
  }

  find(possible: boolean, checkpoint: () => void): Race[] {
    this.possible.set(possible);
    return [...this.view.locations.all.values()].flatMap((location) => {
      checkpoint();
      return derive(this.known, location, () => this.examine(location));
    });
  }

  private examine(location: Location): Race[] {
    const possible = this.possible.get();
    const last = this.hearings.get(location);
    this.hearings.delete(location);
    if (!possible && !isSurelyContested(location)) return [];
    const check = new LocationCheck(this.view, location);
    const bySubject = groupBy(check.conflicts(possible), ({ subject }) => subject.key);
    if (bySubject.size === 0) return [];
    const hearing = new Hearing(this.objections, last);
    this.hearings.set(location, hearing);
    const races = [...bySubject.values()].flatMap((conflicts) => this.raceAmong(check, conflicts, hearing) ?? []);
    hearing.close();
    return races;
  }

  /** The conflicts are all about one subject. */
  private raceAmong(check: LocationCheck, conflicts: Conflict[], hearing: Hearing): Race | undefined {
    const { location } = check;
    const [{ subject }] = conflicts;
    const isLikely = (a: Access, b: Access, evidence: Evidence): boolean =>
      gradeOf(this.view.summaries, evidence, a, b) === "likely" && hearing.isUndoubted(a, b, evidence);
    const likely = conflicts.filter(({ confidence }) => confidence === "likely");
    const undoubted = racingPairs(likely, isLikely);
    const pairs =
      undoubted.length === 0 && this.possible.get() ? racingPairs(conflicts, hearing.isUnexplained) : undoubted;
    if (pairs.length === 0) return undefined;
    const confidence = pairs === undoubted ? "likely" : "possible";
    return { location, subject, confidence, pairs, guard: check.guardOf(subject) };
  }
}

interface Rival {
  access: Access;
  evidence: Evidence;
}

/** A place is shown with this many threads and sets of locks. */
const MAX_WAYS = 4;

/** For each place, thread and set of locks that races at all, one pair that shows it. */
function racingPairs(conflicts: Conflict[], races: (a: Access, b: Access, evidence: Evidence) => boolean): Pair[] {
  const rivalsOf = new Map<AccessGroup, { group: AccessGroup; evidence: Evidence; weight: number }[]>();
  for (const { a, b, evidence } of conflicts) {
    const weight = weightOf(evidence, a[0], b[0]);
    append(rivalsOf, a, { group: b, evidence, weight });
    if (a !== b) append(rivalsOf, b, { group: a, evidence, weight });
  }
  const surestFirst = ([a]: AccessGroup, [b]: AccessGroup): number =>
    Number(a.guessed) - Number(b.guessed) || compareAccesses(a, b);
  const pairs: Pair[] = [];
  const shown = new Map<unknown, Set<string>>();
  for (const side of [...rivalsOf.keys()].sort(surestFirst)) {
    const ranked = rivalsOf.get(side)!.sort((a, b) => b.weight - a.weight || surestFirst(a.group, b.group));
    const rivals = firstOfEach(ranked.slice(0, MAX_RIVALS));
    const way = `${side[0].thread.key} ${side[0].held.length}`;
    for (const access of side) {
      const ways = obtain(shown, access.event, () => new Set());
      if (ways.has(way) || ways.size >= MAX_WAYS) continue;
      const rival = rivals.find((each) => races(access, each.access, each.evidence));
      if (!rival) continue;
      ways.add(way);
      pairs.push([access, rival.access, rival.evidence]);
    }
  }
  return pairs;
}

/** One of each group first, since the members of a group mostly share their fate. */
function firstOfEach(groups: { group: AccessGroup; evidence: Evidence }[]): Rival[] {
  const members = (from: number, to: number): Rival[] =>
    groups.flatMap(({ group, evidence }) => group.slice(from, to).map((access) => ({ access, evidence })));
  return [...members(0, 1), ...members(1, MAX_RIVALS)].slice(0, MAX_RIVALS);
}
