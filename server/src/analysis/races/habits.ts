/** The lock that code means to guard a location with, read from what most of its accesses hold. */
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

/** A lock must be held in at least this share of the places. */
const LEAST_SHARE = 1 / 4;

/** The groups of accesses that are alike, and so hold the same locks. */
type Kind = Group[];

function addPlaces(places: Set<unknown>, kind: Kind): void {
  for (const group of kind) for (const { event } of group) places.add(event);
}

function closeness(guard: Guard): number {
  return Number(isBeside(guard)) + Number(isSibling(guard));
}

function talliesOf(kinds: Kind[], ambient: Set<string>): Tally[] {
  const tallies = new Map<string, Tally>();
  for (const kind of kinds) {
    const [[{ guards, event }]] = kind;
    for (const guard of guards) {
      const { misplaced, hold, lock } = guard;
      if (misplaced || ambient.has(lock.family) || hold.style === "once") continue;
      const tally = obtain(tallies, lock.family, () => ({
        guard,
        places: new Set(),
        innermost: new Set(),
        writes: false,
      }));
      const better = closeness(guard) - closeness(tally.guard) || compareText(tally.guard.lock.name, lock.name);
      if (better > 0) tally.guard = guard;
      tally.writes ||= event.write;
      addPlaces(tally.places, kind);
      if (guard === guards.at(-1)) addPlaces(tally.innermost, kind);
    }
  }
  // A lock that only readers hold, and that has no tie to the data, is held for something else.
  return [...tallies.values()].filter(({ writes, guard }) => writes || isBeside(guard));
}

/** Stops counting once there are more than `most`. */
function countPlaces(kinds: Kind[], most: number): number {
  const places = new Set<unknown>();
  for (const kind of kinds) if (places.size <= most) addPlaces(places, kind);
  return places.size;
}

/** A place that is also reached without the lock says nothing for it. */
function dropBarePlaces({ guard, places }: Tally, kinds: Kind[]): void {
  for (const kind of kinds.filter(([[access]]) => !holds(access, guard))) {
    for (const group of kind) for (const { event } of group) places.delete(event);
  }
}

function firmestFirst(a: Tally, b: Tally): number {
  // Two locks may share a name, as static ones of two files do.
  const nameOf = ({ guard: { lock } }: Tally): string => `${lock.name} ${lock.address?.object.term.owner ?? ""}`;
  const byName = compareText(nameOf(a), nameOf(b));
  return b.places.size - a.places.size || b.innermost.size - a.innermost.size || byName;
}

export function findHabit(all: Kind[], ambient: Set<string>): Habit | undefined {
  const kinds = all.filter(([[{ event, ownership }]]) => !event.life && !event.atomic && ownership !== "taken");
  const tallies = talliesOf(kinds, ambient);
  const total = countPlaces(kinds, Math.max(0, ...tallies.map(({ places }) => places.size)) / LEAST_SHARE);
  const isCommon = ({ places }: Tally): boolean => places.size >= LEAST_SHARE * total;
  const candidates = tallies.filter(isCommon);
  for (const tally of candidates) dropBarePlaces(tally, kinds);
  const [best] = candidates.filter(isCommon).sort(firmestFirst);
  if (!best || total < 2) return undefined;

  const { guard, places } = best;
  const strays = all.map(([[access]]) => access).filter((access) => access.event.write && !holds(access, guard));
  const rivals = new Set(strays.flatMap(({ guards }) => guards.at(-1)?.lock.family ?? []));
  return { guard, guarded: places.size, total, rivals };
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
  if (a.ownership === "taken" || b.ownership === "taken" || a.event.life || b.event.life) return false;
  const offender = followsHabit(a, habit) ? b : a;
  if (isSibling(habit.guard)) return 2 * habit.guarded >= habit.total;
  // Buffers are filled by their owner before anybody else looks, whatever lock the readers happen to hold.
  const { field } = offender.touch.location;
  if (!field || field.type.kind === "array" || field.type.kind === "record") return false;
  if (offender.guards.some(({ lock }) => habit.rivals.has(lock.family))) return false;
  if (isBeside(habit.guard)) return 2 * habit.guarded >= habit.total;
  return habit.guarded >= 4 && 5 * habit.guarded >= 3 * habit.total;
}
