import assert from "node:assert/strict";
import { analyse } from "./marks";

const findingsOf = async (source: string) =>
  (await analyse(source)).findings.filter(({ code }) => code !== "data-race");
const codesOf = async (source: string) => (await findingsOf(source)).map(({ code }) => code);
const messagesOf = async (source: string) => (await findingsOf(source)).map(({ message }) => message);

describe("a barrier's count", () => {
  const program = (count: string, bound: string, inMain = "") => `pthread_barrier_t b; pthread_t t[64];
    void *work(void *unused) { pthread_barrier_wait(&b); return 0; }
    int main(int n) {
      pthread_barrier_init(&b, 0, ${count});
      for (int i = 0; i < ${bound}; i++) pthread_create(&t[i], 0, work, 0);
      ${inMain}
    }`;

  it("is reported if fewer threads can arrive", async () => {
    assert.deepEqual(await messagesOf(program("4", "3")), [
      "b never opens: it waits for 4 threads, and at most 3 can arrive",
    ]);
    assert.deepEqual(await messagesOf(program("n + 1", "n")), [
      "b never opens: it waits for n + 1 threads, and at most n can arrive",
    ]);
  });

  it("counts the parent, and says nothing where the number of threads is not known", async () => {
    assert.deepEqual(await codesOf(program("3", "3")), []);
    assert.deepEqual(await codesOf(program("n + 1", "n", "pthread_barrier_wait(&b);")), []);
    assert.deepEqual(await codesOf(program("4", "n")), []);
    assert.deepEqual(await codesOf(program("4", "3", "START(work, 0);")), []);
  });
});

describe("a thread that is cancelled with a lock", () => {
  const wait = "while (!jobs) pthread_cond_wait(&more, &m);";
  const program = (section: string, after = "LOCK(&m); UNLOCK(&m);") => `MUTEX(m); pthread_cond_t more; int jobs;
    void unlock(void *lock) { UNLOCK(lock); }
    void *work(void *unused) { for (;;) { LOCK(&m); ${section} } }
    void finish(void) { ${after} }
    int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); pthread_cancel(t); pthread_join(t, 0); finish(); }`;

  it("is reported at the wait or the blocking call", async () => {
    const [finding, ...others] = await findingsOf(program(`${wait} UNLOCK(&m);`));
    assert.deepEqual([finding.code, others], ["blocked-forever", []]);
    assert.deepEqual(
      finding.sites.map(({ message }) => message),
      ["can be cancelled here", "work takes m first", "cancels it", "main then waits for m"],
    );
    assert.deepEqual(await codesOf(program("read(0, &jobs, 1); UNLOCK(&m);")), ["blocked-forever"]);
  });

  it("is fine with a clean-up handler, with cancellation put off, or if nobody wants the lock", async () => {
    const off = "pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, 0);";
    assert.deepEqual(await codesOf(program(`pthread_cleanup_push(unlock, &m); ${wait} pthread_cleanup_pop(1);`)), []);
    assert.deepEqual(await codesOf(program(`${off} ${wait} UNLOCK(&m);`)), []);
    assert.deepEqual(await codesOf(program(`${wait} UNLOCK(&m);`, "")), []);
    assert.deepEqual(
      await codesOf(program(`${wait} UNLOCK(&m);`, "pthread_mutex_init(&m, 0); LOCK(&m); UNLOCK(&m);")),
      [],
    );
  });
});

