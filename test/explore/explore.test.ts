import assert from "node:assert/strict";
import { explore } from "../../server/src/explore/explore";
import { assertMarks, snippet, suspicion } from "./marks";

const steps = 500_000;

async function discovered(body) {
  const source = await snippet(body);
  const { defects } = explore(source.program, [], { steps });
  assertMarks(source, defects);
  return defects;
}

async function outcome(body, code = "data-race", role = "write") {
  const source = await snippet(body);
  const suspect = suspicion(source, code, role);
  return explore(source.program, [suspect], { steps }).outcomes.get(suspect);
}

const switchesOf = ({ steps }) =>
  steps.filter((step, index) => index > 0 && step.thread !== steps[index - 1].thread).length;

const handOver = (start) => `int data; sem_t s;
  void *work(void *a) { data = 1; sem_post(&s); return 0; } // suspect
  int main(${start}) { sem_init(&s, 0, 0); START(t, work, 0); sem_wait(&s);
    data = 2; // suspect
    ${start === "void" ? "" : "return argc;"} }`;

describe("exploring a static finding", () => {
  it("confirms a race that only one order of locking shows, with both accesses marked", async () => {
    const { confidence, witness } = await outcome(`int data; pthread_mutex_t m;
      void *work(void *a) { LOCK(m); UNLOCK(m); data = 1; return 0; } // suspect
      int main(void) { START(t, work, 0); data = 2; LOCK(m); UNLOCK(m); JOIN(t); } // suspect`);
    assert.equal(confidence, "confirmed");
    assert.deepEqual(witness.threads, ["main", "work"]);
    const faults = witness.steps.filter((step) => step.fault).map((step) => step.action);
    assert.deepEqual(faults.sort(), ["writes data = 1", "writes data = 2"]);
  });

  it("is guided to a cycle of twelve threads that an unguided search misses", async () => {
    const body = `pthread_mutex_t forks[12], noise;
      void *dine(void *seat) {
        long i = (long)seat;
        for (int k = 0; k < 5; k++) { LOCK(noise); UNLOCK(noise); }
        LOCK(forks[i]);
        LOCK(forks[(i + 1) % 12]); // suspect
        UNLOCK(forks[i]); UNLOCK(forks[(i + 1) % 12]);
        return 0;
      }
      int main(void) { for (long i = 0; i < 12; i++) { START(t, dine, i); } }`;
    assert.equal((await outcome(body, "lock-order", "inner")).confidence, "confirmed");
    await discovered(body);
  });

  it("confirms a race with a signal handler, unless the signal may be blocked", async () => {
    const body = (mask) => `int count;
      void handle(int n) { count = 0; } // suspect
      int main(void) { sigset_t all; sigfillset(&all); signal(SIGINT, handle); ${mask}
        count++; } // suspect`;
    assert.ok((await outcome(body(""))).witness.steps.some(({ action }) => action === "is interrupted by signal 2"));
    assert.match((await outcome(body("sigprocmask(SIG_BLOCK, &all, 0);"))).unconfirmed, /when signals arrive/);
  });

  it("withdraws a finding after a complete search", async () => {
    assert.equal(await outcome(handOver("void")), undefined);
  });

  it("keeps it if the program has an input, cannot be run, or never reaches it", async () => {
    assert.match((await outcome(handOver("int argc"))).unconfirmed, /depends on the command line/);
    const opaque = handOver("void").replace("sem_wait(&s);", "extern void await(sem_t *); await(&s);");
    assert.match((await outcome(opaque)).unconfirmed, /main cannot be run past line \d+.*await/);
    const unreached = handOver("void").replace("data = 2;", "if (!malloc(1)) data = 2;");
    assert.match((await outcome(unreached)).unconfirmed, /no schedule of this program reaches/);
    assert.match((await outcome(handOver("void").replace("main", "start"))).unconfirmed, /no entry point/);
    const endless = handOver("void").replace("data = 2;", "for (long i = 0; i < 1L << 40; i++) data = 2;");
    assert.match((await outcome(endless)).unconfirmed, /the budget ran out/);
  });

  it("grades a race possible when no input tried shows it, unless some branch was never taken", async () => {
    const body = (rare) =>
      handOver("void").replace(
        "sem_wait(&s);",
        `extern int input(void); if (input() == ${rare}) puts(""); sem_wait(&s);`,
      );
    assert.equal((await outcome(body(1))).confidence, "possible");
    assert.equal((await outcome(body(4711))).confidence, "likely");
  });

  it("specialises index ranges to the explored schedules, and says so", async () => {
    const body = (length) => `int cells[17];
      void *work(void *id) { for (int i = 0; i < ${length}; i++) cells[(long)id * 4 + i] = 1; return 0; } // suspect
      int main(void) { extern int wanted(void); int n = wanted(); for (long i = 0; i < n; i++) { START(t, work, i); } }`;
    const { confidence, unconfirmed } = await outcome(body(4));
    assert.equal(confidence, "possible");
    assert.match(
      unconfirmed,
      /up to 5 threads, under the \d+ schedules explored.*work 1 writes 0\.\.3, work 2 writes 4\.\.7/,
    );
    assert.equal((await outcome(body(5))).confidence, "confirmed");
  });
});

