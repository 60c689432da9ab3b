/** A thread lets go of a lock, or waits with one, that it does not hold. */
import type { Event, OperationEvent } from "../analysis/body/body";
import { groupBy } from "../analysis/collections";
import type { Context } from "../analysis/contexts/context";
import type { Frame } from "../analysis/contexts/frame";
import { isAssumed } from "../analysis/contexts/thread";
import { indexOfHold } from "../analysis/flow/state";
import { spell } from "../analysis/locks/identity";
import { type LockStep, stepOn } from "../analysis/locks/steps";
import { lastBefore, stretchAfter } from "../analysis/locks/stretches";
import { isUncalled, type LockUse } from "../analysis/locks/uses";
import { excludeEachOther, isUnsureCall } from "../analysis/locks/ways";
import { substitute, type Term, UNKNOWN } from "../analysis/terms";
import type { World } from "../analysis/world";
import type { Defect } from "./defect";
import { siteOfUse } from "./lock-sites";

const MAX_CALLER_DEPTH = 3;

export function badUnlocks(world: World, uses: LockUse[]): { use: LockUse; defect: Defect }[] {
  return uses
    .filter((use) => use.action !== "acquire" && !use.event.sweep && !mayHold(world, use))
    .flatMap((use) => {
      const { frame } = use.context;
      const before = stepsBefore(world, frame, use.event, use.event.object);
      // Whatever went wrong with the lock did so elsewhere.
      if (before.size === 1 && before.has("takes")) return [];
      const again = before.get("releases")?.some((release) => isRepeatedBy(frame, release, use.event)) ?? false;
      const early = use.action === "release" && comesBeforeOwnLock(world, use);
      const unknownCaller = isAssumed(use.context.thread) || world.entries.unseen.size > 0 || isUncalled(use);
      if (unknownCaller && !again && !early) return [];
      const subject = spell(world, use.term);
      const why = again ? "after it was already unlocked" : "by a thread that does not hold it";
      const message =
        use.action === "wait" ? `the wait needs ${subject}, which is not held here` : `${subject} is unlocked ${why}`;
      const sure =
        again || early || (use.context.entry.exact && use.lock.single !== undefined && world.program.unread.size === 0);
      const site = siteOfUse(world, use, use.action === "wait" ? "wait" : "release", `${subject} is not held`);
      const defect: Defect = {
        code: "bad-unlock",
        confidence: sure ? "likely" : "possible",
        subject,
        message,
        sites: [site],
      };
      return [{ use, defect }];
    });
}

function mayHold(world: World, { held, term, lock }: LockUse): boolean {
  const isUnclear = !lock.single && held.some((hold) => world.pointers.sameFamily(hold.names[0], term));
  return (
    isUnclear ||
    held.some(({ names }) => names[0] === UNKNOWN) ||
    indexOfHold(held, term, world.pointers) >= 0 ||
    held.some((hold) => world.pointers.targets(hold.names[0]).vague && !lock.single)
  );
}

/** What the function may have done to the lock last before an event; `nothing` for a path that leaves it alone. */
function stepsBefore(world: World, frame: Frame, event: Event, lock: Term): Map<LockStep | "nothing", Event[]> {
  const stepOf = (each: Event): LockStep | undefined => stepOn(world, frame, each, lock);
  const { marks, fromStart } = lastBefore(frame, event, (each) => stepOf(each) !== undefined);
  const steps = new Map<LockStep | "nothing", Event[]>(groupBy(marks, (mark) => stepOf(mark)!));
  return fromStart ? steps.set("nothing", []) : steps;
}

/** The first lets go of a hold that the function itself began, and the second can follow it. */
function isRepeatedBy(frame: Frame, release: Event, second: OperationEvent): boolean {
  const lock = second.object;
  // A pointer that is set on some paths only goes with variables that say on which.
  if (lock.kind === "merge" || excludeEachOther(frame, release, second)) return false;
  return frame.statesAt(release).some(({ held }) => held.some(({ names }) => names.includes(lock)));
}

/** The function, or a caller, locks and unlocks this lock further on, so its own callers cannot be holding it. */
function comesBeforeOwnLock(world: World, use: LockUse): boolean {
  let [context, event, lock]: [Context, Event, Term] = [use.context, use.event, use.event.object];
  for (let depth = 0; depth < MAX_CALLER_DEPTH; depth++) {
    const { frame, via } = context;
    const stepOf = (each: Event): LockStep | undefined => stepOn(world, frame, each, lock);
    const before = stepsBefore(world, frame, event, lock);
    if (!before.has("nothing") || before.has("takes") || before.has("tries")) return false;
    const isStep = (each: Event): boolean => stepOf(each) !== undefined;
    const isUndone = (taking: Event): boolean =>
      stretchAfter(frame, taking, isStep).events.some((each) => stepOf(each) === "releases");
    const firsts = stretchAfter(frame, undefined, isStep).events;
    const takings = firsts.filter((each) => stepOf(each) === "takes" && isUndone(each));
    if (takings.length > 0) return world.kinds.kindOf(use.term) !== "recursive";
    if (!via || isUnsureCall(via.call)) return false;
    [context, event, lock] = [via.context, via.call.event, substitute(lock, frame.body.symbol, via.call.target.arguments)];
  }
  return false;
}