describe("relocks", () => {
  it("are reported of a reader only if writers go first and there is one", async () => {
    const program = (kind: number, mode: string) => `pthread_rwlock_t rw; pthread_rwlockattr_t kind;
      int pthread_rwlockattr_setkind_np(pthread_rwlockattr_t *, int);
      void *twice(void *unused) {
        pthread_rwlock_rdlock(&rw); pthread_rwlock_rdlock(&rw); pthread_rwlock_unlock(&rw); pthread_rwlock_unlock(&rw);
        return 0;
      }
      int main(void) {
        pthread_rwlockattr_setkind_np(&kind, ${kind}); pthread_rwlock_init(&rw, &kind);
        START(twice, 0); pthread_rwlock_${mode}lock(&rw); pthread_rwlock_unlock(&rw);
      }`;
    assert.deepEqual(await codesOf(program(2, "wr")), ["self-deadlock"]);
    assert.deepEqual(await codesOf(program(0, "wr")), []);
    assert.deepEqual(await codesOf(program(2, "rd")), []);
  });

  it("are found across calls in functions that nothing runs", async () => {
    const program = (argument: string) => `struct session { pthread_mutex_t lock; struct session *peer; };
      static void method(struct session *s) { if (!s) return; LOCK(&s->lock); UNLOCK(&s->lock); }
      static void open_one(struct session *s) { method(s); }
      static void session_open(struct session *s) { LOCK(&s->lock); open_one(${argument}); UNLOCK(&s->lock); }
      int main(void) {}`;
    assert.deepEqual(await codesOf(program("s")), ["self-deadlock"]);
    assert.deepEqual(await codesOf(program("s->peer")), []);
  });

  const under = (declarations: string, section: string) =>
    codesOf(`MUTEX(m); void again(void) { LOCK(&m); UNLOCK(&m); } ${declarations}
      int main(int n) { LOCK(&m); ${section} UNLOCK(&m); }`);

  it("are doubted behind a flag that a caller on the way has set", async () => {
    const step = "int nested, other; void step(void) { if (!nested) again(); }";
    assert.deepEqual(await under(step, "nested++; step(); nested--;"), []);
    assert.deepEqual(await under(step, "other++; step(); other--;"), ["self-deadlock"]);
  });

  it("are doubted behind a value that a caller on the way has tested otherwise", async () => {
    const step = "int profile; void step(void) { if (profile == 4) again(); }";
    assert.deepEqual(await under(step, "if (profile & 3) step();"), []);
    assert.deepEqual(await under(step, "if (profile == 4) step();"), ["self-deadlock"]);
  });

  it("are doubted behind a mode that has an early return of its own", async () => {
    const get = "int exists; void get(int mode) { if (mode == 1 && exists) return; if (exists) again(); }";
    assert.deepEqual(await under(get, "get(1);"), []);
    assert.deepEqual(await under(get, "get(2);"), ["self-deadlock"]);
  });

  it("are found on a semaphore of one that a factory makes", async () =>
    assert.deepEqual(
      await codesOf(`struct client { sem_t *calls, *done; } *client;
        sem_t *make(int count) { sem_t *made = malloc(sizeof *made); sem_init(made, 0, count); return made; }
        void add(void) { sem_wait(client->calls); sem_post(client->calls); }
        int main(void) {
          client = malloc(sizeof *client); client->calls = make(1); client->done = make(0);
          sem_wait(client->calls); add(); sem_post(client->calls);
        }`),
      ["self-deadlock"],
    ));

  it("are doubted behind a mode of the one container that the holder passes", async () => {
    const tree = "struct tree { int tracked; } heap; void add(struct tree *t) { if (t->tracked) again(); }";
    assert.deepEqual(await under(tree, "add(&heap);"), []);
  });

  it("are doubted after the last reference is dropped in the function that locks", async () =>
    assert.deepEqual(
      await codesOf(`struct request { pthread_mutex_t lock; atomic_int users; };
        static int drop(atomic_int *count) { return atomic_fetch_sub(count, 1) - 1; }
        static void put(struct request *r) { if (drop(&r->users)) return; LOCK(&r->lock); UNLOCK(&r->lock); }
        void probe(struct request *r) { LOCK(&r->lock); put(r); UNLOCK(&r->lock); }`),
      [],
    ));
});

