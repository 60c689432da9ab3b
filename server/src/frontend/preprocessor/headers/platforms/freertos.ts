import { constants, each, functions, includes, opaque, opaqueStruct } from "../notation";
import type { Fallback } from "./fallback";

const handles = (tag: string, names: string): string => each(names, (name) => `typedef struct ${tag} *${name};`);

const KERNEL = `
#define INC_FREERTOS_H
${includes("stddef stdint stdbool")}
typedef long BaseType_t;
typedef unsigned long UBaseType_t;
typedef uint32_t TickType_t, StackType_t, EventBits_t, portTickType;
${handles("QueueDefinition", "QueueHandle_t SemaphoreHandle_t xQueueHandle xSemaphoreHandle")}
${handles("tskTaskControlBlock", "TaskHandle_t xTaskHandle")}
${handles("tmrTimerControl", "TimerHandle_t")}
${handles("EventGroupDef_t", "EventGroupHandle_t")}
${each("Task Queue Semaphore Timer EventGroup", (name) => opaque(`Static${name}_t`, 96))}
typedef void (*TaskFunction_t)(void *);
typedef void (*TimerCallbackFunction_t)(TimerHandle_t);
typedef enum { eNoAction, eSetBits, eIncrement, eSetValueWithOverwrite, eSetValueWithoutOverwrite } eNotifyAction;
${constants("pdFALSE=0 pdTRUE pdFAIL=0 pdPASS errQUEUE_EMPTY=0 errQUEUE_FULL=0 tskIDLE_PRIORITY=0")}
${constants("portMAX_DELAY=0xffffffffU portTICK_PERIOD_MS=1 portTICK_RATE_MS=1 portBASE_TYPE=long configMINIMAL_STACK_SIZE=128")}
#define pdMS_TO_TICKS(time) ((TickType_t)(time))
#define configASSERT(condition) ((condition) ? (void)0 : __builtin_trap())
${functions("SemaphoreHandle_t()", `xSemaphoreCreateMutex xSemaphoreCreateRecursiveMutex xSemaphoreCreateBinary xSemaphoreCreateCounting xQueueCreate`)}
${functions("TaskHandle_t()", "xTaskCreateStatic xTaskGetCurrentTaskHandle")}
${functions("void *()", "pvPortMalloc pvTimerGetTimerID")}
#define vSemaphoreCreateBinary(handle) ((handle) = xSemaphoreCreateCounting(1, 1))`;

const ESP_IDF = `
typedef int esp_err_t;
${constants("ESP_OK=0 ESP_FAIL=-1 ESP_ERR_NO_MEM=0x101 ESP_ERR_INVALID_ARG ESP_ERR_INVALID_STATE ESP_ERR_INVALID_SIZE")}
${constants("ESP_ERR_NOT_FOUND=0x105 ESP_ERR_NOT_SUPPORTED ESP_ERR_TIMEOUT")}
${each("IRAM_ATTR DRAM_ATTR RTC_DATA_ATTR RTC_NOINIT_ATTR EXT_RAM_ATTR", (name) => `#define ${name}`)}
${each("0 1 2 3 4 5 6 7", (bit) => `#define BIT${bit} (1u << ${bit})`)}
${opaqueStruct("spinlock")}
typedef struct spinlock portMUX_TYPE;
#define portMUX_INITIALIZER_UNLOCKED {}
#define ESP_ERROR_CHECK(call) ((call) == ESP_OK ? (void)0 : __builtin_trap())
#define ESP_RETURN_ON_ERROR(call, ...) do { esp_err_t __error = (call); if (__error != ESP_OK) return __error; } while (0)
#define ESP_RETURN_ON_FALSE(condition, error, ...) do { if (!(condition)) return error; } while (0)
#define ESP_GOTO_ON_ERROR(call, label, ...) do { esp_err_t __error = (call); if (__error != ESP_OK) { ret = __error; goto label; } } while (0)
#define ESP_GOTO_ON_FALSE(condition, error, label, ...) do { if (!(condition)) { ret = error; goto label; } } while (0)
typedef const char *esp_event_base_t;
#define ESP_EVENT_DECLARE_BASE(name) extern esp_event_base_t const name
#define ESP_EVENT_DEFINE_BASE(name) esp_event_base_t const name = #name
${handles("esp_timer", "esp_timer_handle_t")}
typedef enum { ESP_TIMER_TASK, ESP_TIMER_ISR } esp_timer_dispatch_t;
typedef void (*esp_timer_cb_t)(void *);
typedef struct {
  esp_timer_cb_t callback; void *arg; esp_timer_dispatch_t dispatch_method; const char *name; bool skip_unhandled_events;
} esp_timer_create_args_t;`;

export const FREERTOS: Fallback = {
  name: "freertos",
  headers: /^(freertos\/\w+|FreeRTOS|semphr|esp_(err|log|check|attr|timer|heap_caps|bit_defs))\.h$/,
  companions: { headers: /^(task|queue|timers|event_groups|portmacro|projdefs)\.h$/, macro: "INC_FREERTOS_H" },
  relatives: { headers: /^esp_\w+\.h$/ },
  text: KERNEL + ESP_IDF,
};
