/**
 * FreeRTOS, with ESP-IDF's additions. Most of its interface is macros, so each call is here under its documented name,
 * which is what the fallback header leaves, and under the name that the real headers turn it into.
 */
import { does, type Platform, RESULT, type Step, type Steps } from "../steps";
import {
  CRITICAL_SECTION,
  currentTask,
  HANDLER,
  lockScheduler,
  masking,
  maskInterrupts,
  SCHEDULER,
  vectorTable,
} from "./cortex-m";

const PASS = { success: 1 };
const PASS_OR_FAIL = { success: 1, failure: 0 };
const MUTEX = { argument: 1, is: "mutex" };
const IN_TIMER_TASK = { holding: "the timer task", title: "timer callback" };
const AS_MUTEX = { kind: "lock", title: "mutex", timeout: 2, ...PASS_OR_FAIL } as const;
const RECURSIVE_MUTEX = 4;
/** The commands of `xTimerGenericCommand` that start a timer: start, reset and a new period, also from a handler. */
const STARTING_COMMANDS = [1, 2, 4, 6, 7, 9];

const newMutex: Step = { kind: "allocate", makes: "mutex" };
const newSemaphore = (count: Step["count"]): Step[] => [
  { kind: "allocate", makes: "semaphore" },
  { kind: "init-semaphore", semaphore: RESULT, count },
];

/** A queue counts its items as a semaphore does, and carries the pointers in them. */
const send: Step[] = [
  { kind: "access", reads: [2] },
  { kind: "copy", from: 2, to: 1 },
  { kind: "post", success: "unknown" },
];
const sendOrWait: Step[] = [{ kind: "sleep", timeout: 3 }, ...send];
const receive = (timeout?: number): Step[] => [
  { kind: "take", timeout, ...PASS_OR_FAIL },
  { kind: "copy", from: 1, to: 2 },
  { kind: "access", writes: [2] },
];

const semaphores: Steps = {
  ...does("xSemaphoreCreateMutex xSemaphoreCreateMutexStatic", newMutex, { kind: "init-lock", lock: RESULT }),
  ...does("xSemaphoreCreateRecursiveMutex xSemaphoreCreateRecursiveMutexStatic", newMutex, {
    kind: "init-lock",
    lock: RESULT,
    recursive: true,
  }),
  ...does(
    "xQueueCreateMutex xQueueCreateMutexStatic",
    newMutex,
    { kind: "init-lock", lock: RESULT, recursive: true, when: { argument: 1, equals: RECURSIVE_MUTEX } },
    { kind: "init-lock", lock: RESULT, unless: { argument: 1, equals: RECURSIVE_MUTEX } },
  ),
  ...does(
    `xSemaphoreCreateBinary xSemaphoreCreateBinaryStatic xQueueCreate xQueueCreateStatic xQueueGenericCreate
    xQueueGenericCreateStatic xEventGroupCreate xEventGroupCreateStatic`,
    ...newSemaphore({ constant: 0 }),
  ),
  ...does(
    "xSemaphoreCreateCounting xSemaphoreCreateCountingStatic xQueueCreateCountingSemaphore xQueueCreateCountingSemaphoreStatic",
    ...newSemaphore(2),
  ),
  ...does("vSemaphoreDelete vQueueDelete vEventGroupDelete", { kind: "destroy" }),

  ...does(
    "xSemaphoreTake xQueueSemaphoreTake",
    { ...AS_MUTEX, when: MUTEX },
    { kind: "take", timeout: 2, ...PASS_OR_FAIL, unless: MUTEX },
  ),
  xSemaphoreGive: [
    { kind: "unlock", ...PASS, when: MUTEX },
    { kind: "post", success: "unknown", unless: MUTEX },
  ],
  xQueueGenericSend: [
    { kind: "unlock", ...PASS, when: MUTEX },
    ...sendOrWait.map((step) => ({ ...step, unless: MUTEX })),
  ],
  ...does("xSemaphoreTakeRecursive xQueueTakeMutexRecursive", {
    ...AS_MUTEX,
    recursive: true,
    title: "recursive mutex",
  }),
  ...does("xSemaphoreGiveRecursive xQueueGiveMutexRecursive", { kind: "unlock", ...PASS }),
  ...does("xSemaphoreGiveFromISR xQueueGiveFromISR", { kind: "post", success: "unknown" }),
  xSemaphoreTakeFromISR: [{ kind: "take", ...PASS_OR_FAIL }],

  ...does("xQueueSend xQueueSendToBack xQueueSendToFront", ...sendOrWait),
  ...does(
    `xQueueOverwrite xQueueSendFromISR xQueueSendToBackFromISR xQueueSendToFrontFromISR
    xQueueOverwriteFromISR xQueueGenericSendFromISR`,
    ...send,
  ),
  ...does("xQueueReceive xQueuePeek", ...receive(3)),
  ...does("xQueueReceiveFromISR xQueuePeekFromISR", ...receive()),

  ...does("xEventGroupSetBits xEventGroupSetBitsFromISR", { kind: "post", latches: true, success: "unknown" }),
  xEventGroupWaitBits: [{ kind: "take", timeout: 5, success: "unknown" }],
};

