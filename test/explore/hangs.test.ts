import assert from "node:assert/strict";
import { findHangs } from "../../server/src/explore/hangs";
import { Project } from "../support/compile";
import { assertMarks, snippet } from "./marks";

const SHARED = "pthread_mutex_t m, outer; pthread_cond_t c; int ready;\n";

async function hangs(body) {
  const source = await snippet(SHARED + body);
  const defects = findHangs(source.program, []);
  assertMarks(source, defects);
  if (source.marked("waker").length > 0)
    assert.equal(source.lineOf(defects[0].sites[1].point), source.marked("waker")[0]);
  return defects[0];
}

/** A program in which `main` waits for `ready`, and a worker runs the given code. */
const awaiting = (worker, mark = "") => `
  void announce(void) { LOCK(m); ready = 1; pthread_cond_signal(&c); UNLOCK(m); }
  void *work(void *argument) {
    ${worker}
    return 0;
  }
  int main(void) {
    START(t, work, 0);
    LOCK(m);
    while (!ready) pthread_cond_wait(&c, &m); ${mark}
    UNLOCK(m);
    JOIN(t);
  }`;
const HANGS = "// expect: blocked-forever";

describe("blocked-forever", () => {
  it("searches again after an edit of a function that the last search ran", async () => {
    const text = (signal) => `#include <pthread.h>
      ${SHARED}
      void *work(void *a) { pthread_mutex_lock(&m); ready = 1; ${signal}; pthread_mutex_unlock(&m); return 0; }
      int main(void) {
        pthread_t t;
        pthread_create(&t, 0, work, 0);
        pthread_mutex_lock(&m);
        while (!ready) pthread_cond_wait(&c, &m);
      }`;
    const project = await Project.create();
    const counts = ["pthread_cond_signal(&c)", "", "pthread_cond_signal(&c)"].map(
      (signal) => findHangs(project.write(text(signal)).programs()[0], []).length,
    );
    assert.deepEqual(counts, [0, 1, 0]);
  });

  it("finds a lost signal", async () => {
    const { message, confidence } = await hangs(`
      void *work(void *a) { pthread_cond_signal(&c); return 0; } // waker
      int main(void) { START(t, work, 0); LOCK(m); pthread_cond_wait(&c, &m); } ${HANGS}`);
    assert.match(message, /before the wait begins/);
    assert.equal(confidence, "confirmed");
  });

  it("finds a change of state with no signal", async () => {
    const { message } = await hangs(awaiting("LOCK(m); ready = 1; UNLOCK(m); // waker", HANGS));
    assert.match(message, /work changes ready and does not signal/);
  });

  it("finds a signal where a broadcast is needed, and accepts the broadcast", async () => {
    const pool = (wake, mark) => `
      void *work(void *a) { LOCK(m); while (!ready) pthread_cond_wait(&c, &m); UNLOCK(m); return 0; } ${mark}
      int main(void) { START(a, work, 0); START(b, work, 0); LOCK(m); ready = 1; ${wake}(&c); UNLOCK(m); JOIN(a); JOIN(b); }`;
    assert.match((await hangs(pool("pthread_cond_signal", HANGS))).message, /broadcast/);
    await hangs(pool("pthread_cond_broadcast", ""));
  });

  it("finds a hang at the end of a long run, which needs sleeping workers to outpace the producer", async () => {
    await hangs(`int jobs;
      void *work(void *a) {
        for (LOCK(m); jobs || !ready; LOCK(m)) {
          if (jobs) jobs--; else pthread_cond_wait(&c, &m); ${HANGS}
          UNLOCK(m); usleep(10);
        }
        UNLOCK(m);
        return 0;
      }
      int main(void) {
        START(a, work, 0); START(b, work, 0);
        for (int i = 0; i < 500; i++) { LOCK(m); jobs++; pthread_cond_signal(&c); UNLOCK(m); }
        LOCK(m); ready = 1; pthread_cond_signal(&c); UNLOCK(m);
        JOIN(a); JOIN(b);
      }`);
  });

  it("finds a join that keeps a lock which the thread needs", async () => {
    const { message } = await hangs(`
      void *work(void *a) { LOCK(outer); UNLOCK(outer); return 0; } // waker
      int main(void) { START(t, work, 0); LOCK(outer); JOIN(t); } ${HANGS}`);
    assert.match(message, /keeps outer, which work needs/);
  });

  it("finds a semaphore that is posted too seldom, and a barrier that counts too many", async () => {
    await hangs(`sem_t s;
      void *work(void *a) { sem_post(&s); return 0; } // waker
      int main(void) { sem_init(&s, 0, 0); START(t, work, 0); sem_wait(&s);
        sem_wait(&s); } ${HANGS}`);
    const { message } = await hangs(`pthread_barrier_t b;
      void *work(void *a) { pthread_barrier_wait(&b); return 0; } ${HANGS}
      int main(void) { pthread_barrier_init(&b, 0, 3); START(x, work, 0); START(y, work, 0); JOIN(x); }`);
    assert.match(message, /counts 3 threads and only 2 arrive/);
  });

  it("accepts idle workers when the process ends, timed waits, and a signal sent after unlocking", async () => {
    await hangs(`void *work(void *a) { LOCK(m); for (;;) pthread_cond_wait(&c, &m); }
      int main(void) { START(t, work, 0); }`);
    await hangs("int main(void) { struct timespec t = {0}; LOCK(m); pthread_cond_timedwait(&c, &m, &t); }");
    await hangs(awaiting("LOCK(m); ready = 1; UNLOCK(m); pthread_cond_signal(&c);"));
  });

  it("sees past long computations, and grades the hang likely", async () => {
    const work = "static long sum; for (long i = 0; i < 1000000000; i++) if (i % 3) sum += i;";
    assert.equal((await hangs(awaiting(`${work} LOCK(m); ready = 1; UNLOCK(m);`, HANGS))).confidence, "likely");
    await hangs(awaiting(`${work} announce();`));
  });

  it("does not go on with stale values after leaving code out", async () => {
    const loop = (body) => `for (long i = 0; i < 1000000; i++) if (i == 999999) ${body};`;
    await hangs(awaiting(`static int done; ${loop("done = 1")} if (done) announce();`));
    await hangs(awaiting(`static int done; int *p = &done; ${loop("*p = 1")} if (done) announce();`));
    await hangs(awaiting(`int done = 0, *p = &done; ${loop("*p = 1")} if (done) announce();`));
    await hangs(awaiting(`static struct { int done; } s; int *p = &s.done; ${loop("s.done = 1")} if (*p) announce();`));
    await hangs(awaiting(`int done = 0; ${loop("memset(&done, 1, 1)")} if (done) announce();`));
  });

  it("runs a long loop after all if the synchronisation needs its results", async () => {
    const table = "static int table[2000]; for (int i = 0; i < 2000; i++) table[i] = i;";
    await hangs(awaiting(`${table} if (table[1999] == 0) announce();`, HANGS));
  });

  it("is not silenced by a signal handler that only sets a flag", async () => {
    await hangs(`void stop(int n) { ready = 1; }
      int main(void) { signal(SIGINT, stop); LOCK(m); pthread_cond_wait(&c, &m); } ${HANGS}`);
  });

  it("tries both outcomes of a system call, but never contradicts itself", async () => {
    const reading = "char text[8]; long n = read(0, text, 8);";
    await hangs(awaiting(`${reading} if (n < 0) return 0; announce();`, HANGS));
    await hangs(awaiting(`${reading} if (n > 0) announce(); if (n <= 0) announce();`));
    await hangs(awaiting(`${reading} if (n % 2) announce(); if (n % 2 == 0) announce();`));
  });

  it("is silent where unseen code may end the wait", async () => {
    await hangs(awaiting("extern void elsewhere(void); elsewhere();"));
    await hangs(`sem_t s; void stop(int n) { sem_post(&s); }
      int main(void) { sem_init(&s, 0, 0); signal(SIGINT, stop); sem_wait(&s); }`);
  });
});
