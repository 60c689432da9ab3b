import { assertEdit, assertRefusal } from "./support";

const fixes = (source, kind?) => () => assertEdit("data-race", kind, source);

const FREERTOS = `#include "FreeRTOS.h"
#include "semphr.h"
#include "task.h"
`;
const TWO_TASKS = `    xTaskCreate(work, "a", 128, NULL, 1, NULL);
    xTaskCreate(other, "b", 128, NULL, 1, NULL);
    vTaskStartScheduler();
}
`;

const LINUX = `#include <linux/fs.h>
#include <linux/interrupt.h>
#include <linux/module.h>
`;
const MODULE = (more = "") => `static const struct file_operations operations = {.open = pad_open};
static int __init start(void) { ${more}return register_chrdev(0, "pad", &operations); }
module_init(start);
`;
const WITH_IRQ = MODULE('request_irq(5, pad_irq, 0, "pad", NULL); ');

const ZEPHYR_THREADS = `K_THREAD_DEFINE(one, 512, work, NULL, NULL, NULL, 1, 0, 0);
K_THREAD_DEFINE(two, 512, work, NULL, NULL, NULL, 1, 0, 0);
int main(void) { return 0; }
`;
const WIN32_MAIN = "int main(void) { CreateThread(0, 0, work, 0, 0, 0); work(0); }\n";
const SDL_MAIN = 'int main(void) { SDL_CreateThread(work, "work", 0); work(0); }\n';

