/** The faults that only firmware and drivers can have. */
import type { LockUse, ProgramView } from "../analysis";
import { atomicSleeps } from "./atomic-sleep";
import { stopsUnderLocks } from "./callback-stop";
import type { Defect } from "./defect";
import { interruptLocks } from "./interrupt-lock";
import { brokenAssertions } from "./lock-assertion";

export function platformFaults(view: ProgramView, uses: LockUse[]): Defect[] {
  return [
    ...interruptLocks(view, uses),
    ...atomicSleeps(view),
    ...stopsUnderLocks(view, uses),
    ...brokenAssertions(view),
  ];
}
