/** Keeps each location's conflicts from check to check, and turns those that no refuter explains into races. */
import { groupBy, obtain } from "../collections";
import type { Location } from "../memory/touches";
import type { World } from "../world";
import { type Access, compareAccesses, type Group } from "./accesses";
import { type Conflict, type Habit, LocationCheck, type Subject } from "./conflicts";
import type { Refuter } from "./refuter";

export interface Race {
  location: Location;
  subject: Subject;
  confidence: Conflict["confidence"];
  /** Each access that takes part is in at least one. */
  pairs: [Access, Access][];
  habit?: Habit;
}

/** An access is tried against this many of another group before the refuters' answer is taken to hold for all. */
const MAX_RIVALS = 12;

export class Races {
  private readonly suspects = new Map<Location, { check: LocationCheck; conflicts: Conflict[] }>();
  private readonly stale = new Set<Location>();
  private possible = false;

  constructor(private readonly world: World) {}

  /** Remembers locations to look at again, so that a cancelled check loses nothing. */
  invalidate(locations: Iterable<Location>): void {
    for (const location of locations) this.stale.add(location);
  }

  update(all: Iterable<Location>, possible: boolean, checkpoint: () => void): void {
    if (possible !== this.possible) this.invalidate(all);
    this.possible = possible;
    for (const location of this.stale) {
      checkpoint();
      const check = new LocationCheck(this.world, location);
      const conflicts = check.conflicts(possible);
      if (conflicts.length > 0) this.suspects.set(location, { check, conflicts });
      else this.suspects.delete(location);
      this.stale.delete(location);
    }
  }

  find(refuters: Refuter[], checkpoint: () => void): Race[] {
    const isUnexplained = (a: Access, b: Access): boolean => refuters.every((refuter) => !refuter.refute(a, b));
    const races: Race[] = [];
    for (const [location, { check, conflicts }] of this.suspects) {
      checkpoint();
      const sorted = new Map<Group, Group>();
      const inOrder = (group: Group): Group => obtain(sorted, group, () => this.representatives(group));
      for (const about of groupBy(conflicts, ({ subject }) => subject.key).values()) {
        for (const confidence of ["likely", "possible"] as const) {
          const pairs = about
            .filter((conflict) => conflict.confidence === confidence)
            .flatMap(({ a, b }) => racingPairs(inOrder(a), inOrder(b), isUnexplained));
          if (pairs.length === 0) continue;
          pairs.sort((x, y) => compareAccesses(x[0], y[0]) || compareAccesses(x[1], y[1]));
          const { subject } = about[0];
          races.push({ location, subject, confidence, pairs, habit: check.habitOf(subject) });
          break;
        }
      }
    }
    return races;
  }

  /** In a large program, the first context of each place stands for the others. */
  private representatives(group: Group): Group {
    const sorted = group.toSorted(compareAccesses);
    if (this.world.small) return sorted;
    const seen = new Set<unknown>();
    return sorted.filter(({ event }) => !seen.has(event) && seen.add(event));
  }
}

function racingPairs(a: Group, b: Group, isUnexplained: (a: Access, b: Access) => boolean): [Access, Access][] {
  const pairs: [Access, Access][] = [];
  for (const [side, rivals] of a === b
    ? [[a, a]]
    : [
        [a, b],
        [b, a],
      ]) {
    const tried = rivals.slice(0, MAX_RIVALS);
    for (const access of side) {
      const rival = tried.find((other) => isUnexplained(access, other));
      if (rival) pairs.push([access, rival]);
    }
  }
  return pairs;
}
