/** A flag is set and a condition signalled in the gap between a waiter's test of that flag and its wait. */
import {
  awaitedBy,
  type Context,
  indexOfHold,
  isOfFamily,
  isOfSameDatum,
  isUntimed,
  lockOf,
  type Mark,
  type MemoryRef,
  nameAt,
  nameOfRole,
  objectOf,
  overOperations,
  precedes,
  type Predicate,
  predicatesOf,
  type ProgramView,
  runsBeside,
  spell,
  stretchAfter,
  type Summaries,
  sureContextsOf,
  type Term,
  UNKNOWN,
  variesIn,
  wakersOf,
  writesEndingWait,
} from "../analysis";
import type { Defect, DefectSite } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

/** A waiter's test of a flag, and a write that ends its waiting and is followed by a signal. */
interface Announcement {
  wait: Mark;
  waiter: Context;
  predicate: Predicate;
  write: MemoryRef;
  signal: Mark;
}

export const lostWakeUps = overOperations(["wait"], (view, wait) => {
  const announcements = isUntimed(wait.event) ? announcementsTo(view, wait) : [];
  return announcements.flatMap((each) => judge(view.summaries, each));
});

function announcementsTo(view: ProgramView, wait: Mark): Announcement[] {
  // A wait without its mutex is another fault, or on a path for builds without threads.
  const hasMutex = (context: Context): boolean =>
    context
      .situationsAt(wait.event)
      .some(({ held }) => indexOfHold(held, objectOf(wait), view.summaries.pointers) >= 0);
  const waiter = sureContextsOf(wait.frame).find(hasMutex);
  const predicates = waiter ? predicatesOf(view, wait, waiter) : [];
  if (!waiter || predicates.length === 0) return [];
  const locked = predicates.filter(({ isLocked }) => isLocked);
  return wakersOf(view, wait).flatMap((signal) => {
    const isAnnounced = ({ event }: MemoryRef): boolean => event.write && precedes(signal.frame, event, signal.event);
    // What the waiter tests under its mutex cannot be missed, and wakes it to see the rest.
    const tellsUnderLock = locked.some(({ read }) =>
      read.location.refs.get(signal.frame)?.some((write) => isAnnounced(write) && isOfSameDatum(read, write)),
    );
    return predicates
      .filter(({ isLocked, isLooped }) => isLooped && (isLocked || !tellsUnderLock))
      .flatMap((predicate) =>
        writesEndingWait(wait, predicate, signal.frame)
          .filter(isAnnounced)
          .map((write) => ({ wait, waiter, predicate, write, signal })),
      );
  });
}

function judge(summaries: Summaries, announcement: Announcement): Defect[] {
  const { wait, waiter, predicate, signal } = announcement;
  const setter = sureContextsOf(signal.frame).find(
    (context) =>
      runsBeside({ context, event: signal.event }, { context: waiter, event: wait.event }) &&
      !sharesLock(summaries, announcement, context),
  );
  if (!setter || isSignalledAgain(signal)) return [];

  const [flag, condition] = [nameAt(summaries, predicate.read.address), spell(summaries, awaitedBy(wait))];
  const [mutex, waiting, setting] = [spell(summaries, objectOf(wait)), nameOfRole(waiter), nameOfRole(setter)];
  const cause = predicate.isLocked
    ? `${setting} sets ${flag} and signals without taking ${mutex}`
    : `it tests ${flag} without holding ${mutex}`;
  const explaining = (context: Context, { event }: MemoryRef | Mark, message: string): DefectSite =>
    siteOfEvent(summaries, { context, event }, message);
  const sites = [
    siteOfUse(summaries, { context: waiter, event: wait.event }, "wait", `${waiting} waits on ${condition}`),
    { ...explaining(waiter, predicate.read, `${waiting} tests ${flag}`), blamed: !predicate.isLocked },
    { ...explaining(setter, announcement.write, `${setting} sets ${flag}`), blamed: predicate.isLocked },
    explaining(setter, signal, "the signal wakes nobody if the wait has yet to begin"),
  ];
  const message = `${waiting} can miss the signal on ${condition} and wait for ever: ${cause}`;
  // A flag that is set before a thread is started is being reset for that thread.
  const isStartUp = signal.frame.spawns.some((spawn) => precedes(signal.frame, announcement.write.event, spawn));
  return [
    { code: "blocked-forever", confidence: isStartUp ? "possible" : "likely", subject: condition, message, sites },
  ];
}

/** A lock that the waiter holds at its test keeps the setter out until the wait has begun. */
function sharesLock(
  summaries: Summaries,
  { waiter, predicate, write, signal }: Announcement,
  setter: Context,
): boolean {
  const theirs = waiter.situationsAt(predicate.read.event).flatMap(({ held }) => held.map(({ names }) => names[0]));
  const { frame } = signal;
  const between = stretchAfter(frame, write.event, ({ index }) => index === signal.event.index).events;
  const ours = [write.event, ...between].flatMap((event) =>
    setter.situationsAt(event).flatMap(({ held }) => held.map(({ names }) => names[0])),
  );
  const isTheirs = (lock: Term): boolean =>
    lock === UNKNOWN ||
    theirs.some(
      (other) =>
        isOfFamily(lockOf(summaries, lock), lockOf(summaries, other)) || summaries.pointers.sameFamily(lock, other),
    );
  return theirs.length > 0 && ours.some(isTheirs);
}

/** A signal that is repeated until the waiter answers makes up for one that is lost. */
function isSignalledAgain({ frame, event }: Mark): boolean {
  const { loop } = frame.body.blocks[event.block];
  return loop !== undefined && !loop.counter && !variesIn(frame.body, loop, event.object);
}
