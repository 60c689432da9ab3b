import assert from "node:assert/strict";
import { project } from "../support/product";
import { checkMarks, open } from "./marks";

const WINDOWS = "#include <windows.h>\n";
const FREERTOS = `#include "FreeRTOS.h"\n#include "esp_event.h"\n`;
const LINUX = "#include <linux/module.h>\n#include <linux/slab.h>\n";
const RACE = "// expect: data-race";

describe("a thread that callbacks start and stop", () => {
  const program = (start, stop) => `${WINDOWS} static CRITICAL_SECTION lock; static HANDLE thread; static int count;
    static DWORD work(void *arg) { for (;;) { EnterCriticalSection(&lock); count++; LeaveCriticalSection(&lock); } }
    static void launch(void) { thread = CreateThread(0, 0, work, 0, 0, 0); }
    static void finish(void) { WaitForSingleObject(thread, INFINITE); }
    static void on_start(void) { ${start}
    }
    static void on_stop(void) { ${stop}
    }
    static DWORD idle(void *arg) { return 0; }
    int main(void) { CreateThread(0, 0, idle, 0, 0, 0); add_button(on_start); add_button(on_stop); run(); }`;

  it("is not running before its start or after its join", async () => {
    await checkMarks(program("count = 0; launch();", "finish(); count = 0;"));
  });

  it("is running after its start, before its join, and before a start that may have been done", async () => {
    await checkMarks(program(`launch(); count = 0; ${RACE}`, ""));
    await checkMarks(program("launch();", `count = 0; finish(); ${RACE}`));
    await checkMarks(
      program(`static int is_up; count = 0; if (!is_up) { is_up = 1; CreateThread(0, 0, work, 0, 0, 0); } ${RACE}`, ""),
    );
  });
});

describe("a create", () => {
  it("that takes its routine from a variable starts one of them", async () => {
    const program = (start, mark) => `${WINDOWS} static int frames; static LPTHREAD_START_ROUTINE renderer;
      static DWORD fast(void *arg) { frames++; return 0; } ${mark}
      static DWORD plain(void *arg) { frames++; return 0; }
      int main(int argc) { renderer = argc ? fast : plain; ${start} }`;
    await checkMarks(program("CreateThread(0, 0, renderer, 0, 0, 0);", ""));
    await checkMarks(program("for (int i = 0; i < 2; i++) CreateThread(0, 0, renderer, 0, 0, 0);", RACE));
  });

  it("that goes along a table starts each routine once", async () => {
    await checkMarks(`${WINDOWS} static int requests, lines;
      static DWORD serve(void *arg) { requests++;
        return lines++; } ${RACE}
      static DWORD report(void *arg) { return lines++; }
      static const struct { LPTHREAD_START_ROUTINE run; } services[] = {{serve}, {report}};
      int main(void) { for (int i = 0; i < 2; i++) CreateThread(0, 0, services[i].run, 0, 0, 0); }`);
  });

  it("of a suspended thread takes effect at its resumption", async () => {
    const program = (steps) => `${WINDOWS} static int port;
      static DWORD serve(void *arg) { return port; }
      int main(void) { HANDLE thread = CreateThread(0, 0, serve, 0, CREATE_SUSPENDED, 0);
        ${steps}
      }`;
    await checkMarks(program("port = 80; ResumeThread(thread);"));
    await checkMarks(program(`ResumeThread(thread); port = 80; ${RACE}`));
  });
});

