/** Runs one kind of fix on a defect, and gives its drafts or the reason why it has none. */
import { basename } from "node:path";
import { addressOrder } from "./address-order";
import { makeAtomic } from "./atomics/make-atomic";
import { broadcast } from "./broadcast";
import type { FixKind } from "./catalogue";
import { existingLock } from "./existing-lock";
import type { Draft, Fix, Task } from "./fix";
import { gateLock } from "./gate-lock";
import { heapCopy } from "./heap-copy";
import { hoistLock } from "./hoist-lock";
import { joinSections } from "./join-sections";
import { lockAroundFork } from "./lock-around-fork";
import { initCopy, unlockBeforeEnd } from "./lock-life";
import { lockedTwin } from "./locked-twin";
import { loopWait } from "./loop-wait";
import { maskInterrupts } from "./mask-interrupts";
import { maskingLock } from "./masking-lock";
import { ownLock } from "./member-lock";
import { newLock } from "./new-lock";
import { onceFirst } from "./once-first";
import { reentrant } from "./reentrant";
import { Refusal, refuse } from "./refusal";
import { releaseAround, shrinkSection } from "./release-first";
import { dropRelock } from "./relock";
import { removeLock } from "./remove-lock";
import { removeUnlock } from "./remove-unlock";
import { runOnce } from "./run-once";
import { splitLock } from "./split-lock";
import { startLater } from "./start-later";
import { suppress } from "./suppress";
import { swapOrder } from "./swap-order";
import { unlockLater } from "./unlock-later";
import { unlockOnExit } from "./unlock-on-exit";
import { wakeUp } from "./wake-up";

const FIXES: Record<FixKind, Fix> = {
  "swap-order": swapOrder,
  "address-order": addressOrder,
  "hoist-lock": hoistLock,
  "shrink-section": shrinkSection,
  "gate-lock": gateLock,
  "release-around": releaseAround,
  "start-later": startLater,
  "once-first": onceFirst,
  "existing-lock": existingLock,
  "mask-interrupts": maskInterrupts,
  reentrant,
  "run-once": runOnce,
  "make-atomic": makeAtomic,
  "own-lock": ownLock,
  "new-lock": newLock,
  "drop-relock": dropRelock,
  "masking-lock": maskingLock,
  "locked-twin": lockedTwin,
  "unlock-on-exit": unlockOnExit,
  "remove-unlock": removeUnlock,
  broadcast,
  "wake-up": wakeUp,
  "loop-wait": loopWait,
  "join-sections": joinSections,
  "unlock-later": unlockLater,
  "heap-copy": heapCopy,
  "unlock-before-end": unlockBeforeEnd,
  "init-copy": initCopy,
  "lock-around-fork": lockAroundFork,
  "split-lock": splitLock,
  "remove-lock": removeLock,
  suppress,
};

/** The drafts, best first, are not yet verified. Without any, `refusal` is the reason of the first attempt. */
export function draftsOf(kind: FixKind, task: Task): { drafts: Draft[]; refusal?: Refusal } {
  const drafts: Draft[] = [];
  const refusals: Refusal[] = [];
  const attempt = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.push(error);
    }
  };
  const add = (draft: Draft): void => {
    const foreign = [...draft.texts.keys()].find((file) => !task.sources.surroundings.isOwn(file));
    if (foreign) refuse(`it would change ${basename(foreign)}, which is not part of the project`);
    const isRepeat = drafts.some(({ texts }) => [...texts].join() === [...draft.texts].join());
    if (!isRepeat) drafts.push(draft);
  };
  attempt(() => FIXES[kind](task).forEach((make) => attempt(() => add(make()))));
  return drafts.length > 0 ? { drafts } : { drafts, refusal: refusals[0] };
}
