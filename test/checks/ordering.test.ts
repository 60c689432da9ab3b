import assert from "node:assert/strict";
import { checkMarks } from "./marks";

describe("accesses that are ordered without a common lock", () => {
  const semaphore = (count: number, mark = "") => `
    sem_t turn; int total;
    void *add(void *arg) { sem_wait(&turn); total++; sem_post(&turn); return 0; } ${mark}
    int main(void) { sem_init(&turn, 0, ${count}); START(add, 0); START(add, 0); }`;

  it("takes a semaphore of one for a lock", async () => {
    const { hover } = await checkMarks(semaphore(1));
    assert.match(hover("total++"), /Safe: the right to it passes through turn/);
  });

  it("does not take a semaphore of two for one", () => checkMarks(semaphore(2, "// expect: data-race")));

  it("passes a buffer to and fro on two semaphores, and no further", () =>
    checkMarks(`
      sem_t empty, full; int slot, sent;
      void *produce(void *arg) {
        for (int i = 0; i < 9; i++) {
          sem_wait(&empty); slot = i; sem_post(&full);
          sent++; // expect: data-race
        }
        return 0;
      }
      int main(void) {
        sem_init(&empty, 0, 1); sem_init(&full, 0, 0); START(produce, 0);
        for (int sum = 0;;) { sem_wait(&full); sum += slot + sent; sem_post(&empty); }
      }`));

  const publication = (order: string, mark = "") => `
    atomic_int ready; int answer;
    void *work(void *arg) {
      answer = 42; ${mark}
      atomic_store_explicit(&ready, 1, ${order});
      return 0;
    }
    int main(void) { START(work, 0); while (!atomic_load(&ready)); return answer; }`;

  it("publishes by a release store", async () => {
    const { hover } = await checkMarks(publication("memory_order_release"));
    assert.match(
      hover("answer = 42"),
      /Safe: it is handed over through ready, which work\(\) sets and main\(\) waits for/,
    );
  });

  it("does not publish by a relaxed store", () =>
    checkMarks(publication("memory_order_relaxed", "// expect: data-race")));

  it("keeps a pool's work inside the call that waits for it", () =>
    checkMarks(`
      atomic_int pending; int scale, sum, ticks;
      int look(void) { return atomic_load(&pending); }
      void tell(int count) { atomic_store(&pending, count); }
      void *work(void *arg) {
        for (;;) {
          if (look() == 0) continue;
          sum += scale + ticks;
          tell(0);
        }
      }
      void run(int count) {
        tell(count);
        ticks++; // expect: data-race
        while (look() != 0);
      }
      int main(int argc, char **argv) {
        START(work, 0);
        for (;;) { if (getpid()) scale++; else run(argc); }
      }`));

  it("takes no wait that an order to stop can end for a hand-off", () =>
    checkMarks(`
      MUTEX(m); pthread_cond_t c; int stop, jobs, limit;
      void *work(void *arg) {
        LOCK(&m); while (!stop && !jobs) pthread_cond_wait(&c, &m); UNLOCK(&m);
        return limit ? arg : 0;
      }
      int main(void) {
        START(work, 0);
        LOCK(&m); jobs++; pthread_cond_signal(&c); UNLOCK(&m);
        limit = 1; // expect: data-race
        LOCK(&m); stop = 1; pthread_cond_signal(&c); UNLOCK(&m);
      }`));

  it("follows joins along a list, made by a thread that is joined in turn", () =>
    checkMarks(`
      struct worker { pthread_t id; struct worker *next; } *workers; int *table, running;
      void *work(void *arg) { return table[0] ? arg : 0; }
      void *lead(void *arg) {
        for (int i = 0; i < 3; i++) {
          struct worker *w = calloc(1, sizeof *w);
          pthread_create(&w->id, 0, work, w);
          w->next = workers; workers = w;
        }
        if (workers) for (struct worker *w = workers; w; w = w->next) pthread_join(w->id, 0);
        return 0;
      }
      int main(void) {
        pthread_t leader;
        table = calloc(4, sizeof *table);
        pthread_create(&leader, 0, lead, 0);
        pthread_join(leader, 0);
        free(table);
      }`));

  it("takes no join of an earlier turn for the end of the threads that run now", () =>
    checkMarks(`
      struct link { pthread_t id; int started, ready; } *links;
      void *connect_link(void *arg) { struct link *l = arg; l->ready = 1; return 0; }
      int main(int argc, char **argv) {
        links = calloc(argc, sizeof *links);
        for (;;) {
          int i = rand() % argc;
          if (links[i].ready) continue; // expect: data-race
          if (links[i].started) pthread_join(links[i].id, 0);
          links[i].started = !pthread_create(&links[i].id, 0, connect_link, &links[i]);
        }
      }`));

  it("follows each call that passes a pointer which changes between them", () =>
    checkMarks(
      `
      int a, b, *c = &a;
      void bump(int *p) { ++*p; } // expect: data-race
      void *work(void *arg) { bump(c); c = &b; bump(c); return 0; }
      int main(void) { START(work, 0); b++; }`,
      { possible: true },
    ));

  it("puts up with semaphores between a library's callers and its first thread", () =>
    checkMarks(
      `#include <pthread.h>
      #include <semaphore.h>
      static sem_t done; static int level; static pthread_mutex_t m;
      void meter_init(void) { sem_wait(&done); level = 0; }
      void meter_add(void) { pthread_mutex_lock(&m); level++; pthread_mutex_unlock(&m); sem_post(&done); }`,
      { whole: true },
    ));

  it("knows a home-made spinlock", () =>
    checkMarks(`
      atomic_flag busy; int inside, outside;
      void *work(void *arg) {
        while (atomic_flag_test_and_set(&busy));
        inside++;
        atomic_flag_clear(&busy);
        outside++; // expect: data-race
        return 0;
      }
      int main(void) { START(work, 0); START(work, 0); }`));

  it("waits for detached workers by a counter, but not for what they do afterwards", () =>
    checkMarks(`
      MUTEX(m); pthread_cond_t c; int alive, before, after;
      void *work(void *arg) {
        LOCK(&m); before++; UNLOCK(&m);
        LOCK(&m); alive--; pthread_cond_signal(&c); UNLOCK(&m);
        LOCK(&m); after++; UNLOCK(&m);
        return 0;
      }
      int main(void) {
        for (int i = 0; i < 4; i++) { LOCK(&m); alive++; UNLOCK(&m); START(work, 0); }
        LOCK(&m); while (alive) pthread_cond_wait(&c, &m); UNLOCK(&m);
        int sum = before;
        return sum + after; // expect: data-race
      }`));

  it("orders a child by a lock that is held across its create", () =>
    checkMarks(`
      MUTEX(gate); int early, late;
      void *work(void *arg) { LOCK(&gate); UNLOCK(&gate); early++; late++; return 0; }
      int main(int argc, char **argv) {
        LOCK(&gate);
        if (argc) START(work, 0);
        early = 1;
        UNLOCK(&gate);
        late = 1; // expect: data-race
      }`));

  it("protects a child by a lock that is held until its join", () =>
    checkMarks(`
      MUTEX(m); int n;
      void *locked(void *arg) { LOCK(&m); n++; UNLOCK(&m); return 0; }
      void *bare(void *arg) { n++; return 0; }
      int main(void) { pthread_t t; START(locked, 0); LOCK(&m); pthread_create(&t, 0, bare, 0); pthread_join(t, 0); UNLOCK(&m); }`));

  it("lets a sibling join a thread", () =>
    checkMarks(`
      pthread_t first; int early, late;
      void *produce(void *arg) { early = late = 1; return 0; }
      void *consume(void *arg) {
        early++; // expect: data-race
        pthread_join(first, 0);
        late++;
        return 0;
      }
      int main(void) { pthread_create(&first, 0, produce, 0); START(consume, 0); }`));

  it("loses a thread whose handle a loop overwrites", () =>
    checkMarks(`
      MUTEX(m); int n;
      void *work(void *arg) { LOCK(&m); n++; UNLOCK(&m); return 0; }
      int main(void) {
        pthread_t t[4];
        pthread_create(&t[0], 0, work, 0);
        for (int i = 0; i < 4; i++) pthread_create(&t[i], 0, work, 0);
        for (int i = 0; i < 4; i++) pthread_join(t[i], 0);
        return n; // expect: data-race
      }`));

  it("passes a finished one-time initialisation on to threads started later", () =>
    checkMarks(`
      pthread_once_t once = PTHREAD_ONCE_INIT; int limit;
      void load(void) { limit = 8; }
      void *use(void *arg) { return (void *)(long)limit; }
      void *middle(void *arg) { pthread_once(&once, load); START(use, 0); return 0; }
      int main(void) { START(middle, 0); pthread_once(&once, load); }`));

  it("frees each worker's block once that worker is joined", () =>
    checkMarks(`
      struct worker { pthread_t thread; int done; };
      void *work(void *arg) { ((struct worker *)arg)->done = 1; return 0; }
      int main(void) {
        struct worker *all[4];
        for (int i = 0; i < 4; i++) { struct worker *w = all[i] = malloc(sizeof *w); pthread_create(&w->thread, 0, work, w); }
        for (int i = 0; i < 4; i++) { pthread_join(all[i]->thread, 0); free(all[i]); }
      }`));

  it("adds the guarded accesses to a race when a stray unlock breaks their lock", () =>
    checkMarks(`
      MUTEX(m); int busy;
      void *work(void *arg) { LOCK(&m); busy--; UNLOCK(&m); return 0; }
      int main(void) {
        START(work, 0);
        LOCK(&m);
        while (busy > 4) UNLOCK(&m); // expect: bad-unlock
        UNLOCK(&m);
        LOCK(&m);
        busy++; // expect: data-race
        UNLOCK(&m);
      }`));

  it("puts up with half-typed calls that lack a count", () =>
    checkMarks(`
      pthread_barrier_t step; sem_t turn; int n;
      void *work(void *arg) { pthread_barrier_wait(&step); sem_wait(&turn); n++; return 0; } // expect: data-race
      int main(void) {
        pthread_barrier_init(&step, 0); sem_init(&turn);
        START(work, 0); pthread_barrier_wait(&step); n++;
      }`));

  it("shares nothing with the child of a fork", () =>
    checkMarks(`
      int n;
      void *work(void *arg) { n++; return 0; }
      int main(void) { START(work, 0); if (fork() == 0) { n = 0; _exit(0); } }`));

  it("follows a daemon into the threads that it starts", () =>
    checkMarks(`
      int n;
      void *work(void *arg) { n++; return 0; } // expect: data-race
      int main(void) { if (fork() != 0) exit(0); START(work, 0); n = 0; }`));
});
