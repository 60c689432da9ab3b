/** The lock that code means to guard a location with, read from what most of its accesses hold. */
import type { AccessEvent } from "../body/body";
import { compareText, obtain } from "../collections";
import { type Guard, isBeside, isSibling } from "../locks/guards";
import type { Access } from "./accesses";
import type { Group } from "./groups";

export interface Habit {
  guard: Guard;
  /** How many places in the source hold it, of how many that run beside other threads. */
  guarded: number;
  total: number;
  /** The families of other locks under which the location is written without this one, as in another stage of its life. */
  rivals: Set<string>;
}

interface Tally {
  guard: Guard;
  places: Set<unknown>;
  /** The places at which it is the lock that was taken last. */
  innermost: Set<unknown>;
  writes: boolean;
}

/** Accesses of one touch follow each other in a group. */
function placesIn(group: Group): AccessEvent[] {
  const places: AccessEvent[] = [];
  for (const { event } of group) if (event !== places.at(-1)) places.push(event);
  return places;
}

/** The accesses of one kind, which all hold the same locks. */
interface Kind {
  first: Access;
  places: AccessEvent[];
}

function talliesOf(kinds: Kind[], ambient: Set<string>): Tally[] {
  const tallies = new Map<string, Tally>();
  for (const { first, places } of kinds) {
    for (const guard of first.guards) {
      const { misplaced, hold, lock } = guard;
      if (misplaced || ambient.has(lock.family) || hold.style === "once") continue;
      const tally = obtain(tallies, lock.family, () => ({
        guard,
        places: new Set(),
        innermost: new Set(),
        writes: false,
      }));
      const better =
        Number(isBeside(guard)) - Number(isBeside(tally.guard)) || compareText(tally.guard.lock.name, lock.name);
      if (better > 0) tally.guard = guard;
      tally.writes ||= first.event.write;
      for (const place of places) tally.places.add(place);
      if (guard === first.guards.at(-1)) for (const place of places) tally.innermost.add(place);
    }
  }
  // A place that is also reached without the lock says nothing for it.
  for (const tally of tallies.values()) {
    for (const { first, places } of kinds) {
      if (!holds(first, tally.guard)) for (const place of places) tally.places.delete(place);
    }
  }
  return [...tallies.values()];
}

/** Takes the groups of each kind of access. */
export function findHabit(all: Group[][], ambient: Set<string>): Habit | undefined {
  const telling = all.filter(([[{ event, ownership }]]) => !event.life && !event.atomic && ownership !== "taken");
  if (telling.every(([[{ guards }]]) => guards.length === 0)) return undefined;
  const kinds = telling.map((groups) => ({ first: groups[0][0], places: groups.flatMap(placesIn) }));
  const places = new Set(kinds.flatMap((kind) => kind.places));
  // A lock that only readers hold, and that has no tie to the data, is held for something else.
  const meant = talliesOf(kinds, ambient).filter(
    (tally) => (tally.writes || isBeside(tally.guard)) && 4 * tally.places.size >= places.size,
  );
  const [best] = meant.sort(
    (a, b) =>
      b.places.size - a.places.size ||
      b.innermost.size - a.innermost.size ||
      compareText(a.guard.lock.name, b.guard.lock.name),
  );
  if (!best || places.size < 2) return undefined;
  const habit: Habit = { guard: best.guard, guarded: best.places.size, total: places.size, rivals: new Set() };
  for (const [[access]] of all) {
    if (access.event.write && access.guards.length > 0 && !followsHabit(access, habit))
      habit.rivals.add(access.guards.at(-1)!.lock.family);
  }
  return habit;
}

export function followsHabit(access: Access, { guard }: Habit): boolean {
  return holds(access, guard);
}

function holds({ guards }: Access, guard: Guard): boolean {
  return guards.some(({ lock, misplaced }) => lock.family === guard.lock.family && !misplaced);
}

/** For objects that cannot be told apart: one access keeps a firm habit, and the other has no excuse for breaking it. */
export function breaksHabit(a: Access, b: Access, habit: Habit | undefined): boolean {
  if (!habit || followsHabit(a, habit) === followsHabit(b, habit)) return false;
  if ([a, b].some(({ ownership, event }) => ownership === "taken" || event.life)) return false;
  const offender = followsHabit(a, habit) ? b : a;
  if (isSibling(habit.guard)) return 2 * habit.guarded >= habit.total;
  // Buffers are filled by their owner before anybody else looks, whatever lock the readers happen to hold.
  const { field } = offender.touch.location;
  if (!field || field.type.kind === "array" || field.type.kind === "record") return false;
  if (offender.guards.some(({ lock }) => habit.rivals.has(lock.family))) return false;
  if (isBeside(habit.guard)) return 2 * habit.guarded >= habit.total;
  return habit.guarded >= 4 && 5 * habit.guarded >= 3 * habit.total;
}
