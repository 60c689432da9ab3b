/** A flag is set and a condition signalled in the gap between a waiter's test of that flag and its wait. */
import { variesIn } from "../analysis/body/shape";
import { uniqueBy } from "../analysis/collections";
import type { Context } from "../analysis/contexts/context";
import { isOfFamily, lockOf, spell } from "../analysis/locks/identity";
import { endsWaiting, type Predicate, predicatesOf } from "../analysis/locks/predicates";
import { precedes, stretchAfter } from "../analysis/locks/stretches";
import { awaitedBy, isUntimed, type Mark, runsBeside, sureContextsOf, wakersOf } from "../analysis/locks/waits";
import type { Touch } from "../analysis/memory/touches";
import { nameAt, nameOfRole } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { objectOf, operationsIn } from "../analysis/refuters/timelines";
import { type Term, UNKNOWN } from "../analysis/terms";
import type { World } from "../analysis/world";
import type { Defect, DefectSite } from "./defect";
import { keyOfSite, siteOfEvent, siteOfUse } from "./lock-sites";

/** A waiter's test of a flag, and a write that ends its waiting and is followed by a signal. */
interface Announcement {
  wait: Mark;
  waiter: Context;
  predicate: Predicate;
  write: Touch;
  signal: Mark;
}

export function lostWakeUps(scene: Scene): Defect[] {
  const waits = operationsIn(scene.walk, "wait").filter(({ event }) => isUntimed(event));
  const defects = waits.flatMap((wait) => announcementsTo(scene, wait)).flatMap((each) => judge(scene.world, each));
  return uniqueBy(defects, ({ sites }) => keyOfSite(sites[0]));
}

function announcementsTo(scene: Scene, wait: Mark): Announcement[] {
  const waiter = sureContextsOf(wait.frame).at(0);
  const predicates = waiter ? predicatesOf(scene, wait, waiter) : [];
  if (!waiter || predicates.length === 0) return [];
  const locked = new Set(predicates.filter(({ isLocked }) => isLocked).map(({ read }) => read.location));
  return wakersOf(scene, wait).flatMap((signal) => {
    const writes = scene.locations
      .touchesOf(signal.frame)
      .filter(({ event }) => event.write && precedes(signal.frame, event, signal.event));
    // What the waiter tests under its mutex cannot be missed, and wakes it to see the rest.
    const tellsUnderLock = writes.some(({ location }) => locked.has(location));
    return predicates
      .filter(({ isLocked, isLooped }) => isLooped && (isLocked || !tellsUnderLock))
      .flatMap((predicate) =>
        writes
          .filter((write) => write.location === predicate.read.location && endsWaiting(wait, predicate, write))
          .map((write) => ({ wait, waiter, predicate, write, signal })),
      );
  });
}

function judge(world: World, announcement: Announcement): Defect[] {
  const { wait, waiter, predicate, signal } = announcement;
  const setter = sureContextsOf(signal.frame).find(
    (context) =>
      runsBeside({ context, event: signal.event }, { context: waiter, event: wait.event }) &&
      !sharesLock(world, announcement, context),
  );
  if (!setter || isSignalledAgain(signal)) return [];

  const [flag, condition] = [nameAt(world, predicate.read.address), spell(world, awaitedBy(wait))];
  const [mutex, waiting, setting] = [spell(world, objectOf(wait)), nameOfRole(waiter), nameOfRole(setter)];
  const cause = predicate.isLocked
    ? `${setting} sets ${flag} and signals without taking ${mutex}`
    : `it tests ${flag} without holding ${mutex}`;
  const explaining = (context: Context, { event }: Touch | Mark, message: string): DefectSite =>
    siteOfEvent(world, { context, event }, message);
  const sites = [
    siteOfUse(world, { context: waiter, event: wait.event }, "wait", `${waiting} waits on ${condition}`),
    { ...explaining(waiter, predicate.read, `${waiting} tests ${flag}`), blamed: !predicate.isLocked },
    { ...explaining(setter, announcement.write, `${setting} sets ${flag}`), blamed: predicate.isLocked },
    explaining(setter, signal, "the signal wakes nobody if the wait has yet to begin"),
  ];
  const message = `${waiting} can miss the signal on ${condition} and wait for ever: ${cause}`;
  return [{ code: "blocked-forever", confidence: "likely", subject: condition, message, sites }];
}

/** A lock that the waiter holds at its test keeps the setter out until the wait has begun. */
function sharesLock(world: World, { waiter, predicate, write, signal }: Announcement, setter: Context): boolean {
  const theirs = waiter.situationsAt(predicate.read.event).flatMap(({ held }) => held.map(({ names }) => names[0]));
  const { frame } = signal;
  const between = stretchAfter(frame, write.event, ({ index }) => index === signal.event.index).events;
  const ours = [write.event, ...between].flatMap((event) =>
    setter.situationsAt(event).flatMap(({ held }) => held.map(({ names }) => names[0])),
  );
  const isTheirs = (lock: Term): boolean =>
    lock === UNKNOWN ||
    theirs.some(
      (other) => isOfFamily(lockOf(world, lock), lockOf(world, other)) || world.pointers.sameFamily(lock, other),
    );
  return theirs.length > 0 && ours.some(isTheirs);
}

/** A signal that is repeated until the waiter answers makes up for one that is lost. */
function isSignalledAgain({ frame, event }: Mark): boolean {
  const { loop } = frame.body.blocks[event.block];
  return loop !== undefined && !loop.counter && !variesIn(frame.body, loop, event.object);
}
