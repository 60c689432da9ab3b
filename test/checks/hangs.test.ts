import assert from "node:assert/strict";
import { analyse, checkMarks } from "./marks";

const codesOf = async (source: string, possible = false) =>
  (await analyse(source, { possible })).findings.map(({ code, confidence }) => `${confidence} ${code}`);

describe("misuse of locks in real shapes", () => {
  const checking = (inner: string) => `pthread_mutex_t m; pthread_mutexattr_t kind;
    int inner(void) { ${inner} UNLOCK(&m); return 0; }
    int main(void) {
      pthread_mutexattr_settype(&kind, PTHREAD_MUTEX_ERRORCHECK); pthread_mutex_init(&m, &kind);
      LOCK(&m); if (inner()) UNLOCK(&m);
    }`;

  it("reports an error-checking relock only if its failure is not handled", async () => {
    assert((await codesOf(checking("LOCK(&m);"))).includes("likely self-deadlock"));
    assert(!(await codesOf(checking("if (LOCK(&m)) return 1;"))).includes("likely self-deadlock"));
  });

  it("knows a recursive mutex that a helper initialises in a user's object", () =>
    checkMarks(`struct context { pthread_mutex_t lock; };
      static void make_recursive(pthread_mutex_t *lock) {
        pthread_mutexattr_t kind;
        pthread_mutexattr_settype(&kind, PTHREAD_MUTEX_RECURSIVE);
        pthread_mutex_init(lock, &kind);
      }
      void context_init(struct context *c) { make_recursive(&c->lock); }
      void context_poll(struct context *c) { LOCK(&c->lock); LOCK(&c->lock); UNLOCK(&c->lock); UNLOCK(&c->lock); }`));

  it("takes a function without a model for an iterator by its name", () =>
    checkMarks(`MUTEX(m); void table_foreach(void (*)(void)); void table_on_change(void (*)(void));
      static void visit(void) { LOCK(&m); UNLOCK(&m); }
      int main(void) {
        LOCK(&m);
        table_on_change(visit);
        table_foreach(visit); // expect: self-deadlock
        UNLOCK(&m);
      }`).then(({ findings }) => assert.equal(findings.length, 1)));

  it("gives a leak in a loop one finding", async () => {
    const codes = await codesOf(`MUTEX(m); int n;
      void step(void) { for (int i = 0; i < 4; i++) { LOCK(&m); if (rand()) continue; n++; UNLOCK(&m); } }
      int main(void) { step(); step(); LOCK(&m); UNLOCK(&m); }`);
    assert.deepEqual(codes, ["likely lock-leak"]);
  });

  it("gives a signal handler that takes several locks one finding", async () => {
    const both = "LOCK(&a); UNLOCK(&a); LOCK(&b); UNLOCK(&b);";
    const codes = await codesOf(`MUTEX(a); MUTEX(b);
      void stop(int number) { ${both} }
      int main(void) { signal(SIGINT, stop); ${both} }`);
    assert.deepEqual(codes, ["likely self-deadlock"]);
  });

  it("does not follow a call into a branch that the caller has ruled out", () =>
    checkMarks(`MUTEX(m); int fallback;
      void option_set(int *option) { if (NULL == option) { LOCK(&m); fallback = 1; UNLOCK(&m); } }
      int *option_get(void) {
        LOCK(&m);
        int *option = malloc(sizeof *option);
        if (option) option_set(option);
        UNLOCK(&m);
        return option;
      }`));

  it("counts a wrapper that spins before it blocks", () =>
    checkMarks(`MUTEX(a); MUTEX(b);
      void take(pthread_mutex_t *m) { if (pthread_mutex_trylock(m)) LOCK(m); }
      void *work(void *arg) { take(&a); take(&b); UNLOCK(&b); UNLOCK(&a); return 0; } // expect: lock-order
      int main(void) { START(work, 0); take(&b); take(&a); UNLOCK(&a); UNLOCK(&b); }`));

  it("doubts a cycle through the destructor that only the last reference runs", () =>
    checkMarks(`MUTEX(b); struct item { int refs; pthread_mutex_t lock; };
      static void destroy(struct item *item) { LOCK(&b); UNLOCK(&b); }
      static void release(struct item *item) { int left = --item->refs; if (left == 0) destroy(item); }
      void item_touch(struct item *item) { LOCK(&item->lock); item->refs++; release(item); UNLOCK(&item->lock); }
      void item_count(struct item *item) { LOCK(&b); LOCK(&item->lock); UNLOCK(&item->lock); UNLOCK(&b); }`));

  it("pairs an optional lock with its unlock", () =>
    checkMarks(`pthread_mutex_t *lock; int n;
      void use_lock(pthread_mutex_t *given) { lock = given; }
      int main(int argc, char **argv) {
        static MUTEX(m);
        if (argc > 1) use_lock(&m);
        if (lock) LOCK(lock);
        n++;
        if (lock) UNLOCK(lock);
      }`));
});

