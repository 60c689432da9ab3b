import assert from "node:assert/strict";
import { analyse, checkMarks } from "./marks";

describe("telling objects and elements apart", () => {
  it("names the element that two workers share", async () => {
    const { findings } = await checkMarks(`
      int slots[8];
      void *work(void *arg) { slots[(long)arg / 2]++; return 0; } // expect: data-race
      int main(void) { for (long i = 0; i < 4; i++) START(work, (void *)i); }`);
    assert.match(findings[0].message, /work 0 and 1 both reach element 0/);
  });

  it("keeps strides apart when their number is not known", () =>
    checkMarks(`
      int *cells, workers, size;
      void *work(void *arg) { for (int i = (long)arg; i < size; i += workers) cells[i]++; return 0; }
      int main(int argc, char **argv) {
        workers = atoi(argv[1]); size = atoi(argv[2]); cells = calloc(size, sizeof *cells);
        for (long i = 0; i < workers; i++) START(work, (void *)i);
      }`));

  it("reads a range from the argument struct", () =>
    checkMarks(`
      struct range { int from, to; }; int cells[40];
      void *work(void *arg) { struct range *r = arg; for (int i = r->from; i < r->to; i++) cells[i]++; return 0; }
      int main(void) {
        struct range ranges[4];
        for (int i = 0; i < 4; i++) { ranges[i].from = 10 * i; ranges[i].to = 10 * i + 10; START(work, &ranges[i]); }
        pthread_exit(0);
      }`));

  it("does not take an unknown index for a different one", () =>
    checkMarks(`
      int cells[10];
      void *work(void *arg) { cells[4]++; return 0; } // expect: data-race
      int main(void) { int i = rand(); START(work, 0); cells[i]++; }`));

  it("sees the lock of another element", () =>
    checkMarks(`
      struct entry { int uses; pthread_mutex_t lock; } table[8];
      void *work(void *arg) { for (int i = 0; i < 8; i++) { LOCK(&table[i].lock); table[i].uses++; UNLOCK(&table[i].lock); } return 0; }
      int main(void) {
        START(work, 0);
        LOCK(&table[4].lock);
        table[5].uses++; // expect: data-race
        UNLOCK(&table[4].lock);
      }`));

  it("lets a thread fill a block through an output parameter before it starts the block's thread", () =>
    checkMarks(`
      struct worker { int id; pthread_t thread; } *workers[4];
      void *work(void *arg) { return (void *)(long)((struct worker *)arg)->id; }
      void make(struct worker **out, int id) { *out = malloc(sizeof **out); (*out)->id = id; pthread_create(&(*out)->thread, 0, work, *out); }
      int main(void) { for (int i = 0; i < 4; i++) make(&workers[i], i); }`));

  it("lets a parent prepare each element, and all shared settings in the first turn, before the create", () =>
    checkMarks(`
      struct worker { int socket, errors; }; int mode, total;
      void *outside(size_t);
      void *work(void *arg) { struct worker *w = arg; w->errors += w->socket + mode + total; return 0; }
      int main(int argc, char **argv) {
        struct worker *all = outside(argc);
        for (int i = 0; i < argc; i++) {
          all[i].socket = i;
          if (i == 0) mode = 1;
          if (i == 1) total = 1; // expect: data-race
          START(work, &all[i]);
        }
      }`));

  it("owns what a queue hands out through a parameter", () =>
    checkMarks(`
      MUTEX(m); char *items[8]; int head, tail;
      void take(char **out) { LOCK(&m); *out = items[head++]; UNLOCK(&m); }
      void *work(void *arg) { char *item; take(&item); item[0] = 0; free(item); return 0; }
      int main(void) { for (int i = 0; i < 2; i++) { char *item = malloc(8); LOCK(&m); items[tail++] = item; UNLOCK(&m); START(work, 0); } }`));

  const CALLING_BACK = (afterCreate) => `
    struct worker { int id, count; } *workers;
    struct timer { void (*fire)(void *); void *data; };
    void tick(void *data) { struct worker *w = data; w->count += w->id; }
    void run(struct timer *t) { t->fire(t->data); }
    struct timer *timer_for(void *data) { struct timer *t = malloc(sizeof *t); t->fire = tick; t->data = data; return t; }
    void *work(void *arg) { struct worker *w = arg; w->count = 0; run(timer_for(w)); return 0; }
    int filler; void fill(void) { ${"filler = 1; ".repeat(400)} }
    int main(void) {
      struct worker *all = calloc(4, sizeof *all);
      for (int i = 0; i < 4; i++) { all[i].id = i; START(work, &all[i]); ${afterCreate} }
    }`;

  it("takes a worker's callback to mean the worker's own element", async () => {
    assert.deepEqual((await analyse(CALLING_BACK(""))).findings, []);
    const { findings } = await analyse(CALLING_BACK("all[i].id = 0;"));
    assert.deepEqual(
      findings.map(({ subject }) => subject),
      ["worker.id"],
    );
  });

  it("owns what it frees along with an item that it took from a list", () =>
    checkMarks(`
      struct item { char *path; struct item *next; } *queue;
      MUTEX(lock); char *find(void);
      void search(char *path) { path[0] = 0; }
      void *work(void *arg) {
        LOCK(&lock); struct item *item = queue; queue = queue->next; UNLOCK(&lock);
        search(item->path); free(item->path); free(item);
        return 0;
      }
      int main(void) {
        for (int i = 0; i < 2; i++) { struct item *it = malloc(sizeof *it); it->path = find(); it->next = queue; queue = it; }
        for (int i = 0; i < 2; i++) START(work, 0);
      }`));

  it("gives each thread of a trampoline its own function, through a replaceable allocator", async () => {
    const { findings } = await checkMarks(`
      void *(*allocate)(size_t) = malloc;
      struct capsule { void (*run)(void *); void *data; };
      void *ignite(void *arg) { struct capsule *c = arg; c->run(c->data); return 0; }
      void launch(void (*run)(void *), void *data) { struct capsule *c = allocate(sizeof *c); c->run = run; c->data = data; START(ignite, c); }
      int mine, ours;
      void alone(void *arg) { mine++; ours++; } // expect: data-race
      void other(void *arg) { ours++; }
      int main(void) { launch(alone, 0); launch(other, 0); }`);
    assert.deepEqual(
      findings.map(({ subject }) => subject),
      ["ours"],
    );
    assert.match(findings[0].sites[0].message, /written by alone,/);
  });

  it("reports one free once, however many fields it races on", async () => {
    const { findings } = await checkMarks(`
      struct pair { int a, b; };
      void *work(void *arg) { struct pair *p = arg; return (void *)(long)(p->a + p->b); }
      int main(void) {
        struct pair *p = calloc(1, sizeof *p);
        START(work, p);
        free(p); // expect: data-race
      }`);
    assert.equal(findings.length, 1);
  });

  it("checks a library's functions against each other, but not against its constructor", () =>
    checkMarks(`
      struct counter { pthread_mutex_t lock; long value; };
      void counter_init(struct counter *c) { pthread_mutex_init(&c->lock, 0); c->value = 0; }
      void counter_add(struct counter *c) { LOCK(&c->lock); c->value++; UNLOCK(&c->lock); }
      long counter_peek(struct counter *c) { return c->value; } // expect: data-race`));

  it("finds a race of a handler with itself when a constant table holds it", () =>
    checkMarks(`
      int reads, writes;
      void on_get(void) { reads++; } // expect: data-race
      void on_put(void) { writes++; } // expect: data-race
      void (*const handlers[])(void) = { on_get, on_put };
      void *work(void *arg) { handlers[(long)arg % 2](); return 0; }
      int main(int argc, char **argv) { START(work, argv[1]); START(work, argv[2]); }`));

  it("reads a static local whose initialiser names other locals", () =>
    checkMarks(`
      void *work(void *arg) {
        char buffer[16];
        static void *first = arg;
        static int size = sizeof buffer;
        size++; // expect: data-race
        return 0;
      }
      int main(void) { START(work, 0); START(work, 0); }`));

  it("checks a block that was first held by a pointer to const", () =>
    checkMarks(`
      void *work(void *arg) { ++*(int *)arg; return 0; } // expect: data-race
      int main(void) {
        const int *count = calloc(1, sizeof(int));
        START(work, (void *)count);
        START(work, (void *)count);
      }`));

  const WORKERS = `
      struct job { int done; };
      void *produce(void *arg) { ((struct job *)arg)->done = 1; return 0; } MARK
      void *consume(void *arg) { return (void *)(long)((struct job *)arg)->done; }
      #define NEW calloc(1, sizeof(struct job))`;
  const shared = (rest) => () => checkMarks(WORKERS.replace("MARK", "// expect: data-race") + `\n${rest}`);
  const apart = (rest) => () => checkMarks(WORKERS.replace("MARK", "") + `\n${rest}`);

  it(
    "sees that two threads are given one new block",
    shared("int main(void) { struct job *job = NEW; START(produce, job); START(consume, job); }"),
  );

  it(
    "sees that a helper gives one new block to two threads",
    shared(`void pair(struct job *job) { START(produce, job); START(consume, job); }
      int main(void) { for (int i = 0; i < 3; i++) pair(NEW); }`),
  );

  it(
    "sees that two threads are given one element in each turn",
    shared(`struct job jobs[3];
      int main(void) { for (int i = 0; i < 3; i++) { START(produce, &jobs[i]); START(consume, &jobs[i]); } }`),
  );

  it(
    "keeps blocks apart that each go to one of two threads",
    apart(`int main(int argc, char **argv) {
        for (int i = 0; i < argc; i++) {
          struct job *job = NEW;
          if (*argv[i]) START(produce, job); else START(consume, job);
        }
      }`),
  );

  it(
    "keeps blocks apart that a helper allocates for each thread",
    apart(`void start(void *(*routine)(void *)) { struct job *job = NEW; START(routine, job); }
      int main(void) { start(produce); start(consume); }`),
  );

  it("ends on records that double at each level", async () => {
    const levels = Array.from({ length: 40 }, (_, n) => `struct s${n + 1} { struct s${n} a, b; };`).join("\n");
    const { findings } = await analyse(`struct s0 { char c; }; ${levels}
      struct s40 *from, *to;
      void *work(void *arg) { *to = *from; return 0; }
      int main(void) { START(work, 0); START(work, 0); }`);
    assert.equal(findings.length, 1);
  });
});
