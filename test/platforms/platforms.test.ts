import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { locksight, project } from "../support/product";
import { checkMarks } from "./marks";

const FREERTOS = `#include "freertos/FreeRTOS.h"\n#include "freertos/semphr.h"\n`;
const ZEPHYR = "#include <zephyr/kernel.h>\n";
const LINUX = "#include <linux/module.h>\n#include <linux/slab.h>\n";

describe("recognising a platform", () => {
  const body = `void mutex_lock(void *); int m; int main(void) { mutex_lock(&m);\nmutex_lock(&m); } // MARK`;

  it("gives a name its meaning only where the platform's headers are asked for", async () => {
    await checkMarks(`#include <linux/mutex.h>\n${body.replace("MARK", "expect: self-deadlock")}`);
    await checkMarks(body);
  });

  it("does not claim to have the headers, and still names those that it has nothing of", async () => {
    await checkMarks(`#if __has_include(<linux/mutex.h>)\n#include <linux/mutex.h>\n#endif\n${body}`);
    const missingFrom = async (text) => {
      const { coverage } = await checkMarks(`${text}\nint main(void) { return 0; }`);
      return coverage.blindSpots.map(({ message }) => message.split(" ")[0]);
    };
    assert.deepEqual(await missingFrom('#include "queue.h"'), ['"queue.h"']);
    assert.deepEqual(await missingFrom('#include "FreeRTOS.h"\n#include "queue.h"'), []);
    assert.deepEqual(await missingFrom("#include <zephyr/drivers/gpio.h>"), ["<zephyr/drivers/gpio.h>"]);
  });

  it("follows the macros of headers that are present, and not the kernel's own source", async () => {
    const header = `typedef struct QueueDefinition { int count; } *Handle;
      Handle xQueueCreateMutex(int type); long xQueueSemaphoreTake(Handle, unsigned);
      long xQueueGenericSend(Handle, const void *, unsigned, long);
      #define xSemaphoreCreateMutex() xQueueCreateMutex(1)
      #define xSemaphoreTake(handle, ticks) xQueueSemaphoreTake((handle), (ticks))`;
    const source = `#include "FreeRTOS.h"\nlong xQueueSemaphoreTake(Handle queue, unsigned ticks) { return queue->count--; }`;
    await checkMarks(
      `#include "FreeRTOS.h"
      int main(void) { Handle m = xSemaphoreCreateMutex(); xSemaphoreTake(m, -1u); xQueueGenericSend(m, 0, 0, 0);
        xSemaphoreTake(m, -1u);
        xSemaphoreTake(m, -1u); } // expect: self-deadlock`,
      { "FreeRTOS.h": header, "queue.c": source },
    );
  });
});

describe("FreeRTOS", () => {
  it("tells a mutex from a semaphore by the call that made it, through members and arguments", async () => {
    await checkMarks(`${FREERTOS}
      struct link { SemaphoreHandle_t lock, ready; };
      static void make(SemaphoreHandle_t *out) { *out = xSemaphoreCreateMutex(); }
      void app_main(void) {
        static struct link link; make(&link.lock); link.ready = xSemaphoreCreateCounting(2, 2);
        xSemaphoreTake(link.ready, portMAX_DELAY); xSemaphoreTake(link.ready, portMAX_DELAY);
        xSemaphoreTake(link.lock, portMAX_DELAY);
        xSemaphoreTake(link.lock, portMAX_DELAY); // expect: self-deadlock
      }`);
  });

  it("runs no task before the scheduler starts", async () => {
    const body = (start, mark) => `${FREERTOS} int rate;
      void task(void *arg) { for (;;) vTaskDelay(rate); }
      int main(void) { xTaskCreate(task, "t", 128, 0, 1, 0);
        rate = 5; // ${mark}
        ${start} }`;
    await checkMarks(body("vTaskStartScheduler();", ""));
    await checkMarks(body("", "expect: data-race"));
  });

  it("runs timers one at a time, from their start, with their id", async () => {
    await checkMarks(`${FREERTOS} int ticks, period, limit;
      void first(TimerHandle_t timer) { ticks += period; ++*(int *)pvTimerGetTimerID(timer); }
      void second(TimerHandle_t timer) { ticks = 0; }
      void app_main(void) {
        TimerHandle_t a = xTimerCreate("a", 1, pdTRUE, &limit, first), b = xTimerCreate("b", 1, pdTRUE, 0, second);
        xTimerStart(b, 0); period = 2; xTimerStart(a, 0);
        limit = 0; // expect: data-race
      }`);
  });

  it("keeps each of ESP-IDF's timers with its own settings, and each critical section with its spinlock", async () => {
    await checkMarks(`${FREERTOS} int one, other; portMUX_TYPE mux = portMUX_INITIALIZER_UNLOCKED, wrong = portMUX_INITIALIZER_UNLOCKED;
      void count(void *arg) { portENTER_CRITICAL(&mux); ++*(int *)arg; portEXIT_CRITICAL(&mux); }
      void reset(void *arg) { other = 0; }
      void app_main(void) {
        esp_timer_handle_t a, b;
        const esp_timer_create_args_t first = {.callback = count, .arg = &one}, second = {.callback = reset};
        esp_timer_create(&first, &a); esp_timer_create(&second, &b);
        esp_timer_start_once(a, 1); other = 1; esp_timer_start_once(b, 1);
        portENTER_CRITICAL(&mux); one = 0; portEXIT_CRITICAL(&mux);
        portENTER_CRITICAL(&wrong); one = 1; portEXIT_CRITICAL(&wrong); // expect: data-race
      }`);
  });

  it("orders what comes before an item of a queue", async () => {
    const body = (before, after) => `${FREERTOS} QueueHandle_t queue; int data;
      void task(void *arg) { char item = 0; ${before} xQueueSend(queue, &item, 0);
        ${after}
        vTaskDelete(NULL); }
      void app_main(void) { char item; queue = xQueueCreate(1, 1); xTaskCreate(task, "t", 128, 0, 1, 0);
        xQueueReceive(queue, &item, portMAX_DELAY); data++; }`;
    await checkMarks(body("data = 1;", ""));
    await checkMarks(body("", "data = 1; // expect: data-race"));
  });
});

