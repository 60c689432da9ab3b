import assert from "node:assert/strict";
import { checkMarks } from "./marks";

describe("threads that follow one another", () => {
  it("are joined by a handle that a wrapper returns", () =>
    checkMarks(
      `int total, late; pthread_t kept;
      void *add(void *arg) { total++; late++; return 0; } // expect: data-race
      pthread_t start(void *(*routine)(void *)) { pthread_t id; pthread_create(&id, 0, routine, 0); return id; }
      void finish(pthread_t id) { pthread_join(id, 0); }
      int more(void);
      int main(void) {
        while (more()) {
          total = 0;
          kept = start(add);
          late = 1; // expect: data-race
          finish(kept);
        }
      }`,
    ));

  it("do not race with themselves, or with what prepares the next, where a state decides on the join", () =>
    checkMarks(
      `int position, volume; int state(void);
      void *play(void *arg) {
        position++;
        return (void *)(long)volume; // expect: data-race
      }
      void begin(pthread_t *player) { position = 0; pthread_create(player, 0, play, 0); }
      int main(void) {
        pthread_t player;
        for (;;) {
          if (state() == 2) pthread_join(player, 0);
          if (state() == 0) begin(&player);
          volume = state(); // expect: data-race
        }
      }`,
    ));

  it("still race where nothing joins them", () =>
    checkMarks(
      `int served; int accept_one(void);
      void *serve(void *arg) { served++; return 0; } // expect: data-race
      void begin(pthread_t *id) { pthread_create(id, 0, serve, 0); }
      int main(void) { pthread_t id; while (accept_one()) begin(&id); }`,
    ));

  it("are over when the call that starts and stops them returns", async () => {
    const { hover } = await checkMarks(
      `int sum, live; pthread_t helper; int next(void);
      void *add(void *arg) { sum++; return 0; }
      void stop(void) { if (live > 1) pthread_join(helper, 0); }
      void check(void) { live = next(); pthread_create(&helper, 0, add, 0); stop(); }
      void reset(void) { sum = 0; }
      int main(void) { while (next()) { if (next()) check(); else reset(); } }`,
    );
    assert.match(hover("sum = 0"), /May race with .*add.*, but add.* has probably ended by then/);
  });

  it("take their own joined children with them", () =>
    checkMarks(
      `int samples; int state(void);
      void *output(void *arg) { samples++; return 0; }
      void *play(void *arg) { pthread_t id; pthread_create(&id, 0, output, 0); pthread_join(id, 0); return 0; }
      int main(void) {
        pthread_t player;
        if (state()) pthread_create(&player, 0, play, 0);
        if (state()) pthread_join(player, 0);
        samples = 0;
      }`,
    ));

  it("are over once the sibling that joins them is", () =>
    checkMarks(
      `int packed; pthread_t packers[2], splitter;
      void *pack(void *arg) { return (void *)(long)packed; }
      void *split(void *arg) { for (int i = 0; i < 2; i++) pthread_join(packers[i], 0); return 0; }
      int main(void) {
        for (int i = 0; i < 2; i++) pthread_create(&packers[i], 0, pack, 0);
        pthread_create(&splitter, 0, split, 0);
        pthread_join(splitter, 0);
        packed = 0;
      }`,
    ));

  it("go on after a function that joins them only when it fails", () =>
    checkMarks(
      `int sum; pthread_t helper; int next(void);
      void *add(void *arg) { sum++; return 0; } // expect: data-race
      int begin(void) {
        pthread_create(&helper, 0, add, 0);
        if (next() < 0) goto failed;
        return 0;
      failed:
        pthread_join(helper, 0);
        return -1;
      }
      void reset(void) { sum = 0; } // expect: data-race
      int main(void) { while (next()) { if (next()) reset(); else if (!helper) begin(); } }`,
    ));
});

describe("what is set up for a thread", () => {
  it("does not meet the threads that keep to other elements", () =>
    checkMarks(
      `struct worker { pthread_t id; int turn; } *workers; int reader, writer;
      void *reads(void *arg) { struct worker *self = arg; self->turn++; return 0; }
      void *writes(void *arg) { struct worker *self = arg; self->turn++; return 0; }
      int main(int argc, char **argv) {
        workers = calloc(argc + 2, sizeof *workers);
        reader = argc;
        workers[reader].turn = 0;
        pthread_create(&workers[reader].id, 0, reads, &workers[reader]);
        writer = argc + 1;
        workers[writer].turn = 1;
        pthread_create(&workers[writer].id, 0, writes, &workers[writer]);
      }`,
    ));

  it("is made lazily only once, if the first thread surely asks first", () =>
    checkMarks(
      `char *home, *shell; char *lookup(void); int more(void);
      char *get_home(void) { if (!home) home = lookup(); return home; }
      char *get_shell(void) { if (!shell) shell = lookup(); return shell; } // expect: data-race
      void *work(void *arg) { get_home(); get_shell(); return 0; }
      int main(void) {
        pthread_t id;
        get_home();
        pthread_create(&id, 0, work, 0);
        while (more()) { get_home(); get_shell(); }
      }`,
    ));
});

describe("an object with a thread of its own", () => {
  it("is free before its start and after its stop, but not in between", () =>
    checkMarks(
      `struct feed { pthread_t id; int port, rate; };
      struct feed *find(void); int more(void);
      void *pump(void *arg) { struct feed *f = arg; return (void *)(long)(f->port + f->rate); }
      void begin(struct feed *f) { f->port = 1; pthread_create(&f->id, 0, pump, f); }
      void end(struct feed *f) { pthread_join(f->id, 0); f->port = 0; }
      void tune(struct feed *f) { f->rate = 2; } // expect: data-race
      struct feed feeds[4];
      int main(void) {
        for (;;) {
          struct feed *f = &feeds[more()];
          switch (more()) { case 0: begin(f); break; case 1: end(f); break; default: tune(f); }
        }
      }`,
    ));
});

describe("a pool whose caller waits for its tasks", () => {
  const program = (wait, mark) => `
    MUTEX(lock); pthread_cond_t work = PTHREAD_COND_INITIALIZER, idle = PTHREAD_COND_INITIALIZER;
    void (*_Atomic job)(void); int more(void); int total;
    void *serve(void *arg) { for (;;) { void (*task)(void) = job; if (task) task(); } }
    void run(void) { LOCK(&lock); pthread_cond_signal(&work); ${wait} UNLOCK(&lock); }
    void add(void) { total++; } ${mark}
    void turn(void) { job = add; run(); }
    void report(void) { total = 0; }
    int main(void) { START(serve, 0); while (more()) { report(); turn(); } }`;

  it("leaves the caller's other work alone", () =>
    checkMarks(program("while (more()) pthread_cond_timedwait(&idle, &lock, 0);", "")));

  it("does not if the caller goes on at once", () => checkMarks(program("", "// expect: data-race")));
});

describe("a function with several jobs", () => {
  it("does only the one that its caller picks", () =>
    checkMarks(
      `int parsed; void note(void);
      void option(int job) { switch (job) { case 0: parsed++; note(); break; case 1: note(); break; } }
      void release(void) { ${"option(1); ".repeat(16)} }
      void *client(void *arg) { release(); return 0; }
      int main(void) { START(client, 0); for (;;) option(0); }`,
    ));
});