/** Which task a notification is for is not followed, so they all count in one place. */
const NOTIFICATIONS = "a task notification";
const awaitsNotification = (timeout: number): Step[] => [
  { kind: "take", semaphore: NOTIFICATIONS, timeout, success: "unknown" },
];

const TASK = { kind: "create-thread", routine: 1, argument: 4, title: "task" } as const;
const createTask = (handle: number): Step[] => [
  { ...TASK, ...PASS, handle, unless: { argument: handle, equals: 0 } },
  { ...TASK, ...PASS, when: { argument: handle, equals: 0 } },
];

const tasks: Steps = {
  ...does("xTaskCreate xTaskCreatePinnedToCore xTaskCreateWithCaps xTaskCreatePinnedToCoreWithCaps", ...createTask(6)),
  xTaskCreateAffinitySet: createTask(7),
  ...does("xTaskCreateStatic xTaskCreateStaticPinnedToCore xTaskCreateStaticAffinitySet", { ...TASK, handle: RESULT }),
  ...does(
    "vTaskDelete vTaskDeleteWithCaps",
    { kind: "exit-thread", when: { argument: 1, equals: 0 } },
    { kind: "join-thread", kills: true, unless: { argument: 1, equals: 0 } },
  ),
  ...does("vTaskDelay vTaskDelayUntil xTaskDelayUntil", { kind: "sleep" }),
  ...does("xPortInIsrContext xPortIsInsideInterrupt xTaskGetSchedulerState", { kind: "test-context" }),
  xTaskGetCurrentTaskHandle: currentTask,
  vTaskStartScheduler: [{ kind: "start-scheduler" }],
  ...does(
    `xTaskNotify xTaskNotifyIndexed xTaskNotifyGive xTaskNotifyGiveIndexed xTaskNotifyFromISR vTaskNotifyGiveFromISR
    xTaskGenericNotify xTaskGenericNotifyFromISR vTaskGenericNotifyGiveFromISR`,
    { kind: "post", semaphore: NOTIFICATIONS, success: "unknown" },
  ),
  ulTaskNotifyTake: awaitsNotification(2),
  ulTaskNotifyTakeIndexed: awaitsNotification(3),
  ulTaskGenericNotifyTake: awaitsNotification(3),
  xTaskNotifyWait: awaitsNotification(4),
  xTaskNotifyWaitIndexed: awaitsNotification(5),
  xTaskGenericNotifyWait: awaitsNotification(5),
};