describe("leaks", () => {
  it("are none where a wrapper may decline to unlock", async () =>
    assert.deepEqual(
      await codesOf(`struct lock { int magic; pthread_mutex_t *mutex; }; int puts(const char *);
        static int take(struct lock *l) { if (l && l->mutex && l->magic == 7) return LOCK(l->mutex); puts("bad"); return -1; }
        static int drop(struct lock *l) { if (l && l->mutex && l->magic == 7) return UNLOCK(l->mutex); puts("bad"); return -1; }
        struct map { struct lock lock; int size; };
        int map_size(struct map *m) { take(&m->lock); int size = m->size; drop(&m->lock); return size; }`),
      [],
    ));

  it("are none where the unlock repeats the lock's tests", async () => {
    const program = (last: string) => `MUTEX(m); struct options { int serial, mode, other; } o; void work(void);
      void *run(void *unused) { if (o.serial && o.mode == 2) LOCK(&m); o.mode = o.other; work(); if (${last}) UNLOCK(&m); return 0; }
      int main(void) { START(run, 0); }`;
    const leaks = async (last: string) =>
      (await analyse(program(last), { possible: true })).findings.some(({ code }) => code === "lock-leak");
    assert.deepEqual([await leaks("o.serial && o.mode == 2"), await leaks("rand()")], [false, true]);
  });

  it("are none on the path of a signal that fails", async () => {
    const program = (call: string) => `MUTEX(m); pthread_cond_t c;
      int post(void) { LOCK(&m); int error = ${call}; if (error) return error; UNLOCK(&m); return 0; }`;
    assert.deepEqual(await codesOf(program("pthread_cond_signal(&c)")), []);
    assert.deepEqual(await codesOf(program("rand()")), ["lock-leak"]);
  });

  it("are doubted where another function is there to unlock later", async () => {
    const program = (done: string) => `struct device { pthread_mutex_t lock; }; int schedule(void (*)(struct device *));
      static void done(struct device *d) { ${done} }
      int submit(struct device *d) { LOCK(&d->lock); if (schedule(done)) return 1; UNLOCK(&d->lock); return 0; }`;
    assert.deepEqual(
      await codesOf(
        program("LOCK(&other); UNLOCK(&other); UNLOCK(&d->lock);").replace("struct", "MUTEX(other); struct"),
      ),
      [],
    );
    assert.deepEqual(await codesOf(program("")), ["lock-leak"]);
  });
});

describe("paths that cannot be taken", () => {
  it("are not followed past a call that a constant makes fatal", async () => {
    const program = (level: number) => `MUTEX(m); void say(int level) { if (level == 3) exit(1); }
      void step(int failed) { LOCK(&m); if (failed) { UNLOCK(&m); say(${level}); } UNLOCK(&m); }`;
    assert.deepEqual(await codesOf(program(3)), []);
    assert.deepEqual(await codesOf(program(1)), ["bad-unlock"]);
  });

  it("are suspected where a search keeps the lock of what it has found", async () =>
    assert.deepEqual(
      await codesOf(`struct slot { pthread_mutex_t lock; int busy; } *slots;
        void sweep(void) {
          struct slot *slot = 0;
          for (int i = 0; i < 8; i++) {
            for (; i < 8; i++) { slot = slots + i; LOCK(&slot->lock); if (slot->busy) break; UNLOCK(&slot->lock); }
            if (i == 8) break;
            UNLOCK(&slot->lock);
          }
        }`),
      [],
    ));

  it("include an unlock in one call of what an earlier call has kept", async () =>
    assert.deepEqual(
      await codesOf(`MUTEX(m); int partial;
        void begin(int mode) { LOCK(&m); partial = mode; if (mode) UNLOCK(&m); }
        void end(void) { if (partial) LOCK(&m); UNLOCK(&m); }
        int main(int n) { begin(n); end(); }`),
      [],
    ));

  it("are ruled out by a constant that a function passes to itself", async () => {
    const program = (inner: number) => `MUTEX(m);
      void command(int kind) { if (kind != 1) LOCK(&m); if (kind == 2) command(${inner}); if (kind != 1) UNLOCK(&m); }`;
    assert.deepEqual(await codesOf(program(1)), []);
    assert((await codesOf(program(3))).includes("self-deadlock"));
  });

  it("include a recursion that locks what each level has looked up", async () =>
    assert.deepEqual(
      await codesOf(`struct realm { pthread_mutex_t lock; void *parts; }; struct realm *first(void *);
        void visit(void *list) { struct realm *r = first(list); LOCK(&r->lock); if (r->parts) visit(r->parts); UNLOCK(&r->lock); }`),
      [],
    ));
});