describe("Zephyr", () => {
  it("starts static threads with their arguments, also where there is no main", async () => {
    await checkMarks(`${ZEPHYR} K_MUTEX_DEFINE(lock); static int guarded, bare;
      static void work(void *a, void *b, void *c) {
        k_mutex_lock(&lock, K_FOREVER); k_mutex_lock(&lock, K_FOREVER); guarded++; k_mutex_unlock(&lock); k_mutex_unlock(&lock);
        ++*(int *)b; // expect: data-race
      }
      K_THREAD_DEFINE(one, 512, work, NULL, &bare, NULL, 5, 0, 0);
      K_THREAD_DEFINE(two, 512, work, NULL, &bare, NULL, 5, 0, 0);`);
  });

  it("runs work items one at a time, and keeps that lock from a handler's direct callers", async () => {
    await checkMarks(`${ZEPHYR} int queued, direct;
      void flush(struct k_work *work) { direct++; } // expect: data-race
      void fill(struct k_work *work) { queued++; }
      void drain(struct k_work *work) { queued--; }
      K_WORK_DEFINE(flusher, flush); K_WORK_DELAYABLE_DEFINE(filler, fill); struct k_work drainer;
      int main(void) { k_work_init(&drainer, drain); queued = 1;
        k_work_schedule(&filler, K_MSEC(5)); k_work_submit(&drainer); k_work_submit(&flusher); flush(NULL); }`);
  });

  it("has no lock after a failed attempt", async () => {
    await checkMarks(`${ZEPHYR} K_MUTEX_DEFINE(lock); int flag;
      int set(int wanted) {
        if (k_mutex_lock(&lock, K_NO_WAIT) == -EBUSY) return -1;
        if (flag == wanted) return 0; // expect: lock-leak
        flag = wanted; return k_mutex_unlock(&lock);
      }
      int get(void) { if (k_mutex_lock(&lock, K_MSEC(1)) < 0) return -1; int seen = flag; k_mutex_unlock(&lock); return seen; }`);
  });
});

