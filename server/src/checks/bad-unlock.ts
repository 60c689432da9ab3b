/** A thread lets go of a lock, or waits with one, that it does not hold. */
import { blocksAfter } from "../analysis/body/body";
import { isAssumed } from "../analysis/contexts/thread";
import { indexOfHold } from "../analysis/flow/state";
import { spell } from "../analysis/locks/identity";
import { isUncalled, type LockUse } from "../analysis/locks/uses";
import { UNKNOWN } from "../analysis/terms";
import type { World } from "../analysis/world";
import type { Defect } from "./defect";
import { siteOfUse } from "./lock-sites";

export function badUnlocks(world: World, uses: LockUse[]): { use: LockUse; defect: Defect }[] {
  return uses
    .filter((use) => use.action !== "acquire" && !use.event.sweep && !mayHold(world, use))
    .flatMap((use) => {
      const again = wasReleasedBefore(use);
      const unknownCaller = isAssumed(use.context.thread) || world.entries.unseen.size > 0 || isUncalled(use);
      if (unknownCaller && !again) return [];
      const subject = spell(world, use.term);
      const why = again ? "after it was already unlocked" : "by a thread that does not hold it";
      const message =
        use.action === "wait" ? `the wait needs ${subject}, which is not held here` : `${subject} is unlocked ${why}`;
      const sure =
        again || (use.context.entry.exact && use.lock.single !== undefined && world.program.unread.size === 0);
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

/** An earlier unlock of the same lock in this function can lead here. */
function wasReleasedBefore({ context: { frame }, event }: LockUse): boolean {
  return frame.operations.some((other) => {
    if (other === event || other.operation.kind !== "release" || other.object !== event.object) return false;
    const ownHold = frame.statesAt(other).some(({ held }) => held.some(({ names }) => names.includes(event.object)));
    const leadsHere =
      other.block === event.block ? other.index < event.index : blocksAfter(frame.body, other.block).has(event.block);
    return ownHold && leadsHere;
  });
}