describe("two locks of one kind", () => {
  const program = (second: string) => `struct table { pthread_mutex_t lock; }; struct job { struct table *from, *to; };
    static struct table *made(void) { return calloc(1, sizeof(struct table)); }
    static void swap(struct table *a, struct table *b) { LOCK(&a->lock); LOCK(&b->lock); UNLOCK(&b->lock); UNLOCK(&a->lock); }
    void *run(void *argument) { struct job *job = argument; swap(job->from, ${second}); return 0; }
    struct job jobs[4];
    int main(void) { for (int i = 0; i < 4; i++) { jobs[i].from = made(); jobs[3 - i].to = jobs[i].from; } for (int i = 0; i < 4; i++) START(run, &jobs[i]); }`;

  it("are a cycle only if both objects are come by alike", async () => {
    assert.deepEqual(await codesOf(program("job->to")), ["lock-order"]);
    assert.deepEqual(await codesOf(program("made()")), []);
  });
});

describe("a wake-up", () => {
  it("is not lost by a write of another member of the same variable", async () => {
    const program = (member: string) => `struct { int drained, state; } pcm; MUTEX(m); pthread_cond_t c;
      void *stop(void *unused) { pcm.${member} = 1; pthread_cond_broadcast(&c); return 0; }
      int main(void) { START(stop, 0); LOCK(&m); while (!pcm.drained) pthread_cond_wait(&c, &m); UNLOCK(&m); }`;
    assert.deepEqual(await codesOf(program("state")), []);
    assert.deepEqual(await codesOf(program("drained")), ["blocked-forever"]);
  });
});

describe("the child of a fork", () => {
  it("does not run the parent's error path when the result is stored first", async () => {
    const program = (test: string) => `MUTEX(m); void say(void) { LOCK(&m); UNLOCK(&m); }
      void *chatter(void *unused) { for (;;) say(); }
      void launch(int *child) { *child = fork(); if (*child ${test}) say(); }
      int pid; int main(void) { START(chatter, 0); launch(&pid); }`;
    assert.deepEqual(await codesOf(program("== -1")), []);
    assert.deepEqual(await codesOf(program("== 0")), ["fork-with-lock"]);
  });
});

