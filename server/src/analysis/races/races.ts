/** Keeps each location's conflicts from check to check, and turns those that no refuter explains into races. */
import { append, groupBy, obtain } from "../collections";
import type { Thread } from "../contexts/thread";
import type { Location } from "../memory/touches";
import { Cell, derive, Derived } from "../tracking";
import { type Access, compareAccesses } from "./accesses";
import { type Conflict, LocationCheck, type Subject } from "./conflicts";
import { Floods } from "./floods";
import { type Group, placesOf } from "./groups";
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

interface Suspect {
  /** The threads that likely conflict on it. */
  racers: Set<Thread>;
  races: Derived<Race[]>;
}

export class Races {
  private readonly suspects = new Map<Location, Derived<Suspect | undefined>>();
  private readonly possible = new Cell(false);
  private readonly floods: Floods;

  constructor(
    private readonly scene: Scene,
    private readonly refuters: Refuter[],
  ) {
    this.floods = new Floods(scene.walk);
  }

  /** The threads whose races in shared code the last search graded `possible`. */
  get flooding(): Thread[] {
    return this.scene.walk.threads.filter((thread) => this.floods.threads.has(thread));
  }

  find(possible: boolean, checkpoint: () => void): Race[] {
    this.possible.set(possible);
    const suspects: Suspect[] = [];
    for (const location of this.scene.locations.all.values()) {
      checkpoint();
      const suspect = derive(this.suspects, location, () => this.examine(location));
      if (suspect) suspects.push(suspect);
    }
    this.floods.update(suspects.map(({ racers }) => racers));
    return suspects.flatMap(({ races }) => {
      checkpoint();
      return races.get();
    });
  }

  private examine(location: Location): Suspect | undefined {
    const check = new LocationCheck(this.scene, location);
    const conflicts = check.conflicts(this.possible.get());
    if (conflicts.length === 0) return undefined;
    const racers = new Set<Thread>();
    for (const { a, b, confidence } of conflicts) if (confidence === "likely") racers.add(a[0].thread).add(b[0].thread);
    const bySubject = [...groupBy(conflicts, ({ subject }) => subject.key).values()];
    return { racers, races: new Derived(() => bySubject.flatMap((about) => this.raceAmong(check, about) ?? [])) };
  }

  /** The conflicts are all about one subject. */
  private raceAmong(check: LocationCheck, conflicts: Conflict[]): Race | undefined {
    const { location } = check;
    const [{ subject }] = conflicts;
    const habit = check.habitOf(subject);
    const likely = conflicts.filter(({ confidence }) => confidence === "likely");
    const believable = (group: Group): Group =>
      this.floods.threads.has(group[0].thread)
        ? group.filter((access) => this.floods.isBelievable(access, habit))
        : group;
    const undoubted = racingPairs(this.rivalries(likely, believable), this.isUndoubted);
    if (undoubted.length > 0) return { location, subject, confidence: "likely", pairs: undoubted, habit };
    if (!this.possible.get()) return undefined;
    const pairs = racingPairs(
      this.rivalries(conflicts, (group) => group),
      this.isUnexplained,
    );
    return pairs.length > 0 ? { location, subject, confidence: "possible", pairs, habit } : undefined;
  }

  private readonly isUnexplained = (a: Access, b: Access): boolean =>
    this.refuters.every((refuter) => !refuter.refute?.(a, b));

  private readonly isUndoubted = (a: Access, b: Access): boolean =>
    this.refuters.every((refuter) => !refuter.doubt?.(a, b)) && this.isUnexplained(a, b);

  /** The sides of each conflict, cut down by `select` and in the order of the walk. */
  private rivalries(conflicts: Conflict[], select: (group: Group) => Group): Group[][] {
    const selected = new Map<Group, Group>();
    const sorted = new Map<Group, Group>();
    return conflicts
      .map(({ a, b }) => [a, b].map((group) => obtain(selected, group, () => select(group))))
      .filter((sides) => sides.every(({ length }) => length > 0))
      .map((sides) => sides.map((group) => obtain(sorted, group, () => this.representatives(group))));
  }

  /** In a large program, the first context of each place stands for the others. */
  private representatives(group: Group): Group {
    return this.scene.world.small ? group.toSorted(compareAccesses) : placesOf(group);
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
