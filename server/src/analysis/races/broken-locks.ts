/**
 * A lock that some thread unlocks without holding it keeps nobody out. That unlock is the fault to report, so this
 * makes no race of its own; it completes the races that a location has anyway.
 */
import { mayOverlap } from "../contexts/overlap";
import { isSeveral } from "../contexts/thread";
import type { Guard } from "./guards";
import type { Lock } from "../names/locks";
import { type Access, compareAccesses } from "./accesses";
import { LocationCheck } from "./conflicts";
import type { Race } from "./races";
import type { ProgramView } from "./refuter";

export function withBrokenLocks(view: ProgramView, race: Race, broken: Lock[]): Race {
  const { guard, location, subject } = race;
  // An inferred guard is of a whole family, such as an array of locks.
  const culprits = broken.filter(({ family, single }) => single && family === guard?.guard.lock.family);
  if (culprits.length === 0) return race;
  const isBroken = ({ lock, misplaced }: Guard): boolean =>
    !misplaced && culprits.some(({ single }) => single === lock.single);
  const guarded = new LocationCheck(view, location)
    .accessesOf(subject)
    .filter((access) => access.guards.some(isBroken))
    .sort(compareAccesses);
  const meets = (a: Access, b: Access): boolean =>
    (a.event.write || b.event.write) && (a.thread !== b.thread || isSeveral(a.thread)) && mayOverlap(a, b);
  const pairs = guarded.flatMap((access): Race["pairs"] => {
    const rival = guarded.find((other) => meets(access, other));
    return rival ? [[access, rival]] : [];
  });
  return { ...race, pairs: [...race.pairs, ...pairs] };
}