describe("the lock graph", () => {
  const ab = "LOCK(&a); LOCK(&b); UNLOCK(&b); UNLOCK(&a);";
  const ba = "LOCK(&b); LOCK(&a); UNLOCK(&a); UNLOCK(&b);";
  const graphOf = async (thread: string, main: string) =>
    (
      await analyse(`MUTEX(a); MUTEX(b); MUTEX(gate); pthread_cond_t c; int ready;
        void *other(void *unused) { ${thread} return 0; }
        int main(void) { pthread_t t; pthread_create(&t, 0, other, 0); ${main} }`)
    ).verdict.lockGraph();
  const reasonsOf = async (thread: string, main: string) =>
    (await graphOf(thread, main)).unreported!.map(({ locks, harmless, reason }) => `${locks} ${harmless} ${reason}`);

  it("says why each cycle is not reported", async () => {
    const gated = (text: string) => `LOCK(&gate); ${text} UNLOCK(&gate);`;
    const tried = "LOCK(&b); if (!pthread_mutex_trylock(&a)) UNLOCK(&a); UNLOCK(&b);";
    assert.deepEqual(await reasonsOf(ab, ba), []);
    assert.deepEqual(await reasonsOf(gated(ab), gated(ba)), ["a,b true both orders are taken inside gate"]);
    assert.deepEqual(await reasonsOf("", ab + ba), ["a,b true only main takes both orders, and that is one thread"]);
    assert.deepEqual(await reasonsOf(ab, `pthread_join(t, 0); ${ba}`), [
      "a,b true create and join keep the threads apart",
    ]);
    assert.deepEqual(await reasonsOf(ab, tried), [
      "a,b true a is only tried while b is held, so that thread does not wait",
    ]);
  });

  it("has the waits, with the locks on both sides", async () => {
    const wait = "LOCK(&a); LOCK(&b); while (!ready) pthread_cond_wait(&c, &b); UNLOCK(&b); UNLOCK(&a);";
    const waitsWith = async (outer: string) => {
      const signal = `LOCK(&${outer}); LOCK(&b); ready = 1; pthread_cond_signal(&c); UNLOCK(&b); UNLOCK(&${outer});`;
      return (await graphOf(signal, wait)).waits!.map(({ name, held, needs, reported }) => [
        name,
        held,
        needs,
        reported,
      ]);
    };
    assert.deepEqual(await waitsWith("gate"), [["wait on c", ["a"], ["gate", "b"], false]]);
    assert.deepEqual(await waitsWith("a"), [["wait on c", ["a"], ["a", "b"], true]]);
  });
});