describe("Linux", () => {
  const device = (functions) => `${LINUX} ${functions}
    static const struct file_operations operations = {.read = get, .write = put};
    static int start(void) { return register_chrdev(0, "d", &operations); }
    module_init(start)`;

  it("reports a list at the line that changes it, and follows scope guards", async () => {
    const body = (guard, mark) =>
      device(`struct item { struct list_head node; }; static LIST_HEAD(items); static DEFINE_MUTEX(lock);
      static long put(void) { struct item *item = kzalloc(sizeof *item, GFP_KERNEL);
        scoped_guard(mutex, &lock) list_add_tail(&item->node, &items);
        return 0; }
      static long get(void) { ${guard}
        list_del(items.next); // ${mark}
        return 0; }`);
    await checkMarks(body("guard(mutex)(&lock);", ""));
    const { findings } = await checkMarks(body("", "expect: data-race"));
    assert.ok(findings.every(({ sites }) => sites.every(({ file }) => file.endsWith("main.c"))));
  });

  it("takes marked accesses and counters as atomic, and no work item as racing with itself", async () => {
    await checkMarks(
      device(`static int mode, runs; static atomic_t users = ATOMIC_INIT(0);
      static void work(struct work_struct *item) { runs++; }
      static DECLARE_WORK(job, work);
      static long put(void) { WRITE_ONCE(mode, 1); atomic_inc(&users); return schedule_work(&job); }
      static long get(void) { schedule_work(&job); return READ_ONCE(mode) + atomic_dec_and_test(&users); }`),
    );
  });

  it("follows a callback that is stored in its object, from the function that the real module_init names", async () => {
    await checkMarks(`${LINUX} static struct { struct delayed_work poll; struct work_struct idle; int polls, idles; } pad;
      static void poll(struct work_struct *item) { pad.polls++; }
      static void idle(struct work_struct *item) { pad.idles++; }
      static int start(void) {
        pad.poll.work.func = poll; pad.idle.func = idle;
        schedule_delayed_work(&pad.poll, 1); pad.idles = 0; schedule_work(&pad.idle);
        return pad.polls; // expect: data-race
      }
      static inline void *__inittest(void) { return start; }`);
  });

  it("knows the lock that has no argument", async () => {
    await checkMarks(`${LINUX} int scan(int broken) { rtnl_lock();
      if (broken) return -ENOMEM; // expect: lock-leak
      rtnl_unlock(); return 0; }`);
  });
});

describe("Win32", () => {
  it("knows a mutex in a file that gets windows.h only through a missing header", async () => {
    const counter = `#include "vendor.h"
      static HANDLE lock; static int count;
      void set_up(void) { lock = CreateMutex(NULL, FALSE, NULL); }
      DWORD work(void *arg) { WaitForSingleObject(lock, INFINITE); count++; ReleaseMutex(lock); return 0; }`;
    const main = `#include <windows.h>
      void set_up(void); DWORD work(void *);
      int main(void) { set_up(); for (int i = 0; i < 2; i++) CreateThread(0, 0, work, 0, 0, 0); }`;
    await checkMarks(main, { "counter.c": counter });
  });

  it("starts at _tmain, whose other functions are no library", async () => {
    await checkMarks(`#include <windows.h>
      static int keys; static CRITICAL_SECTION lock;
      void press(void) { keys++; }
      int _tmain(void) { InitializeCriticalSection(&lock); EnterCriticalSection(&lock); LeaveCriticalSection(&lock); return 0; }`);
  });

  it("waits for a mutex, an event or a thread, as the handle says", async () => {
    const body = (wait, mark) => `#include <windows.h>
      HANDLE mutex, ready; int guarded, handed, last; volatile LONG count;
      DWORD WINAPI work(LPVOID arg) {
        WaitForSingleObject(mutex, INFINITE); guarded++; ReleaseMutex(mutex); InterlockedIncrement(&count);
        handed = 1; SetEvent(ready);
        last = 1; // ${mark}
        return 0;
      }
      int main(void) {
        mutex = CreateMutex(NULL, FALSE, NULL); ready = CreateEvent(NULL, FALSE, FALSE, NULL);
        HANDLE thread = CreateThread(NULL, 0, work, NULL, 0, NULL);
        if (WaitForSingleObject(mutex, 100) == WAIT_OBJECT_0) { guarded++; ReleaseMutex(mutex); }
        InterlockedDecrement(&count);
        WaitForSingleObject(ready, INFINITE); handed++;
        WaitForSingleObject(thread, ${wait}); return last;
      }`;
    await checkMarks(body("INFINITE", ""));
    await checkMarks(body("100", "expect: data-race"));
  });
});

describe("SDL", () => {
  it("reads an attempt's result as its version does", async () => {
    const body = (version, success) => `#include <SDL${version}/SDL.h>
      SDL_mutex *lock; int count, bare;
      int work(void *arg) {
        if (SDL_TryLockMutex(lock) == ${success}) { count++; SDL_UnlockMutex(lock); }
        else bare++; // expect: data-race
        return 0;
      }
      int main(void) { lock = SDL_CreateMutex(); SDL_CreateThread(work, "", 0); work(0); }`;
    await checkMarks(body(2, 0));
    await checkMarks(body(3, 1));
  });
});

describe("fixes on a platform", () => {
  const fixOf = (name) => {
    const root = project({ "main.c": readFileSync(join(__dirname, "cases", `${name}.bug.c`), "utf8") });
    return locksight(root, ["fix", "--dry-run", "main.c"]).stdout;
  };

  it("take the platform's own lock, and bring no POSIX mutex", () => {
    assert.match(fixOf("linux-kernel-ioctl-unlocked-reset"), /^\+\s*mutex_lock\(&pad_lock\);/m);
    assert.doesNotMatch(fixOf("freertos-isr-pulse-count") + fixOf("zephyr-timer-expiry-stats"), /pthread/);
  });
});