/** ESP-IDF's critical sections name a spinlock, and nest like the others. */
const criticalSections: Steps = {
  ...masking,
  ...does(
    `taskENTER_CRITICAL taskENTER_CRITICAL_ISR taskENTER_CRITICAL_FROM_ISR portENTER_CRITICAL portENTER_CRITICAL_ISR
    portENTER_CRITICAL_SAFE portENTER_CRITICAL_FROM_ISR vPortEnterCritical vPortEnterCriticalSafe vTaskEnterCritical vTaskEnterCriticalFromISR
    portSET_INTERRUPT_MASK_FROM_ISR ulPortRaiseBASEPRI`,
    { kind: "lock", recursive: true, masksInterrupts: true, spins: true, title: "spinlock", when: { argument: 1 } },
    { ...maskInterrupts, spins: true, unless: { argument: 1 } },
  ),
  ...does(
    `taskEXIT_CRITICAL taskEXIT_CRITICAL_ISR portEXIT_CRITICAL portEXIT_CRITICAL_ISR portEXIT_CRITICAL_SAFE
    vPortExitCritical vPortExitCriticalSafe vTaskExitCritical`,
    { kind: "unlock", when: { argument: 1 } },
    { kind: "unlock", lock: CRITICAL_SECTION, unless: { argument: 1 } },
  ),
  ...does(
    "taskEXIT_CRITICAL_FROM_ISR portEXIT_CRITICAL_FROM_ISR portCLEAR_INTERRUPT_MASK_FROM_ISR vTaskExitCriticalFromISR vPortSetBASEPRI",
    {
      kind: "unlock",
      lock: CRITICAL_SECTION,
    },
  ),
  vTaskSuspendAll: [{ ...lockScheduler, spins: true }],
  xTaskResumeAll: [{ kind: "unlock", lock: SCHEDULER, success: "unknown" }],
};

const timers: Steps = {
  ...does(
    "xTimerCreate xTimerCreateStatic",
    { kind: "allocate", makes: "timer" },
    { kind: "keep", object: RESULT, value: 4 },
    { kind: "set-callback", object: RESULT, routine: 5, argument: RESULT, ...IN_TIMER_TASK },
  ),
  pvTimerGetTimerID: [{ kind: "fetch" }],
  vTimerSetTimerID: [{ kind: "keep", value: 2 }],
  ...does(
    `xTimerStart xTimerReset xTimerChangePeriod xTimerStartFromISR xTimerResetFromISR xTimerChangePeriodFromISR
    esp_timer_start_once esp_timer_start_periodic esp_timer_restart`,
    { kind: "start-callback" },
  ),
  ...does(
    "xTimerGenericCommand xTimerGenericCommandFromTask xTimerGenericCommandFromISR",
    ...STARTING_COMMANDS.map((equals): Step => ({ kind: "start-callback", when: { argument: 2, equals } })),
  ),
  ...does("xTimerPendFunctionCall xTimerPendFunctionCallFromISR", {
    kind: "submit-task",
    routine: 1,
    arguments: [2, 3],
    ...IN_TIMER_TASK,
  }),
};

const espIdf: Steps = {
  esp_timer_create: [
    { kind: "allocate", makes: "timer", handle: 2, success: "unknown" },
    {
      kind: "set-callback",
      object: { argument: 2 },
      routine: { argument: 1, member: "callback" },
      argument: { argument: 1, member: "arg" },
      holding: "the esp_timer task",
      title: "timer callback",
    },
  ],
  ...does("esp_event_handler_register esp_event_handler_instance_register", {
    kind: "submit-task",
    routine: 3,
    argument: 4,
    holding: "the default event loop",
    title: "event handler",
  }),
  gpio_isr_handler_add: [{ kind: "submit-task", routine: 2, argument: 3, ...HANDLER }],
  esp_intr_alloc: [{ kind: "submit-task", routine: 3, argument: 4, ...HANDLER }],
  esp_intr_alloc_intrstatus: [{ kind: "submit-task", routine: 5, argument: 6, ...HANDLER }],
  ...does("esp_restart esp_system_abort", { kind: "exit-process" }),
};

export const freertos: Platform = {
  name: "freertos",
  functions: {
    ...semaphores,
    ...tasks,
    ...criticalSections,
    ...timers,
    ...espIdf,
    ...does("pvPortMalloc heap_caps_malloc", { kind: "allocate" }),
    ...does("pvPortCalloc heap_caps_calloc", { kind: "allocate", count: 1, size: 2, zeroed: true }),
    ...does("vPortFree heap_caps_free", { kind: "deallocate" }),
  },
  handlers: [
    ...vectorTable,
    { name: "vApplicationTickHook", ...HANDLER },
    { calling: "*FromISR", ...HANDLER },
    { calling: "*_FROM_ISR", ...HANDLER },
    { calling: "portEND_SWITCHING_ISR", ...HANDLER },
  ],
  firmware: true,
  main: ["app_main"],
};
