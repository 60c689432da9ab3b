/** Runs one kind of fix on a defect, and gives its drafts or the reason why it has none. */
import { basename } from "node:path";
import { addressOrder } from "./address-order";
import { broadcast } from "./broadcast";
import type { FixKind } from "./catalogue";
import { existingLock } from "./existing-lock";
import type { Draft, Fix, Task } from "./fix";
import { gateLock } from "./gate-lock";
import { makeAtomic } from "./make-atomic";
import { newLock } from "./new-lock";
import { Refusal, refuse } from "./refusal";
import { removeLock } from "./remove-lock";
import { splitLock } from "./split-lock";
import { suppress } from "./suppress";
import { swapOrder } from "./swap-order";
import { unlockOnExit } from "./unlock-on-exit";

const FIXES: Record<FixKind, Fix> = {
  "swap-order": swapOrder,
  "address-order": addressOrder,
  "gate-lock": gateLock,
  "existing-lock": existingLock,
  "make-atomic": makeAtomic,
  "new-lock": newLock,
  "unlock-on-exit": unlockOnExit,
  broadcast,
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
