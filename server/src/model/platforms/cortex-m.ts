/** What the kernels for microcontrollers share: one core, on which masking interrupts excludes everything else. */
import type { Platform, Steps } from "../steps";

/** Handlers run under this lock, so code that masks interrupts is apart from them. */
export const CRITICAL_SECTION = "the critical section";
export const SCHEDULER = "the scheduler lock";

/** These do not count, but disabling twice is no deadlock. */
export const masking: Steps = {
  __disable_irq: [{ kind: "lock", lock: CRITICAL_SECTION, recursive: true }],
  __enable_irq: [{ kind: "unlock", lock: CRITICAL_SECTION }],
};

/** The names that CMSIS gives the entries of a vector table. */
export const vectorTable: Platform["handlers"] = [
  { name: "*_IRQHandler", holding: CRITICAL_SECTION },
  { name: "SysTick_Handler", holding: CRITICAL_SECTION },
];
