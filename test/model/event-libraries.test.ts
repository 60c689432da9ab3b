/** The order that GLib and libuv promise between a call and its callback. The snippets declare what they use. */
import { checkMarks } from "../platforms/marks";

const GLIB = `
  typedef struct GThread GThread;
  typedef struct GThreadPool GThreadPool;
  GThread *g_thread_new(const char *, void *(*)(void *), void *);
  void *g_thread_join(GThread *);
  GThreadPool *g_thread_pool_new(void (*)(void *, void *), void *, int, int, void *);
  int g_thread_pool_push(GThreadPool *, void *, void *);
  void g_thread_pool_free(GThreadPool *, int, int);
  unsigned g_idle_add(int (*)(void *), void *);
  void gtk_main(void);
  int g_once_init_enter(void *);
  void g_once_init_leave(void *, long);
`;

const LIBUV = `
  typedef struct { void *data; long result; } uv_work_t;
  typedef struct { void *data; } uv_async_t;
  void *uv_default_loop(void), *malloc(unsigned long);
  int uv_run(void *, int), uv_async_send(uv_async_t *), uv_async_init(void *, uv_async_t *, void (*)(uv_async_t *));
  int uv_queue_work(void *, uv_work_t *, void (*)(uv_work_t *), void (*)(uv_work_t *, int));
  int uv_thread_create(unsigned long *, void (*)(void *), void *);
`;

describe("the model of GLib", () => {
  it("orders what comes before g_idle_add before the callback, and not what comes after", () =>
    checkMarks(`${GLIB}
      static int early, late;
      static int show(void *unused) { return early + late; }
      static void *work(void *unused) {
        early = 1;
        g_idle_add(show, 0);
        late = 1; // expect: data-race
        return 0;
      }
      int main(void) { g_thread_new("", work, 0); gtk_main(); }`));

  it("does not order a callback that is also called directly", () =>
    checkMarks(`${GLIB}
      static int early;
      static int show(void *unused) { return early; }
      static void *work(void *unused) {
        early = 1; // expect: data-race
        g_idle_add(show, 0);
        return 0;
      }
      int main(void) { g_thread_new("", work, 0); show(0); gtk_main(); }`));

  for (const storage of ["", "static"]) {
    it(`starts a ${storage || "local"} pool's work at the first push, and ends it where it is waited for`, () =>
      checkMarks(`${GLIB}
        static int early, late, after;
        static void work(void *item, void *data) { volatile int sum = early + late + after; }
        int main(void) {
          ${storage} GThreadPool *pool;
          pool = g_thread_pool_new(work, 0, 4, 0, 0);
          early = 1;
          g_thread_pool_push(pool, 0, 0);
          late = 1; // expect: data-race
          g_thread_pool_free(pool, 0, 1);
          after = 1;
        }`));
  }

  it("joins a thread whose handle is kept in a variable", () =>
    checkMarks(`${GLIB}
      static GThread *thread;
      static int result;
      static void *work(void *unused) { result = 1; return 0; }
      static void start(void) { thread = g_thread_new("", work, 0); }
      static void stop(void) { g_thread_join(thread); }
      int main(void) { start(); stop(); return result; }`));

  it("runs one item at a time in a pool of one thread", () =>
    checkMarks(`${GLIB}
      static int serial, parallel;
      static void alone(void *item, void *data) { serial++; }
      static void together(void *item, void *data) { parallel++; } // expect: data-race
      int main(void) {
        g_thread_pool_push(g_thread_pool_new(alone, 0, 1, 0, 0), 0, 0);
        g_thread_pool_push(g_thread_pool_new(together, 0, 2, 0, 0), 0, 0);
      }`));

  it("orders what lies between the two ends of a one-time initialisation", () =>
    checkMarks(`${GLIB}
      static long done;
      static int inside, outside;
      static void *work(void *unused) {
        if (!__atomic_load_n(&done, __ATOMIC_SEQ_CST) && g_once_init_enter(&done)) {
          inside = 1;
          g_once_init_leave(&done, 1);
          outside = 1; // expect: data-race
        }
        return inside + outside ? unused : 0;
      }
      int main(void) { g_thread_new("", work, 0); g_thread_new("", work, 0); }`));
});

describe("the model of libuv", () => {
  it("orders a request's own memory before its after-work callback, and not what several requests share", () =>
    checkMarks(`${LIBUV}
      static long total;
      static void work(uv_work_t *request) { request->result = 1; __atomic_store_n(&total, 1, __ATOMIC_RELAXED); }
      static void after(uv_work_t *request, int status) {
        request->result++;
        total++; // expect: data-race
      }
      int main(void) {
        for (int i = 0; i < 4; i++) uv_queue_work(uv_default_loop(), malloc(sizeof(uv_work_t)), work, after);
        return uv_run(uv_default_loop(), 0);
      }`));

  it("orders what comes before the first uv_async_send before the callback", () =>
    checkMarks(`${LIBUV}
      static uv_async_t async;
      static int early, late;
      static void woken(uv_async_t *handle) { volatile int sum = early + late; }
      static void work(void *unused) {
        early = 1;
        uv_async_send(&async);
        late = 1; // expect: data-race
      }
      int main(void) {
        unsigned long thread;
        uv_async_init(uv_default_loop(), &async, woken);
        uv_thread_create(&thread, work, 0);
        return uv_run(uv_default_loop(), 0);
      }`));
});