describe("fixes on platforms", function () {
  this.timeout(60_000);

  it(
    "FreeRTOS: waits for a mutex that the other task only tries",
    fixes(`${FREERTOS}static SemaphoreHandle_t guard;
static double level;
static void other(void *arg) { if (xSemaphoreTake(guard, 10) == pdTRUE) { level += 1; xSemaphoreGive(guard); } }
static void work(void *arg) {
+    xSemaphoreTake(guard, portMAX_DELAY);
    level = 0;
+    xSemaphoreGive(guard);
}
int main(void) {
    guard = xSemaphoreCreateMutex();
${TWO_TASKS}`),
  );

  it("FreeRTOS: gives a mutex back before a return, with no copy of a constant", () =>
    assertEdit(
      "lock-leak",
      undefined,
      `${FREERTOS}static SemaphoreHandle_t guard;
static int level;
static BaseType_t lower(void) {
    xSemaphoreTake(guard, portMAX_DELAY);
    if (level == 0) {
+        xSemaphoreGive(guard);
        return pdFAIL;
    }
    level--;
    xSemaphoreGive(guard);
    return pdPASS;
}
static void work(void *arg) { lower(); }
static void other(void *arg) { lower(); }
int main(void) {
    guard = xSemaphoreCreateMutex();
${TWO_TASKS}`,
    ));

  it("Linux: masks interrupts under a spinlock that a handler takes too", () =>
    assertEdit(
      "self-deadlock",
      undefined,
      `${LINUX}static DEFINE_SPINLOCK(pad_lock);
static int presses;
static irqreturn_t pad_irq(int irq, void *data) {
    spin_lock(&pad_lock);
    presses++;
    spin_unlock(&pad_lock);
    return IRQ_HANDLED;
}
static int pad_open(struct inode *inode, struct file *file) {
+    unsigned long flags;
-    spin_lock(&pad_lock);
+    spin_lock_irqsave(&pad_lock, flags);
    presses = 0;
-    spin_unlock(&pad_lock);
+    spin_unlock_irqrestore(&pad_lock, flags);
    return 0;
}
${WITH_IRQ}`,
    ));

  it(
    "FreeRTOS: creates a new mutex in main",
    fixes(`${FREERTOS}static double level;
+static SemaphoreHandle_t level_lock;
static void work(void *arg) {
+    xSemaphoreTake(level_lock, portMAX_DELAY);
    level += 1;
+    xSemaphoreGive(level_lock);
}
static void other(void *arg) { work(arg); }
int main(void) {
+    level_lock = xSemaphoreCreateMutex();
${TWO_TASKS}`),
  );

  it(
    "FreeRTOS: keeps an interrupt out with a critical section",
    fixes(`${FREERTOS}static volatile unsigned pulses;
void EXTI0_IRQHandler(void) { pulses++; }
static void other(void *arg) {}
static void work(void *arg) {
+    taskENTER_CRITICAL();
    pulses -= 10;
+    taskEXIT_CRITICAL();
}
int main(void) {
${TWO_TASKS}`),
  );

  it(
    "Zephyr: defines a mutex",
    fixes(`#include <zephyr/kernel.h>
static double level;
+static K_MUTEX_DEFINE(level_lock);
static void work(void *a, void *b, void *c) {
+    k_mutex_lock(&level_lock, K_FOREVER);
    level += 1;
+    k_mutex_unlock(&level_lock);
}
${ZEPHYR_THREADS}`),
  );

  it(
    "Zephyr: makes a counter an atomic_t",
    fixes(`#include <zephyr/kernel.h>
-static int hits = 1;
+static atomic_t hits = ATOMIC_INIT(1);
-static void work(void *a, void *b, void *c) { hits++; }
-int count(void) { return hits; }
+static void work(void *a, void *b, void *c) { atomic_inc(&hits); }
+int count(void) { return atomic_get(&hits); }
${ZEPHYR_THREADS}`),
  );

  it(
    "Zephyr: keeps the key of a spinlock",
    fixes(`#include <zephyr/kernel.h>
static struct k_spinlock window_lock;
static int count;
static void sample(struct k_timer *timer) {
    k_spinlock_key_t key = k_spin_lock(&window_lock);
    count++;
    k_spin_unlock(&window_lock, key);
}
K_TIMER_DEFINE(sampler, sample, NULL);
int main(void) {
+    k_spinlock_key_t key;
    k_timer_start(&sampler, K_MSEC(10), K_MSEC(10));
    k_sleep(K_SECONDS(1));
+    key = k_spin_lock(&window_lock);
    count -= 2;
+    k_spin_unlock(&window_lock, key);
}
`),
  );

  it(
    "Linux: defines a mutex",
    fixes(`${LINUX}+#include <linux/mutex.h>
static int users;
+static DEFINE_MUTEX(users_lock);
static int pad_open(struct inode *inode, struct file *file) {
+    mutex_lock(&users_lock);
    if (users < 4)
        users++;
+    mutex_unlock(&users_lock);
    return 0;
}
${MODULE()}`),
  );

  it(
    "Linux: shares data with an interrupt under a spinlock that masks it",
    fixes(`${LINUX}+#include <linux/spinlock.h>
static long long total;
+static DEFINE_SPINLOCK(total_lock);
static irqreturn_t pad_irq(int irq, void *data) {
+    unsigned long flags;
+    spin_lock_irqsave(&total_lock, flags);
    total++;
+    spin_unlock_irqrestore(&total_lock, flags);
    return IRQ_HANDLED;
}
static int pad_open(struct inode *inode, struct file *file) {
+    unsigned long flags;
+    spin_lock_irqsave(&total_lock, flags);
    total -= 2;
+    spin_unlock_irqrestore(&total_lock, flags);
    return 0;
}
${WITH_IRQ}`),
  );

  it("Linux: takes no mutex in an interrupt", () =>
    assertRefusal(
      "data-race",
      "existing-lock",
      /pad_irq runs in an interrupt/,
      `${LINUX}static DEFINE_MUTEX(lock);
static int total;
static irqreturn_t pad_irq(int irq, void *data) { total++; return IRQ_HANDLED; }
static int pad_open(struct inode *inode, struct file *file) { mutex_lock(&lock); total--; mutex_unlock(&lock); return 0; }
${WITH_IRQ}`,
    ));

  it(
    "Linux: makes a counter an atomic_t",
    fixes(`${LINUX}+#include <linux/atomic.h>
-static int opens;
+static atomic_t opens;
-static int pad_open(struct inode *inode, struct file *file) { opens += 2; return 0; }
+static int pad_open(struct inode *inode, struct file *file) { atomic_add(2, &opens); return 0; }
${MODULE()}`),
  );

  it(
    "Win32: uses a slim lock, which needs no set-up",
    fixes(`#include <windows.h>
static double level;
+static SRWLOCK level_lock = SRWLOCK_INIT;
static DWORD WINAPI work(void *arg) {
+    AcquireSRWLockExclusive(&level_lock);
    level += 1;
+    ReleaseSRWLockExclusive(&level_lock);
    return 0;
}
${WIN32_MAIN}`),
  );

  it(
    "Win32: counts with the interlocked functions",
    fixes(`#include <windows.h>
-static int hits;
-static DWORD WINAPI work(void *arg) { hits++; return 0; }
+static volatile LONG hits;
+static DWORD WINAPI work(void *arg) { InterlockedIncrement(&hits); return 0; }
${WIN32_MAIN}`),
  );

  it(
    "SDL: uses its spinlock for a variable",
    fixes(`#include <SDL2/SDL.h>
static double level;
+static SDL_SpinLock level_lock;
static int work(void *arg) {
+    SDL_AtomicLock(&level_lock);
    level += 1;
+    SDL_AtomicUnlock(&level_lock);
    return 0;
}
${SDL_MAIN}`),
  );

  it(
    "SDL 3: uses its own names for atomics",
    fixes(`#include <SDL3/SDL.h>
-static int left = 9;
-static int work(void *arg) { left -= 2; return 0; }
+static SDL_AtomicInt left = {9};
+static int work(void *arg) { SDL_AddAtomicInt(&left, -2); return 0; }
${SDL_MAIN}`),
  );
});
