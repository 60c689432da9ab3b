/**
 * A lock that some thread unlocks without holding it keeps nobody out. That unlock is the fault to report, so this
 * makes no race of its own; it completes the races that a location has anyway.
 */
import { mayOverlap } from "../contexts/overlap";
import { isSeveral } from "../contexts/thread";
import { type Access, compareAccesses } from "./accesses";
import { LocationCheck } from "./conflicts";
import { followsHabit } from "./habits";
import type { Race } from "./races";
import type { Scene } from "./refuter";

/** `broken` has the `single` of each such lock. */
export function withBrokenLocks(scene: Scene, race: Race, broken: Set<string | undefined>): Race {
  const { habit, location, subject } = race;
  if (!habit?.guard.lock.single || !broken.has(habit.guard.lock.single)) return race;
  const guarded = new LocationCheck(scene, location)
    .accessesOf(subject)
    .filter((access) => followsHabit(access, habit))
    .sort(compareAccesses);
  const meets = (a: Access, b: Access): boolean =>
    (a.event.write || b.event.write) && (a.thread !== b.thread || isSeveral(a.thread)) && mayOverlap(a, b);
  const pairs = guarded.flatMap((access): Race["pairs"] => {
    const rival = guarded.find((other) => meets(access, other));
    return rival ? [[access, rival]] : [];
  });
  return { ...race, pairs: [...race.pairs, ...pairs] };
}