describe("a callback's life", () => {
  it("ends when a helper closes SDL's audio device", async () => {
    const program = (steps) => `#include <SDL2/SDL.h>
      static int position, device;
      static void fill(void *arg, Uint8 *stream, int length) { position += length; }
      static void silence(void) { SDL_CloseAudioDevice(device); }
      int main(void) { SDL_AudioSpec want = {0}; want.callback = fill;
        device = SDL_OpenAudioDevice(0, 0, &want, 0, 0); SDL_PauseAudioDevice(device, 0);
        ${steps}
      }`;
    await checkMarks(program("silence(); position = 0;"));
    await checkMarks(program(`position = 0; silence(); ${RACE}`));
  });

  it("is under the lock of its stream in SDL 3", async () => {
    const program = (steps) => `#include <SDL3/SDL.h>
      static int position;
      static void fill(void *arg, SDL_AudioStream *stream, int wanted, int total) { position += wanted; }
      int main(void) { SDL_AudioStream *stream = SDL_OpenAudioDeviceStream(0, 0, fill, 0);
        position = 1; SDL_ResumeAudioStreamDevice(stream);
        ${steps}
      }`;
    await checkMarks(program("SDL_LockAudioStream(stream); position = 0; SDL_UnlockAudioStream(stream);"));
    await checkMarks(program(`position = 0; ${RACE}`));
  });

  it("is waited for in a Win32 thread pool", async () => {
    const program = (steps) => `${WINDOWS} static int result;
      static void compute(void *instance, void *arg, void *work) { use(result); }
      int main(void) { void *work = CreateThreadpoolWork(compute, 0, 0); SubmitThreadpoolWork(work);
        ${steps}
      }`;
    await checkMarks(program("WaitForThreadpoolWorkCallbacks(work, FALSE); result = 0;"));
    await checkMarks(program(`result = 0; ${RACE}`));
  });

  it("begins no earlier than its work item is set up", async () => {
    const program = (steps) => `${LINUX} static struct work_struct work; static int key;
      static void on_work(struct work_struct *item) { use(key); }
      static void on_power(struct work_struct *item) {
        ${steps}
      }
      static DECLARE_WORK(power, on_power);
      static irqreturn_t on_packet(int irq, void *arg) { schedule_work(&work); return IRQ_HANDLED; }
      static int start(void) { schedule_work(&power); return request_irq(1, on_packet, 0, "d", &key); }
      module_init(start);`;
    await checkMarks(program("key = 1; INIT_WORK(&work, on_work);"));
    await checkMarks(program(`INIT_WORK(&work, on_work); key = 1; ${RACE}`));
  });

  it("begins where a wrapper is given it, and not at the wrapper's other calls", async () => {
    const program = (steps) => `${FREERTOS} static int limit;
      static void subscribe(void (*handler)(void *)) { esp_event_handler_register(0, 0, handler, 0); }
      static void on_data(void *arg) { use(limit); }
      static void on_link(void *arg) {}
      static void reader(void *arg) {
        ${steps}
      }
      static void linker(void *arg) { subscribe(on_link); }
      void app_main(void) { xTaskCreate(linker, "l", 1, 0, 1, 0); xTaskCreate(reader, "r", 1, 0, 1, 0); }`;
    await checkMarks(program("limit = 1; subscribe(on_data);"));
    await checkMarks(program(`subscribe(on_data); limit = 1; ${RACE}`));
  });

  it("sees no event while the firmware starts, unless the same function has registered it", async () => {
    const program = (steps, mark) => `${FREERTOS} static const char *name;
      static void on_link(void *arg) { use(name); }
      static void listen(void) { esp_event_handler_register(0, 0, on_link, 0); }
      static void rename_to(const char *text) { name = text; } ${mark}
      void app_main(void) { ${steps} }`;
    await checkMarks(program('listen(); rename_to("a");', ""));
    await checkMarks(program('listen(); for (;;) rename_to("a");', RACE));
    await checkMarks(program('esp_event_handler_register(0, 0, on_link, 0); rename_to("a");', RACE));
  });

  it("is over when its module is unloaded, if only users call it", async () => {
    const program = (use, mark) => `${LINUX} static DEFINE_MUTEX(lock); static int count;
      void add(struct work_struct *item) { mutex_lock(&lock); count++; mutex_unlock(&lock); }
      ${use}
      static void module_cleanup(void) { while (count) count--; } ${mark}
      module_init(start); module_exit(module_cleanup);`;
    await checkMarks(program("EXPORT_SYMBOL(add); static int start(void) { return 0; }", ""));
    await checkMarks(
      program("static DECLARE_WORK(work, add); static int start(void) { return schedule_work(&work); }", RACE),
    );
  });

  it("is not waited for by an item of the same work queue", async () => {
    const program = (role, mark) => `#include <zephyr/kernel.h>
      K_MUTEX_DEFINE(lock); static struct k_work_sync done;
      static void draw(struct k_work *item) { k_mutex_lock(&lock, K_FOREVER); k_mutex_unlock(&lock); }
      K_WORK_DEFINE(drawing, draw);
      static void dim(struct k_work *item) { k_mutex_lock(&lock, K_FOREVER);
        k_work_cancel_sync(&drawing, &done); ${mark}
        k_mutex_unlock(&lock); }
      K_WORK_DEFINE(dimming, dim);
      int main(void) { k_work_submit(&drawing); ${role}; }`;
    await checkMarks(program("k_work_submit(&dimming)", ""));
    await checkMarks(program("dim(0)", "// expect: blocked-forever"));
  });
});

