/** The lock that code means to guard a location with, read from what most of its accesses hold. */
import { compareText, obtain } from "../collections";
import { type Guard, isBeside, isSibling } from "../locks/guards";
import type { Access, Group } from "./accesses";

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

export function findHabit(all: Group[], ambient: Set<string>): Habit | undefined {
  const groups = all.filter(([{ event, ownership }]) => !event.life && !event.atomic && ownership !== "taken");
  const places = new Set<unknown>();
  const tallies = new Map<string, Tally>();
  for (const group of groups) {
    const [{ guards, event }] = group;
    for (const access of group) places.add(access.event);
    for (const guard of guards.filter(
      ({ misplaced, hold, lock }) => !misplaced && !ambient.has(lock.family) && hold.style !== "once",
    )) {
      const tally = obtain(tallies, guard.lock.family, () => ({
        guard,
        places: new Set(),
        innermost: new Set(),
        writes: false,
      }));
      const better =
        Number(isBeside(guard)) - Number(isBeside(tally.guard)) || compareText(tally.guard.lock.name, guard.lock.name);
      if (better > 0) tally.guard = guard;
      tally.writes ||= event.write;
      for (const access of group) tally.places.add(access.event);
      if (guard === guards.at(-1)) for (const access of group) tally.innermost.add(access.event);
    }
  }
  // A place that is also reached without the lock says nothing for it.
  for (const group of groups) {
    for (const tally of tallies.values()) {
      if (!holds(group[0], tally.guard)) for (const { event } of group) tally.places.delete(event);
    }
  }
  // A lock that only readers hold, and that has no tie to the data, is held for something else.
  const meant = [...tallies.values()].filter(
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
  for (const [access] of all) {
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