describe("hangs that are found without a run", () => {
  const joining = (routine: string, before = "") => `MUTEX(m); pthread_t t; sem_t up; int done;
    void *work(void *arg) { ${routine} return 0; }
    int main(void) {
      sem_init(&up, 0, 0);
      pthread_create(&t, 0, work, 0);
      ${before} LOCK(&m); pthread_join(t, 0); UNLOCK(&m);
    }`;

  it("doubts a lock that the joined thread takes only before a handshake", async () => {
    assert.deepEqual(await codesOf(joining("LOCK(&m); UNLOCK(&m);"), true), ["likely blocked-forever"]);
    assert.deepEqual(await codesOf(joining("LOCK(&m); UNLOCK(&m); sem_post(&up);", "sem_wait(&up);"), true), [
      "possible blocked-forever",
    ]);
  });

  it("tells the joined thread from another that takes the lock", () =>
    checkMarks(`MUTEX(m); pthread_t a, b;
      void *locker(void *arg) { LOCK(&m); UNLOCK(&m); return 0; }
      void *idler(void *arg) { return 0; }
      int main(void) {
        pthread_create(&a, 0, locker, 0); pthread_create(&b, 0, idler, 0);
        LOCK(&m); pthread_join(b, 0); UNLOCK(&m);
      }`));

  it("finds a take under a lock that every post needs", () =>
    checkMarks(`MUTEX(m); sem_t items;
      void *produce(void *arg) { for (;;) { LOCK(&m); sem_post(&items); UNLOCK(&m); } }
      int main(void) {
        sem_init(&items, 0, 0); START(produce, 0);
        LOCK(&m); sem_wait(&items); UNLOCK(&m); // expect: blocked-forever
      }`));

  it("finds a barrier under a lock that the other party takes first", () =>
    checkMarks(`MUTEX(m); pthread_barrier_t b;
      void *work(void *arg) { LOCK(&m); UNLOCK(&m); pthread_barrier_wait(&b); return 0; }
      int main(void) {
        pthread_barrier_init(&b, 0, 2); START(work, 0);
        LOCK(&m); pthread_barrier_wait(&b); UNLOCK(&m); // expect: blocked-forever
      }`));

  it("does not take a pointer that leads to the wait for what is waited for", () =>
    checkMarks(`struct queue { pthread_mutex_t lock; pthread_cond_t idle; int busy; };
      struct job { struct queue *queue; };
      void job_wait(struct job *job) {
        LOCK(&job->queue->lock);
        if (job->queue) while (job->queue->busy) pthread_cond_wait(&job->queue->idle, &job->queue->lock);
        UNLOCK(&job->queue->lock);
      }`));

  const stopping = (wait: string, stop: string) => `MUTEX(m); pthread_cond_t c; atomic_int stop;
    void *work(void *arg) { ${wait} return 0; }
    int main(void) { START(work, 0); ${stop} }`;
  const inside = "LOCK(&m); while (!stop) pthread_cond_wait(&c, &m); UNLOCK(&m);";
  const outside = "while (!stop) { LOCK(&m); pthread_cond_wait(&c, &m); UNLOCK(&m); }";
  const locked = "stop = 1; LOCK(&m); pthread_cond_signal(&c); UNLOCK(&m);";

  it("finds a wake-up that is lost between the test and the wait", async () => {
    assert.deepEqual(await codesOf(stopping(inside, "stop = 1; pthread_cond_signal(&c);")), ["likely blocked-forever"]);
    assert.deepEqual(await codesOf(stopping(outside, locked)), ["likely blocked-forever"]);
    assert.deepEqual(await codesOf(stopping(inside, locked)), []);
  });
});

describe("lifetimes of locks and arguments", () => {
  const leaving = (steps: string) => `struct latch { pthread_mutex_t lock; atomic_int guests; };
    void *guest(void *arg) { struct latch *l = arg; LOCK(&l->lock); ${steps} return 0; }
    int main(void) {
      struct latch *l = calloc(1, sizeof *l);
      l->guests = 1; START(guest, l);
      while (atomic_load(&l->guests)) {}
      free(l);
    }`;

  it("finds an object that is freed before its lock is unlocked", async () => {
    const [leave, unlock] = ["atomic_fetch_sub(&l->guests, 1);", "UNLOCK(&l->lock);"];
    assert((await codesOf(leaving(leave + unlock))).includes("likely lock-lifetime"));
    assert(!(await codesOf(leaving(unlock + leave))).includes("likely lock-lifetime"));
  });

  it("finds a pointer that is followed after the unlock, unless a reference was taken", async () => {
    const using = (keep: string) => `struct session { int id, users; } *current; MUTEX(m);
      void *reap(void *arg) { LOCK(&m); if (current && !current->users) { free(current); current = 0; } UNLOCK(&m); return 0; }
      int main(void) {
        current = calloc(1, sizeof *current); START(reap, 0);
        LOCK(&m); struct session *s = current; ${keep} UNLOCK(&m);
        return s ? s->id : 0;
      }`;
    assert((await codesOf(using(""))).includes("likely stale-check"));
    assert(!(await codesOf(using("if (s) s->users++;"))).includes("likely stale-check"));
  });

  it("finds a lock that is taken after it was destroyed", () =>
    checkMarks(`MUTEX(m);
      int main(void) {
        pthread_mutex_destroy(&m);
        LOCK(&m); UNLOCK(&m); // expect: lock-lifetime
      }`));

  it("lets a thread have a local for as long as its starter waits", async () => {
    const starting = (wait: string) => `sem_t taken;
      void *work(void *arg) { int port = *(int *)arg; sem_post(&taken); return 0; }
      void start(int port) { START(work, &port); ${wait} }
      int main(void) { start(80); }`;
    assert.deepEqual(await codesOf(starting("")), ["likely dangling-argument"]);
    assert.deepEqual(await codesOf(starting("sem_wait(&taken);")), []);
  });
});
