/** The lock that code means to guard a location with, read from what its accesses hold. */
import type { AccessEvent } from "../body/body";
import { compareText, obtain, sameItems } from "../../../../shared/src/collections";
import type { Activation } from "../contexts/activation";
import { type Guard, isBeside } from "./guards";
import { isOfFamily } from "../names/locks";
import { isRoleLock } from "../names/role-locks";
import type { MemoryRef } from "../memory/refs";
import { derive, type Derived } from "../tracking";
import type { Visit } from "./accesses";
import type { Kind } from "./groups";
import { Annex } from "../annex";

export interface InferredGuard {
  guard: Guard;
  /** How many places in the source hold it, of how many that run beside other threads. */
  guarded: number;
  total: number;
  /** It belongs to the same object as the data. */
  isOwnLock: boolean;
  /** How many places write the data, and how many of those hold it. */
  writes: number;
  guardedWrites: number;
  /** The families of other locks under which the data is written without this one, as in another stage of its life. */
  rivals: Set<string>;
  /** The places that are reached both with and without it. */
  mixed: Set<AccessEvent>;
}

interface Tally {
  guard: Guard;
  places: Set<AccessEvent>;
  /** The places at which it is the lock that was taken last. */
  innermost: Set<AccessEvent>;
  mixed: Set<AccessEvent>;
  isOwnLock: boolean;
  /** Some place takes it in the same function or in a caller of that, and does not just happen to run under it. */
  isNear: boolean;
}

/** The lock lies in the object that the data lies in, or in the one that owns it. */
export function isOwnLock(guard: Guard, { owner, location, holder }: MemoryRef): boolean {
  if (isBeside(guard)) return true;
  const { record, owner: lockOwner } = guard.lock;
  if (owner && !owner.record && lockOwner) return lockOwner.name.split(".")[0] === owner.name.split(".")[0];
  if (guard.lock.holder !== undefined && guard.lock.holder === location.field?.record) return true;
  return record !== undefined && [owner?.record, location.field?.record, holder].includes(record);
}

function isTakenNearby({ activation, held }: Visit, index: number): boolean {
  if (held[index].path.length > 0) return true;
  return takenByCallers(activation)[activation.entry.situation.held.indexOf(held[index])] ?? false;
}

const nearTakings = new Annex<Activation, Derived<boolean[]>>();

/** For each lock held on entry, whether a direct caller takes it. Callers come and go far more often than that changes. */
function takenByCallers(activation: Activation): boolean[] {
  const find = (): boolean[] => {
    const edges = [...activation.callers];
    return activation.entry.situation.held.map((_, position) =>
      edges.some(({ held }) => held[position]?.path.length > 0),
    );
  };
  return derive(nearTakings, activation, find, sameItems);
}

function talliesOf(kinds: Kind[]): Tally[] {
  const tallies = new Map<string, Tally>();
  for (const { sample, visits } of kinds) {
    for (const [index, guard] of sample.guards.entries()) {
      const { misplaced, hold, lock } = guard;
      if (misplaced || lock.lost || hold.style === "once" || isRoleLock(hold.names[0])) continue;
      const isOwn = visits.some(({ ref }) => isOwnLock(guard, ref));
      const make = (): Tally => ({
        guard,
        places: new Set(),
        innermost: new Set(),
        mixed: new Set(),
        isOwnLock: false,
        isNear: false,
      });
      const tally = obtain(tallies, lock.family, make);
      if (compareText(tally.guard.lock.name, lock.name) > 0) tally.guard = guard;
      tally.isOwnLock ||= isOwn;
      tally.isNear ||= visits.some((visit) => isTakenNearby(visit, index));
      for (const { event } of visits) {
        tally.places.add(event);
        if (index === sample.guards.length - 1) tally.innermost.add(event);
      }
    }
  }
  return [...tallies.values()].filter(({ isOwnLock, isNear }) => isOwnLock || isNear);
}

/** A place that is also reached without the lock says nothing for it, unless it is the object's own. */
function noteBarePlaces(tally: Tally, kinds: Kind[]): void {
  const { guard, places, mixed, isOwnLock } = tally;
  const { field } = kinds[0].sample.ref.location;
  const isBare = ({ sample }: Kind): boolean =>
    !keepsGuard(sample, tally) && !sample.guards.some(({ lock }) => lock.lost);
  // A container's functions are the same places whoever calls them, with its owner's lock or without.
  if (isOwnLock && guard.lock.record !== field?.record && kinds.every(({ sample }) => sample.ref.owner)) return;
  for (const { visits } of kinds.filter(isBare))
    for (const { event } of visits) if (places.has(event)) mixed.add(event);
  for (const event of isOwnLock ? [] : mixed) places.delete(event);
}

function firmestFirst(a: Tally, b: Tally): number {
  // Two locks may share a name, as static ones of two files do.
  const nameOf = ({ guard: { lock } }: Tally): string => `${lock.name} ${lock.address?.object.term.owner ?? ""}`;
  const writes = ({ places }: Tally): number => Number([...places].some(({ write }) => write));
  return (
    writes(b) - writes(a) ||
    b.places.size - a.places.size ||
    Number(b.isOwnLock) - Number(a.isOwnLock) ||
    b.innermost.size - a.innermost.size ||
    compareText(nameOf(a), nameOf(b))
  );
}

/** A lock that is not the object's own must be held in at least this share of the places. */
const LEAST_SHARE = 1 / 4;

export function inferGuard(all: Kind[]): InferredGuard | undefined {
  const isTelling = ({ sample: { event, ownership, guards } }: Kind): boolean =>
    !event.life && !event.atomic && (guards.length > 0 || (ownership !== "taken" && ownership !== "unshared"));
  const kinds = all.filter(isTelling);
  const tallies = talliesOf(kinds);
  if (tallies.length === 0) return undefined;
  const places = new Set(kinds.flatMap(({ visits }) => visits.map(({ event }) => event)));
  for (const tally of tallies) noteBarePlaces(tally, kinds);
  const isCommon = (tally: Tally): boolean => tally.isOwnLock || tally.places.size >= LEAST_SHARE * places.size;
  const hasWrite = (tally: Tally): boolean => [...tally.places].some(({ write }) => write);
  // A lock that only readers hold, and that has no tie to the data, is held for something else.
  const [best] = tallies.filter((tally) => isCommon(tally) && (tally.isOwnLock || hasWrite(tally))).sort(firmestFirst);
  if (!best || (places.size < 2 && !(best.isOwnLock && kinds.length > 1))) return undefined;
  const strays = kinds.map(({ sample }) => sample).filter((visit) => visit.event.write && !keepsGuard(visit, best));
  const writesAmong = (some: Set<AccessEvent>): number => [...some].filter(({ write }) => write).length;
  return {
    guard: best.guard,
    guarded: best.places.size,
    total: places.size,
    isOwnLock: best.isOwnLock,
    writes: writesAmong(places),
    guardedWrites: writesAmong(best.places),
    mixed: best.mixed,
    rivals: new Set(strays.flatMap(({ guards }) => guards.at(-1)?.lock.family ?? [])),
  };
}

export function keepsGuard({ guards }: Visit, { guard }: Pick<InferredGuard, "guard">): boolean {
  return guards.some(
    ({ lock, misplaced }) =>
      !misplaced && (lock.family === guard.lock.family || (!lock.single && isOfFamily(lock, guard.lock))),
  );
}

/** Nearly all the places hold it. */
export function isFirm({ guarded, total }: InferredGuard): boolean {
  return guarded >= 4 && 5 * guarded >= 4 * total;
}
