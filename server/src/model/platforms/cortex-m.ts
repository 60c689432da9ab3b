/** What the kernels for microcontrollers share: one core, on which masking interrupts excludes everything else. */
import { does, type HandlerRule, type Role, type Step, type Steps } from "../steps";

export const CRITICAL_SECTION = "the critical section";
export const SCHEDULER = "the scheduler lock";

/** Priorities are not known, so no handler is taken to interrupt another. */
export const HANDLER: Role = { holding: "the interrupt level", interrupt: true, title: "interrupt handler" };

/** Not all of these count, but disabling twice is no deadlock. */
export const maskInterrupts: Step = {
  kind: "lock",
  lock: CRITICAL_SECTION,
  recursive: true,
  masksInterrupts: true,
  stopsTasks: true,
};
export const lockScheduler: Step = { kind: "lock", lock: SCHEDULER, recursive: true, stopsTasks: true };

/** Every call gives the same, so that two tests of it agree. */
export const currentTask: Step[] = [{ kind: "return", value: "the current task" }];

export const masking: Steps = {
  __disable_irq: [maskInterrupts],
  __enable_irq: [{ kind: "unlock", lock: CRITICAL_SECTION }],
  __set_PRIMASK: [
    { ...maskInterrupts, when: { argument: 1, equals: 1 } },
    { kind: "unlock", lock: CRITICAL_SECTION, unless: { argument: 1, equals: 1 } },
  ],
  ...does("__get_IPSR __get_xPSR", { kind: "test-context" }),
};

/** The names that CMSIS gives the entries of a vector table, and those that STM32's drivers call from theirs. */
export const vectorTable: HandlerRule[] = ["*_IRQHandler", "SysTick_Handler", "HAL_*Callback"].map((name) => ({
  name,
  ...HANDLER,
}));
