/** Keeps each location's conflicts from check to check, and turns those that no refuter explains into races. */
import { append, groupBy, obtain, uniqueBy } from "../collections";
import type { Thread } from "../contexts/thread";
import type { Location } from "../memory/touches";
import { type Access, compareAccesses, type Group } from "./accesses";
import { type Conflict, LocationCheck, type Subject } from "./conflicts";
import { Floods } from "./floods";
import type { Habit } from "./habits";
import type { Refuter, Scene } from "./refuter";

export interface Race {
  location: Location;
  subject: Subject;
  confidence: Conflict["confidence"];
  /** Each access that takes part is in at least one. */
  pairs: [Access, Access][];
  habit?: Habit;
}

/** An access is tried against this many others before the refuters' answer is taken to hold for all. */
const MAX_RIVALS = 24;

export class Races {
  private readonly suspects = new Map<Location, { check: LocationCheck; conflicts: Conflict[] }>();
  private readonly stale = new Set<Location>();
  private possible = false;
  /** The threads whose races in shared code the last search graded `possible`. */
  flooding: Thread[] = [];

  constructor(private readonly scene: Scene) {}

  /** Remembers locations to look at again, so that a cancelled check loses nothing. */
  invalidate(locations: Iterable<Location>): void {
    for (const location of locations) this.stale.add(location);
  }

  update(all: Iterable<Location>, possible: boolean, checkpoint: () => void): void {
    if (possible !== this.possible) this.invalidate(all);
    this.possible = possible;
    for (const location of this.stale) {
      checkpoint();
      const check = new LocationCheck(this.scene, location);
      const conflicts = check.conflicts(possible);
      if (conflicts.length > 0) this.suspects.set(location, { check, conflicts });
      else this.suspects.delete(location);
      this.stale.delete(location);
    }
  }

  find(refuters: Refuter[], checkpoint: () => void): Race[] {
    const isUnexplained = (a: Access, b: Access): boolean => refuters.every((refuter) => !refuter.refute?.(a, b));
    const isUndoubted = (a: Access, b: Access): boolean =>
      refuters.every((refuter) => !refuter.doubt?.(a, b)) && isUnexplained(a, b);
    const races: Race[] = [];
    const floods = new Floods(
      this.scene.walk,
      [...this.suspects.values()].map(({ conflicts }) => conflicts),
    );
    this.flooding = this.scene.walk.threads.filter((thread) => floods.threads.has(thread));
    for (const [location, { check, conflicts }] of this.suspects) {
      checkpoint();
      const sorted = new Map<Group, Group>();
      const believed = new Map<Group, Group>();
      const inOrder = (group: Group): Group => obtain(sorted, group, () => this.representatives(group));
      for (const about of groupBy(conflicts, ({ subject }) => subject.key).values()) {
        for (const confidence of this.possible ? (["likely", "possible"] as const) : (["likely"] as const)) {
          const habit = check.habitOf(about[0].subject);
          const believable = (group: Group): Group =>
            confidence === "likely" && floods.threads.has(group[0].thread)
              ? obtain(believed, group, () =>
                  this.representatives(group.filter((access) => floods.isBelievable(access, habit))),
                )
              : inOrder(group);
          const rivalries = about
            .filter((conflict) => confidence === "possible" || conflict.confidence === "likely")
            .map(({ a, b }) => [believable(a), believable(b)])
            .filter((sides) => sides.every(({ length }) => length > 0));
          const pairs = racingPairs(rivalries, confidence === "likely" ? isUndoubted : isUnexplained);
          if (pairs.length === 0) continue;
          const { subject } = about[0];
          races.push({ location, subject, confidence, pairs, habit });
          break;
        }
      }
    }
    return races;
  }

  /** In a large program, the first context of each place stands for the others. */
  private representatives(group: Group): Group {
    const sorted = group.toSorted(compareAccesses);
    return this.scene.world.small ? sorted : uniqueBy(sorted, ({ event }) => event);
  }
}

/** For each place, thread and set of locks that races at all, one pair that shows it. */
function racingPairs(rivalries: Group[][], isUnexplained: (a: Access, b: Access) => boolean): [Access, Access][] {
  const rivalsOf = new Map<Group, Group[]>();
  for (const [a, b] of rivalries) {
    append(rivalsOf, a, b);
    if (a !== b) append(rivalsOf, b, a);
  }
  const byFirst = ([a]: Group, [b]: Group): number => compareAccesses(a, b);
  const pairs: [Access, Access][] = [];
  const shown = new Map<unknown, Set<string>>();
  for (const side of [...rivalsOf.keys()].sort(byFirst)) {
    // One of each group first, since the members of a group mostly share their fate.
    const groups = rivalsOf.get(side)!.sort(byFirst);
    const rivals = [...groups.map(([first]) => first), ...groups.flatMap((group) => group.slice(1, MAX_RIVALS))].slice(
      0,
      MAX_RIVALS,
    );
    const way = `${side[0].thread.key} ${side[0].held.length}`;
    for (const access of side) {
      const ways = obtain(shown, access.event, () => new Set());
      const rival = ways.has(way) ? undefined : rivals.find((other) => isUnexplained(access, other));
      if (!rival) continue;
      ways.add(way);
      pairs.push([access, rival]);
    }
  }
  return pairs;
}
