/** CMSIS-RTOS2, the interface of Keil RTX5 and of STM32Cube's FreeRTOS. */
import { does, type Platform, RESULT, type Step } from "../steps";
import { currentTask, lockScheduler, masking, SCHEDULER, vectorTable } from "./cortex-m";

/** `osErrorTimeout`, and `osErrorResource` when the call may not wait. */
const FAILURES = { failure: -2, busy: -3 };
const RECURSIVE = { argument: 1, member: "attr_bits", hasBits: 1 };
/** Which thread a flag is for is not followed, so they all count in one place. */
const THREAD_FLAGS = "a thread flag";

const newSemaphore = (count: Step["count"]): Step[] => [
  { kind: "allocate", makes: "semaphore" },
  { kind: "init-semaphore", semaphore: RESULT, count },
];

export const cmsisRtos2: Platform = {
  name: "cmsis-rtos2",
  functions: {
    ...masking,
    osKernelStart: [{ kind: "start-scheduler" }],
    osKernelLock: [{ ...lockScheduler, spins: true, success: "unknown" }],
    ...does("osKernelUnlock osKernelRestoreLock", { kind: "unlock", lock: SCHEDULER, success: "unknown" }),

    osThreadNew: [{ kind: "create-thread", routine: 1, argument: 2, handle: RESULT, title: "thread" }],
    ...does("osDelay osDelayUntil", { kind: "sleep" }),
    osThreadJoin: [{ kind: "join-thread" }],
    osThreadTerminate: [{ kind: "join-thread", kills: true }],
    osThreadGetId: currentTask,
    osThreadExit: [{ kind: "exit-thread" }],
    osThreadFlagsSet: [{ kind: "post", semaphore: THREAD_FLAGS, success: "unknown" }],
    osThreadFlagsWait: [{ kind: "take", semaphore: THREAD_FLAGS, timeout: 3, success: "unknown" }],

    osMutexNew: [
      { kind: "allocate", makes: "mutex" },
      { kind: "init-lock", lock: RESULT, recursive: true, when: RECURSIVE },
      { kind: "init-lock", lock: RESULT, unless: RECURSIVE },
    ],
    osMutexAcquire: [{ kind: "lock", title: "mutex", timeout: 2, ...FAILURES }],
    osMutexRelease: [{ kind: "unlock" }],

    osSemaphoreNew: newSemaphore(2),
    osSemaphoreAcquire: [{ kind: "take", timeout: 2, ...FAILURES }],
    osSemaphoreRelease: [{ kind: "post", success: "unknown" }],

    ...does("osEventFlagsNew osMessageQueueNew", ...newSemaphore({ constant: 0 })),
    osEventFlagsSet: [{ kind: "post", latches: true, success: "unknown" }],
    osEventFlagsWait: [{ kind: "take", timeout: 4, success: "unknown" }],
    osMessageQueuePut: [
      { kind: "sleep", timeout: 4 },
      { kind: "access", reads: [2] },
      { kind: "copy", from: 2, to: 1 },
      { kind: "post", success: "unknown" },
    ],
    osMessageQueueGet: [
      { kind: "take", timeout: 4, ...FAILURES },
      { kind: "copy", from: 1, to: 2 },
      { kind: "access", writes: [2] },
    ],
    ...does("osMutexDelete osSemaphoreDelete osEventFlagsDelete osMessageQueueDelete", { kind: "destroy" }),

    osTimerNew: [
      { kind: "allocate", makes: "timer" },
      {
        kind: "set-callback",
        object: RESULT,
        routine: 1,
        argument: 3,
        holding: "the timer task",
        title: "timer callback",
      },
    ],
    osTimerStart: [{ kind: "start-callback" }],

    osMemoryPoolAlloc: [{ kind: "allocate", makes: "block" }],
    osMemoryPoolFree: [{ kind: "deallocate", pointer: 2 }],
  },
  handlers: vectorTable,
  firmware: true,
};