describe("the end of a process", () => {
  const body = (handler, end, mark) => `#include <pthread.h>
    #include <stdlib.h>
    long served; void *work(void *arg) { served++; return 0; }
    ${handler} void reset(void) { served = 0; } // ${mark}
    void quit(void) { exit(0); }
    int main(void) { pthread_t t; ${handler ? "" : "atexit(reset);"} pthread_create(&t, 0, work, 0); ${end} }`;

  it("runs handlers and destructors beside the threads that are left", async () => {
    for (const handler of ["", "__attribute__((destructor))"]) {
      await checkMarks(body(handler, "return 0;", "expect: data-race"));
      await checkMarks(body(handler, "quit();", "expect: data-race"));
      await checkMarks(body(handler, "pthread_join(t, 0);", ""));
    }
  });

  it("runs a handler once in the interpreter", () => {
    const source = `#include <assert.h>\n${body("", "pthread_join(t, 0);", "").replace("served = 0;", "assert(++served == 2);")}`;
    const { status, stderr } = locksight(project({ "main.c": source }), ["check", "--explore", "main.c"]);
    assert.deepEqual([status, stderr], [0, ""]);
  });
});

describe("other C libraries", () => {
  const WORKERS = `int main(void) { pthread_t a, b; pthread_create(&a, 0, work, 0); pthread_create(&b, 0, work, 0); }`;

  it("runs the clean-up handler that musl's macros register", async () => {
    const body = (execute, mark) => `#include <pthread.h>
      struct __ptcb { void *state[3]; }; pthread_mutex_t lock; int jobs;
      void _pthread_cleanup_push(struct __ptcb *, void (*)(void *), void *), _pthread_cleanup_pop(struct __ptcb *, int);
      void unlock(void *m) { pthread_mutex_unlock(m); }
      void *work(void *arg) {
        struct __ptcb handler; pthread_mutex_lock(&lock); _pthread_cleanup_push(&handler, unlock, &lock);
        jobs++; _pthread_cleanup_pop(&handler, ${execute});
        pthread_mutex_lock(&lock); // ${mark}
        pthread_mutex_unlock(&lock); return 0;
      } ${WORKERS}`;
    await checkMarks(body(1, ""));
    await checkMarks(body(0, "expect: self-deadlock"));
  });

  it("reads a recursive initialiser of a 32-bit target", async () => {
    const body = (
      kind,
      mark,
    ) => `typedef union { struct { int lock, count, owner, kind, users; } data; } pthread_mutex_t;
      int pthread_mutex_lock(pthread_mutex_t *); pthread_mutex_t m = {{0, 0, 0, ${kind}, 0}};
      int main(void) { pthread_mutex_lock(&m);
        pthread_mutex_lock(&m); } // ${mark}`;
    await checkMarks(body(1, ""));
    await checkMarks(body(0, "expect: self-deadlock"));
  });
});

describe("event libraries", () => {
  const includes = ["/usr/include/glib-2.0", "/usr/lib/x86_64-linux-gnu/glib-2.0/include"];

  it("follows GLib's lockers and queues, and keeps the default context's sources off another", async function () {
    if (!includes.every(existsSync)) this.skip();
    const body = `#include <glib.h>
      GMutex lock; GAsyncQueue *queue; int total, result, ticks, late;
      gboolean tick(gpointer data) { ticks++; return TRUE; }
      void add(void) { g_autoptr(GMutexLocker) held = g_mutex_locker_new(&lock); total++; }
      gpointer work(gpointer arg) {
        add(); result = 42; g_async_queue_push(queue, &result);
        late = 1; // expect: data-race
        g_main_loop_run(g_main_loop_new(g_main_context_new(), FALSE)); return NULL;
      }
      int main(void) {
        queue = g_async_queue_new(); g_timeout_add(10, tick, NULL); g_thread_new("a", work, NULL);
        add(); *(int *)g_async_queue_pop(queue) += late;
        g_main_loop_run(g_main_loop_new(NULL, FALSE));
      }`;
    await checkMarks(body, {}, { includes });
  });

  it("knows that libuv has one default loop", async () => {
    await checkMarks(`typedef struct { void *data; } uv_timer_t; void *uv_default_loop(void);
      uv_timer_t timer; long progress;
      void show(uv_timer_t *t) { progress = 0; }
      void work(void *arg) { progress++; } // expect: data-race
      int main(void) { unsigned long t; uv_timer_init(uv_default_loop(), &timer); uv_timer_start(&timer, show, 0, 0);
        uv_thread_create(&t, work, 0); uv_run(uv_default_loop(), 0); }`);
  });
});
