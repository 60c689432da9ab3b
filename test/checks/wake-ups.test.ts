import assert from "node:assert/strict";
import { analyse } from "./marks";

const messagesOf = async (source: string) =>
  (await analyse(source)).findings.filter(({ code }) => code !== "data-race").map(({ message }) => message);

const POOL = `struct pool { pthread_mutex_t m; pthread_cond_t more, idle; sem_t up; pthread_t t; int stop, jobs, ready; };
  int set_up(void); void run(void);`;

describe("a thread that is told to stop and joined", () => {
  const program = (stopping: string) => `${POOL}
    static void *work(void *arg) {
      struct pool *p = arg;
      LOCK(&p->m);
      while (!p->stop) { if (p->jobs) p->jobs--; else pthread_cond_wait(&p->more, &p->m); }
      UNLOCK(&p->m);
      return 0;
    }
    struct pool *pool_new(void) { struct pool *p = calloc(1, sizeof *p); pthread_create(&p->t, 0, work, p); return p; }
    void pool_add(struct pool *p) { LOCK(&p->m); p->jobs++; pthread_cond_signal(&p->more); UNLOCK(&p->m); }
    static void halt(struct pool *p) { p->stop = 1; pthread_cond_signal(&p->more); }
    void pool_free(struct pool *p) { ${stopping} pthread_join(p->t, 0); }`;

  it("hangs if nothing signals its condition", async () => {
    const hang =
      "a caller of pool_free sets p->stop and joins work without signalling p->more, so the join can wait for ever";
    for (const signal of ["", "pthread_cond_signal(&p->idle);"])
      assert.deepEqual(await messagesOf(program(`LOCK(&p->m); p->stop = 1; ${signal} UNLOCK(&p->m);`)), [hang]);
    assert.deepEqual(await messagesOf(program("pthread_cond_signal(&p->more); p->stop = 1;")), [hang]);
  });

  it("is woken by a signal in the same section, in a callee, or by a cancellation", async () => {
    for (const stopping of [
      "LOCK(&p->m); pthread_cond_signal(&p->more); p->stop = 1; UNLOCK(&p->m);",
      "LOCK(&p->m); p->stop = 1; UNLOCK(&p->m); pool_add(p);",
      "LOCK(&p->m); p->stop = 1; UNLOCK(&p->m); pthread_cancel(p->t);",
    ])
      assert.deepEqual(await messagesOf(program(stopping)), []);
  });

  it("can miss the signal of a small function that sets the flag without the mutex", async () => {
    assert.match((await messagesOf(program("halt(p);"))).join(), /^work can miss the signal on p->more/);
    assert.deepEqual(await messagesOf(program("LOCK(&p->m); halt(p); UNLOCK(&p->m);")), []);
  });
});

describe("a thread that is waited for until it is ready", () => {
  const program = (failing: string, telling: string, waiting: string) => `${POOL}
    static void *work(void *arg) {
      struct pool *p = arg;
      if (!p) return 0;
      if (set_up() < 0) { ${failing} }
      ${telling}
      for (;;) run();
    }
    struct pool *pool_new(void) {
      struct pool *p = calloc(1, sizeof *p);
      pthread_create(&p->t, 0, work, p);
      ${waiting}
      return p;
    }`;
  const signal = "LOCK(&p->m); p->ready = 1; pthread_cond_signal(&p->idle); UNLOCK(&p->m);";
  const wait = "LOCK(&p->m); while (!p->ready) pthread_cond_wait(&p->idle, &p->m); UNLOCK(&p->m);";

  it("hangs its parent if it gives up without a word", async () => {
    assert.deepEqual(await messagesOf(program("return 0;", signal, wait)), [
      "a caller of pool_new can wait on p->idle for ever: only work ends that wait, and it can give up before its signal",
    ]);
    const [message] = await messagesOf(program("pthread_exit(0);", "sem_post(&p->up);", "sem_wait(&p->up);"));
    assert.match(message, /give up before its post$/);
  });

  it("may give up after telling, or end the process", async () => {
    assert.deepEqual(await messagesOf(program(`${signal} return 0;`, signal, wait)), []);
    assert.deepEqual(await messagesOf(program("exit(1);", signal, wait)), []);
  });
});