describe("a setting", () => {
  const program = (test, later, mark) => `${FREERTOS} static int mode, length;
    static void parse(void) { length++; } ${mark}
    static void poller(void *arg) { for (;;) parse(); }
    static void server(void *arg) { for (;;) { ${test} parse(); } }
    void app_main(void) { mode = stored_mode();
      if (mode == 2) xTaskCreate(poller, "p", 1, 0, 1, 0);
      xTaskCreate(server, "s", 1, 0, 1, 0);
      ${later}
    }`;

  it("keeps the tasks of two modes apart", async () => {
    await checkMarks(program("if (mode == 1)", "", ""));
    await checkMarks(program("if (mode != 2)", "", ""));
    await checkMarks(program("switch (mode) case 3:", "", ""));
  });

  it("does not if they share a mode, if one way is untested, or if it changes later", async () => {
    await checkMarks(program("if (mode != 1)", "", RACE));
    await checkMarks(program("if (mode == 1) parse(); else", "", RACE));
    await checkMarks(program("if (mode == 1)", `mode = 1; ${RACE}`, RACE));
  });
});

describe("a timed take in FreeRTOS", () => {
  it("orders what follows only where it has succeeded", async () => {
    const program = (result, mark) => `${FREERTOS} static SemaphoreHandle_t ready; static int sample;
      static void producer(void *arg) { sample = 1; xSemaphoreGive(ready); } ${mark}
      static void consumer(void *arg) { if (xSemaphoreTake(ready, 10) == ${result}) use(sample); }
      void app_main(void) { ready = xSemaphoreCreateBinary();
        xTaskCreate(producer, "p", 1, 0, 1, 0); xTaskCreate(consumer, "c", 1, 0, 1, 0); }`;
    await checkMarks(program("pdTRUE", ""));
    await checkMarks(program("pdFALSE", RACE));
  });
});

describe("an object that is found by container_of", () => {
  it("goes by the name that its function gives it", async () => {
    const { findings } = await checkMarks(`${LINUX} struct port { struct mutex lock; struct work_struct work; };
      static void on_work(struct work_struct *item) { struct port *port = container_of(item, struct port, work);
        mutex_lock(&port->lock); // expect: lock-leak
        if (failed()) return;
        mutex_unlock(&port->lock); }
      void add(struct port *port) { INIT_WORK(&port->work, on_work); schedule_work(&port->work); }`);
    assert.match(findings[0].message, /with port->lock still held/);
  });
});

describe("a job", () => {
  it("is not running while the flag that its starter sets is clear", async () => {
    const program = (test) => `${WINDOWS} static volatile LONG is_busy; static int position;
      static DWORD render(void *arg) { position++; InterlockedExchange(&is_busy, 0); return 0; }
      static void begin(void) { is_busy = 1; CreateThread(0, 0, render, 0, 0, 0); }
      int main(void) { begin(); for (;;) if (${test}) position = 0; }`;
    const racesOf = async (test) => {
      const { findings } = await (await open({ root: project({ "main.c": program(test) }) })).checkFully({});
      return findings.map(({ subject }) => subject).sort();
    };
    assert.deepEqual(await racesOf("!is_busy"), ["is_busy"]);
    assert.deepEqual(await racesOf("is_busy"), ["is_busy", "position"]);
  });
});

describe("a desktop program", () => {
  it("runs its window procedures on one thread", async () => {
    const program = (type, mark) => `${WINDOWS} static CRITICAL_SECTION lock; static int page;
      static int first(HWND window, UINT message, ${type} a) { EnterCriticalSection(&lock); page++; LeaveCriticalSection(&lock); return 0; }
      static int second(HWND window, UINT message, ${type} a) { return page; } ${mark}
      static DWORD idle(void *arg) { return 0; }
      int main(void) { CreateThread(0, 0, idle, 0, 0, 0); show(first); show(second); }`;
    await checkMarks(program("WPARAM", ""));
    await checkMarks(program("int", RACE));
  });

  it("holds a named mutex for good, and not one without a name", async () => {
    await checkMarks(`${WINDOWS} int guard(void) {
      HANDLE mutex = CreateMutexA(NULL, TRUE, NULL); // expect: lock-leak
      if (failed()) return 1;
      if (mutex) ReleaseMutex(mutex);
      return 0; }`);
    await checkMarks(`${WINDOWS} int WinMain(void) { HANDLE mutex = CreateMutexA(NULL, TRUE, "one"); if (failed()) return 1;
      run(); CloseHandle(mutex); return 0; }`);
  });

  it("starts at SDL's main callbacks, which one thread runs", async () => {
    await checkMarks(`#include <SDL3/SDL.h>
      static int frames, level;
      static int load(void *arg) { level++; return 0; } ${RACE}
      int SDL_AppInit(void **state) { SDL_CreateThread(load, "l", 0); return 0; }
      int SDL_AppEvent(void *state) { frames = 0; return 0; }
      int SDL_AppIterate(void *state) { frames++; return level; }`);
  });
});
