import { constants, each, includes } from "../notation";
import type { Fallback } from "./fallback";

const PRIORITIES = { Low: 8, BelowNormal: 16, Normal: 24, AboveNormal: 32, High: 40, Realtime: 48 };
const attributes = (name: string, more = ""): string =>
  `typedef struct { const char *name; uint32_t attr_bits; void *cb_mem; uint32_t cb_size; ${more} } os${name}Attr_t;`;

export const CMSIS_RTOS2: Fallback = {
  name: "cmsis-rtos2",
  headers: /^cmsis_os2\.h$/,
  relatives: { headers: /^cmsis_os\.h$/ },
  text: `
${includes("stddef stdint")}
typedef enum {
  osOK, osError = -1, osErrorTimeout = -2, osErrorResource = -3, osErrorParameter = -4, osErrorNoMemory = -5, osErrorISR = -6
} osStatus_t;
typedef enum { osPriorityNone, osPriorityIdle, ${Object.entries(PRIORITIES)
    .map(([name, value]) => `osPriority${name} = ${value}`)
    .join(", ")} } osPriority_t;
typedef enum { osTimerOnce, osTimerPeriodic } osTimerType_t;
${each("Thread Timer EventFlags Mutex Semaphore MemoryPool MessageQueue", (name) => `typedef void *os${name}Id_t;`)}
typedef void (*osThreadFunc_t)(void *), (*osTimerFunc_t)(void *);
${each("Timer EventFlags Mutex Semaphore", (name) => attributes(name))}
${attributes("Thread", "void *stack_mem; uint32_t stack_size; osPriority_t priority; uint32_t tz_module, affinity_mask;")}
${attributes("MemoryPool", "void *mp_mem; uint32_t mp_size;")}
${attributes("MessageQueue", "void *mq_mem; uint32_t mq_size;")}
${constants("osWaitForever=0xffffffffU osFlagsWaitAny=0 osFlagsWaitAll osFlagsNoClear osFlagsError=0x80000000U")}
${constants("osThreadDetached=0 osThreadJoinable osMutexRecursive=1 osMutexPrioInherit osMutexRobust=8")}
osThreadId_t osThreadNew(osThreadFunc_t, void *, const osThreadAttr_t *);
osMutexId_t osMutexNew(const osMutexAttr_t *);
#define __NO_RETURN __attribute__((__noreturn__))`,
};
