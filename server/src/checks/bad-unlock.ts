/** A thread lets go of a lock, or waits with one, that it does not hold. */
import {
  contains,
  decidingEdges,
  derivedPer,
  dominates,
  type Event,
  excludeEachOther,
  type Frame,
  indexOfHold,
  isAssumed,
  isFatalCall,
  isUncalled,
  isUnsureCall,
  lastBefore,
  type LockStep,
  type LockUse,
  type OperationEvent,
  positionsOf,
  repeatsConditionOf,
  spell,
  stepOn,
  stretchAfter,
  substitute,
  type Summaries,
  type Term,
  UNKNOWN,
} from "../analysis";
import { groupBy } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { siteOfUse } from "./lock-sites";

const MAX_CALLER_DEPTH = 3;

/** A use of a lock that the thread does not hold. */
export interface StrayUse {
  use: LockUse;
  /** Unset if a caller that is not seen may hold the lock. */
  defect?: Defect;
  /** Its function is there to unlock what was locked elsewhere. */
  isForOthers: boolean;
  /** Its own function shows nothing wrong: the lock is only missing from what its callers hold. */
  restsOnCallers: boolean;
}

export const strayUsesAmong = derivedPer(({ summaries }, uses: LockUse[]): StrayUse[] =>
  uses
    .filter((use) => use.action !== "acquire" && !use.event.sweep && !mayHold(summaries, use))
    .flatMap((use) => {
      const levels = levelsOf(summaries, use);
      // Whatever went wrong with a lock that was asked for just before did so elsewhere.
      if (levels.some(({ before }) => before.size === 1 && before.has("takes"))) return [];
      const [{ frame, before }] = levels;
      if (before.get("takes")?.some((taking) => repeatsConditionOf(frame.body, taking, use.event))) return [];
      const isUntouched = before.size === 1 && before.has("nothing");
      const isForOthers =
        use.action === "release" &&
        isUntouched &&
        !summaries.wrappers.has(frame.body.symbol) &&
        !frame.body.events.some((event) => stepOn(summaries, frame, event, use.event.object) === "takes");
      return [{ use, defect: judge(summaries, use, levels), isForOthers, restsOnCallers: !before.has("releases") }];
    }),
);

function judge(summaries: Summaries, use: LockUse, levels: Level[]): Defect | undefined {
  const [{ frame, before }] = levels;
  const again = before.get("releases")?.some((release) => isRepeatedBy(frame, release, use.event)) ?? false;
  const early = use.action === "release" && levels.some((level) => comesBeforeOwnLock(summaries, level));
  const unknownCaller = isAssumed(use.context.thread) || summaries.entries.unseen.size > 0 || isUncalled(use);
  if (unknownCaller && !again && !early) return undefined;
  const subject = spell(summaries, use.term);
  const why = again ? "after it was already unlocked" : "by a thread that does not hold it";
  const message =
    use.action === "wait" ? `the wait needs ${subject}, which is not held here` : `${subject} is unlocked ${why}`;
  const isWhollySeen = use.context.entry.exact && use.lock.single !== undefined && summaries.unread.size === 0;
  const site = siteOfUse(summaries, use, use.action === "wait" ? "wait" : "release", `${subject} is not held`);
  // A test before the lock and another before the unlock most often ask the same in other words.
  const isPaired = before.get("takes")?.some((taking) => hasTestOfItsOwn(frame, use.event, taking)) ?? false;
  // So does a lock that is waited for once the tries have failed.
  const isFallBack = before.has("tries") && before.has("takes");
  const endsFirst = (release: Event): boolean =>
    stretchAfter(frame, release, (each) => stepOn(summaries, frame, each, use.event.object) !== undefined).events.some(
      (each) => isFatalCall(summaries, each),
    );
  const isGivingUp = before.get("releases")?.every(endsFirst) ?? false;
  const confidence =
    (again || early || (isWhollySeen && !isPaired && !isFallBack)) && !isGivingUp ? "likely" : "possible";
  return { code: "bad-unlock", confidence, subject, message, sites: [site] };
}

function hasTestOfItsOwn({ body }: Frame, unlock: Event, taking: Event): boolean {
  const [nearest] = decidingEdges(body, unlock.block);
  return nearest !== undefined && nearest.from > taking.block && !dominates(body, nearest.from, taking.block);
}

function mayHold(summaries: Summaries, { held, term, lock }: LockUse): boolean {
  const isUnclear = !lock.single && held.some((hold) => summaries.pointers.sameFamily(hold.names[0], term));
  return (
    isUnclear ||
    held.some(({ names }) => names[0] === UNKNOWN) ||
    indexOfHold(held, term, summaries.pointers) >= 0 ||
    held.some((hold) => summaries.pointers.targets(hold.names[0]).vague && !lock.single)
  );
}

/** What the function may have done to the lock last before an event; `nothing` for a path that leaves it alone. */
function stepsBefore(summaries: Summaries, frame: Frame, event: Event, lock: Term): Map<LockStep | "nothing", Event[]> {
  const stepOf = (each: Event): LockStep | undefined => stepOn(summaries, frame, each, lock);
  const { marks, fromStart } = lastBefore(frame, event, (each) => stepOf(each) !== undefined);
  const steps = new Map<LockStep | "nothing", Event[]>(groupBy(marks, (mark) => stepOf(mark)!));
  return fromStart ? steps.set("nothing", []) : steps;
}

/** The first lets go of a hold that the function itself began, and the second can follow it. */
function isRepeatedBy(frame: Frame, release: Event, second: OperationEvent): boolean {
  const lock = second.object;
  // A pointer that is set on some paths only goes with variables that say on which.
  if (lock.kind === "merge" || contains(lock, UNKNOWN) || excludeEachOther(frame, release, second)) return false;
  return frame.statesAt(release).some(({ held }) => held.some(({ names }) => names.includes(lock)));
}

/** An unlock, or a call that leads to it, with the lock in that function's terms. */
interface Level {
  frame: Frame;
  lock: Term;
  before: ReturnType<typeof stepsBefore>;
}

/** The use's own function, and then each caller for as long as the last may leave the lock alone until the use. */
function levelsOf(summaries: Summaries, use: LockUse): Level[] {
  const levels: Level[] = [];
  let lock = use.event.object;
  for (const { context, index } of positionsOf(use).slice(0, MAX_CALLER_DEPTH)) {
    const { frame, via } = context;
    const before = stepsBefore(summaries, frame, frame.body.events[index], lock);
    levels.push({ frame, lock, before });
    if (!via || isUnsureCall(via.call) || !before.has("nothing") || before.size > 1) break;
    lock = substitute(lock, frame.body.symbol, via.call.target.arguments);
  }
  return levels;
}

/** The function locks and unlocks this lock further on, so its callers cannot be holding it. */
function comesBeforeOwnLock(summaries: Summaries, { frame, lock, before }: Level): boolean {
  if (!before.has("nothing") || before.has("takes") || before.has("tries")) return false;
  const stepOf = (event: Event): LockStep | undefined => stepOn(summaries, frame, event, lock);
  const isStep = (event: Event): boolean => stepOf(event) !== undefined;
  const takings = stretchAfter(frame, undefined, isStep).events.filter((event) => stepOf(event) === "takes");
  const isUndone = (taking: Event): boolean => !stretchAfter(frame, taking, isStep).returns;
  return takings.length > 0 && takings.every(isUndone) && summaries.kinds.kindOf(frame.close(lock)) !== "recursive";
}