describe("locks in the shapes of whole projects", () => {
  it("are checked in a function that is looked up by its name", async () => {
    const program = (name: string) => `#include <dlfcn.h>
      MUTEX(a); MUTEX(b);
      void hook(int n) {
        if (n) { LOCK(&a); LOCK(&b); } else { LOCK(&b); LOCK(&a); }
        UNLOCK(&a); UNLOCK(&b);
      }
      int main(void) { return dlsym(0, "${name}") != 0; }`;
    assert.deepEqual(await codesOf(program("hook")), ["lock-order"]);
    assert.deepEqual(await codesOf(program("other")), []);
  });

  it("form a cycle with the lock that a search keeps, unless a test comes between", async () => {
    const program = (
      after: string,
    ) => `MUTEX(list); struct node { pthread_mutex_t lock; struct node *next; int key; } *head;
      void prune(void) { LOCK(&list); UNLOCK(&list); }
      struct node *find(int key) {
        LOCK(&list);
        struct node *node = head;
        for (; node; node = node->next) if (node->key == key) { LOCK(&node->lock); if (node->key) goto out; UNLOCK(&node->lock); }
        out: UNLOCK(&list); ${after} return node;
      }
      void *work(void *key) { struct node *node = find((long)key); if (node) UNLOCK(&node->lock); return 0; }
      int main(void) { head = calloc(1, sizeof *head); START(work, 0); START(work, 0); }`;
    assert.deepEqual(await codesOf(program("prune();")), ["lock-order"]);
    assert.deepEqual(await codesOf(program("if (!node) prune();")), []);
  });

  it("give one relock for a function that takes its caller's lock twice", async () =>
    assert.deepEqual(
      await codesOf(`MUTEX(m); int busy;
        void close_all(void) { LOCK(&m); if (busy) { UNLOCK(&m); sleep(1); LOCK(&m); } UNLOCK(&m); }
        int main(void) { LOCK(&m); close_all(); UNLOCK(&m); }`),
      ["self-deadlock"],
    ));

  it("are no relock on a path that only the first call takes", async () => {
    const program = (test: string, value: number) => `MUTEX(m); int state;
      void step(void) { if (${test}) { LOCK(&m); state = ${value}; UNLOCK(&m); } }
      int main(void) { step(); LOCK(&m); step(); UNLOCK(&m); }`;
    assert.deepEqual(await codesOf(program("state != 2", 2)), []);
    assert.deepEqual(await codesOf(program("state", 0)), ["self-deadlock"]);
    assert.deepEqual(await codesOf(program("state != -1", -1)), ["self-deadlock"]);
  });

  it("are not handed over to a function that unlocks before its own lock", async () => {
    const codes = await codesOf(`MUTEX(m); int n;
      int renew(int id) { LOCK(&m); if (id < 0) return -1; n++; UNLOCK(&m); return 0; }
      int cancel(int id) { if (id < 0) { UNLOCK(&m); return -1; } LOCK(&m); n--; UNLOCK(&m); return 0; }`);
    assert.deepEqual(codes.sort(), ["bad-unlock", "lock-leak"]);
  });

  it("are all named in the one finding about a signal handler", async () => {
    const findings = await findingsOf(`MUTEX(a); MUTEX(b);
      void flush(void) { LOCK(&a); UNLOCK(&a); LOCK(&b); UNLOCK(&b); }
      void stop(int signal) { flush(); }
      int main(void) { signal(SIGINT, stop); flush(); }`);
    assert.deepEqual(
      findings.map(({ subject }) => subject),
      ["a, b"],
    );
  });

  it("are no relock where a local mutex is taken twice to wait for another thread", async () => {
    const program = (giving: string) => `pthread_mutex_t *pending;
      int post(void);
      void *complete(void *unused) { if (pending) UNLOCK(pending); return 0; }
      void request(void) {
        MUTEX(done); ${giving}
        LOCK(&done);
        if (!post()) { LOCK(&done); UNLOCK(&done); }
        pthread_mutex_destroy(&done);
      }
      int main(void) { START(complete, 0); request(); request(); }`;
    assert.ok(!(await codesOf(program("pending = &done;"))).includes("self-deadlock"));
    assert.ok((await codesOf(program(""))).includes("self-deadlock"));
  });

  it("are free at a fork that comes before every thread", async () => {
    const program = (before: string) => `MUTEX(m);
      void note(void) { LOCK(&m); UNLOCK(&m); }
      void *watch(void *unused) { note(); return 0; }
      void add(void) { START(watch, 0); }
      void *plug(void *unused) { add(); return 0; }
      int main(void) { ${before} if (fork()) return 0; note(); add(); START(plug, 0); }`;
    assert.deepEqual(await codesOf(program("")), []);
    assert.deepEqual(await codesOf(program("add();")), ["fork-with-lock"]);
  });

  it("are leaked by a function that works under one and unlocks another, or none", async () => {
    const program = (name: string, ending: string) => `struct pool { pthread_mutex_t m, other; int n; };
      void pool_add(struct pool *p) { LOCK(&p->m); p->n++; UNLOCK(&p->m); }
      int ${name}(struct pool *p) { LOCK(&p->m); int n = p->n; ${ending} return n; }`;
    assert.deepEqual(await codesOf(program("pool_size", "UNLOCK(&p->other);")), ["lock-leak"]);
    assert.deepEqual(await codesOf(program("pool_size", "")), ["lock-leak"]);
    assert.deepEqual(await codesOf(program("pool_lock", "")), []);
    assert.deepEqual(await codesOf(program("pool_shutdown", "")), []);
  });

  it("are no relock behind a flag that says whether the lock is held", async () => {
    const program = (body: string) => `MUTEX(m); int traced, n;
      void clean(int *state) { ${body} }
      int main(void) { int state = 1; LOCK(&m); clean(&state); }`;
    assert.deepEqual(await codesOf(program("if (*state == 2) { LOCK(&m); traced = 1; } n++; UNLOCK(&m);")), []);
    assert.deepEqual(await codesOf(program("if (*state == 2) { LOCK(&m); n++; UNLOCK(&m); }")), ["self-deadlock"]);
  });

  it("keep their meaning where the tree has a stub of pthreads", async () =>
    assert.deepEqual(
      await codesOf(`MUTEX(m); int pthread_mutex_lock(pthread_mutex_t *lock) { return 0; }
        int main(void) { LOCK(&m); LOCK(&m); }`),
      ["self-deadlock"],
    ));

  it("are no relock in a case of a state that the holder has just set", async () => {
    const program = (setting: string) => `MUTEX(m); int state;
      int get_state(void) { return state; }
      void changed(void) { switch (get_state()) { case 1: LOCK(&m); UNLOCK(&m); break; case 2: break; } }
      int main(int n) { if (n) state = 1; LOCK(&m); ${setting} changed(); UNLOCK(&m); }`;
    assert.deepEqual(await codesOf(program("state = 2;")), []);
    assert.deepEqual(await codesOf(program("")), ["self-deadlock"]);
  });

  it("are no likely relock in a function that ends the process", async () => {
    const program = (ending: string) => `MUTEX(m);
      void fail(void) { LOCK(&m); UNLOCK(&m); ${ending} }
      int main(int n) { LOCK(&m); if (n) fail(); UNLOCK(&m); }`;
    assert.deepEqual(await codesOf(program("exit(0);")), []);
    assert.deepEqual(await codesOf(program("")), ["self-deadlock"]);
  });

  it("are no relock after a loop of tries that has run out", async () =>
    assert.deepEqual(
      await codesOf(`MUTEX(m);
        int main(int tries) {
          int i;
          for (i = 0; i < tries; i++) if (pthread_mutex_trylock(&m) == 0) break;
          if (i == tries) LOCK(&m);
          UNLOCK(&m);
        }`),
      [],
    ));

  it("are no leak where the result of a locking helper is tested from memory", async () =>
    assert.deepEqual(
      await codesOf(`struct queue { pthread_mutex_t m; int room, status; };
        static int reserve(struct queue *q) { LOCK(&q->m); if (q->room) return 0; UNLOCK(&q->m); return -1; }
        int queue_send(struct queue *q) {
          q->status = reserve(q);
          if (q->status) return 1;
          q->room--; UNLOCK(&q->m);
          return 0;
        }`),
      [],
    ));

  it("are no leak in a public function that is named for taking them", async () => {
    const program = (name: string) => `struct view { pthread_mutex_t m; int ready; };
      int ${name}(struct view *v) { LOCK(&v->m); if (v->ready) return 0; UNLOCK(&v->m); return 1; }`;
    assert.deepEqual(await codesOf(program("view_lock_frame")), []);
    assert.deepEqual(await codesOf(program("view_get_frame")), ["lock-leak"]);
  });

  it("are no leak where the result of the lock call is tested from memory", async () =>
    assert.deepEqual(
      await codesOf(`struct queue { pthread_mutex_t m; int error, n; }; void fetch(int *);
        int queue_add(struct queue *q) { q->error = LOCK(&q->m); if (q->error) return -1; q->n++; UNLOCK(&q->m); return 0; }
        int queue_drop(struct queue *q) {
          int result; fetch(&result);
          if ((result = LOCK(&q->m)) != 0) return -1;
          q->n--; UNLOCK(&q->m);
          return 0;
        }`),
      [],
    ));

  it("give no doubtful cycle for each way round one doubtful edge", async () => {
    const { findings } = await analyse(
      `MUTEX(a); MUTEX(b); MUTEX(c); MUTEX(d); MUTEX(e); struct { int busy; } mode;
      void *all(void *x) { LOCK(&a); LOCK(&b); LOCK(&c); LOCK(&d); LOCK(&e); UNLOCK(&e); UNLOCK(&d); UNLOCK(&c); UNLOCK(&b); UNLOCK(&a); return 0; }
      void first(typeof(mode) *m) { if (m->busy) { LOCK(&a); UNLOCK(&a); } }
      int main(void) { START(all, 0); LOCK(&e); first(&mode); UNLOCK(&e); }`,
      { possible: true },
    );
    const cycles = findings.filter(({ code }) => code === "lock-order");
    assert.deepEqual(
      cycles.map(({ confidence, subject }) => `${confidence} ${subject}`),
      ["possible a -> e -> a"],
    );
  });
});