describe("exploring for faults that no finding predicts", () => {
  it("breaks an assertion with few context switches, the same way each time", async () => {
    const body = `int seats = 1; pthread_mutex_t m;
      void *book(void *a) {
        for (int i = 0; i < 3; i++) { LOCK(m); UNLOCK(m); }
        LOCK(m); int left = seats; UNLOCK(m);
        if (left) { LOCK(m); seats--; UNLOCK(m); }
        return 0;
      }
      int main(void) { START(a, book, 0); START(b, book, 0); JOIN(a); JOIN(b);
        assert(seats >= 0); } // expect: assertion-failure`;
    const defects = await discovered(body);
    assert.equal(switchesOf(defects[0].witness), 4);
    assert.deepEqual(defects[0].witness.steps.at(-1).values, [{ name: "seats", value: "-1" }]);
    assert.deepEqual(await discovered(body), defects);
  });

  it("reports one race for a location, with all of its accesses", async () => {
    const [race] = await discovered(`struct { int hits; } cache; pthread_mutex_t m;
      void *work(void *a) { LOCK(m); cache.hits = 1;
        cache.hits = 2; UNLOCK(m); return 0; }
      int main(void) { START(t, work, 0); return cache.hits; } // expect: data-race`);
    assert.equal(race.subject, "cache.hits");
    assert.equal(race.sites.length, 3);
  });

  it("knows what memory orders, read locks and freeing order", async () => {
    const publish = (order, mark) => `int data; atomic_int flag;
      void *work(void *a) { data = 1; atomic_store_explicit(&flag, 1, ${order}); return 0; } ${mark}
      int main(void) { START(t, work, 0); while (!flag) {} return data; }`;
    await discovered(publish("memory_order_release", ""));
    await discovered(publish("memory_order_relaxed", "// expect: data-race"));
    await discovered(`int n; pthread_rwlock_t l;
      void *work(void *a) { pthread_rwlock_rdlock(&l); n = 1; pthread_rwlock_unlock(&l); return 0; } // expect: data-race
      int main(void) { START(t, work, 0); JOIN(t); START(u, work, 0); work(0); }`);
    await discovered(`void *work(void *p) { return (void *)*(long *)p; }
      int main(void) { long *p = calloc(1, 8); START(t, work, p); free(p); } // expect: data-race`);
  });

  it("reports the misuse of locks, except what an error-checking mutex refuses", async () => {
    await discovered("pthread_mutex_t m; int main(void) { LOCK(m);\nLOCK(m); } // expect: self-deadlock");
    await discovered("pthread_mutex_t m; int main(void) { UNLOCK(m); } // expect: bad-unlock");
    await discovered(`pthread_mutex_t m; void *work(void *a) { LOCK(m); return 0; } // expect: lock-leak
      int main(void) { START(t, work, 0); }`);
    await discovered(`int main(void) { pthread_mutex_t m; pthread_mutexattr_t a; pthread_mutexattr_init(&a);
      pthread_mutexattr_settype(&a, PTHREAD_MUTEX_ERRORCHECK); pthread_mutex_init(&m, &a);
      UNLOCK(m); LOCK(m); LOCK(m); }`);
  });

  it("makes no finding from a guess at what unknown code returns", async () => {
    await discovered(`extern int valid(int);
      void *work(void *a) { assert(valid(3)); return 0; }
      int main(void) { START(t, work, 0); JOIN(t); }`);
  });
});
