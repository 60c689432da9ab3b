import assert from "node:assert/strict";
import { analyse, checkMarks } from "./marks";

const TWO_WORKERS = "int main(void) { for (int i = 0; i < 2; i++) START(work, 0); pause(); }";

describe("the evidence for a race", () => {
  it("names the lock that the other accesses hold", async () => {
    const { findings, hover } = await checkMarks(
      `struct { pthread_mutex_t lock; long hits; } cache;
      void hit(void) { LOCK(&cache.lock); cache.hits++; UNLOCK(&cache.lock); }
      void miss(void) { LOCK(&cache.lock); cache.hits--; UNLOCK(&cache.lock); }
      void reset(void) { cache.hits = 0; } // expect: data-race
      void *work(void *arg) { hit(); miss(); reset(); return 0; }
      ${TWO_WORKERS}`,
    );
    assert.equal(
      findings[0].message,
      "cache.hits is written here by work without cache.lock, which guards its 2 other accesses, " +
        "while another work thread can write it",
    );
    assert.match(hover("hits++"), /Guarded by cache.lock in 2 of 3 accesses/);
  });

  it("does not blame a lock that only readers happen to hold", async () => {
    const { findings } = await checkMarks(
      `MUTEX(output); int level;
      void *work(void *arg) {
        level = 2; // expect: data-race
        LOCK(&output); int seen = level; UNLOCK(&output);
        return 0;
      }
      ${TWO_WORKERS}`,
    );
    assert.doesNotMatch(findings[0].message, /output/);
  });

  it("believes a broken guard on objects that it cannot tell apart, and nothing else there", () =>
    checkMarks(
      `struct session { pthread_mutex_t lock; int users, scratch; };
      struct session *find(void);
      void enter(struct session *s) { LOCK(&s->lock); s->users++; UNLOCK(&s->lock); s->scratch = 0; }
      void leave(struct session *s) { s->users--; } // expect: data-race
      void *work(void *arg) { enter(find()); leave(find()); return 0; }
      ${TWO_WORKERS}`,
    ));

  it("counts a lock that hangs on its object by a pointer of unknown origin", () =>
    checkMarks(
      `struct session { pthread_mutex_t *lock; int rate; };
      struct session *find(void);
      void set(struct session *s, int rate) { LOCK(s->lock); s->rate = rate; UNLOCK(s->lock); }
      int get(struct session *s) { LOCK(s->lock); int rate = s->rate; UNLOCK(s->lock); return rate; }
      int peek(struct session *s) { return s->rate; } // expect: data-race
      void *work(void *arg) { set(find(), get(find()) + peek(find())); return 0; }
      ${TWO_WORKERS}`,
    ));

  it("keeps the members of one side of a union apart", () =>
    checkMarks(
      `struct { union { struct { int sent, received; } counts; long both; }; } wire;
      void *work(void *arg) { wire.counts.sent++; return 0; }
      int main(void) {
        pthread_t id;
        pthread_create(&id, 0, work, 0);
        wire.counts.received++;
        wire.both = 0; // expect: data-race
      }`,
    ));

  it("does not excuse an access for what excuses another like it", () =>
    checkMarks(
      `struct job { pthread_mutex_t lock; int state; };
      struct job *find(void);
      void advance(struct job *j) { LOCK(&j->lock); j->state++; UNLOCK(&j->lock); }
      void retreat(struct job *j) { LOCK(&j->lock); j->state--; UNLOCK(&j->lock); }
      void pause_job(struct job *j) { LOCK(&j->lock); j->state = 5; UNLOCK(&j->lock); }
      void job_init(struct job *j) { j->state = 0; }
      void cancel(struct job *j) { j->state = -1; } // expect: data-race
      void *work(void *arg) {
        job_init(find()); advance(find()); retreat(find()); pause_job(find()); cancel(find());
        return 0;
      }
      ${TWO_WORKERS}`,
    ));

  it("takes a callback to run under the lock that is held while unseen code is called", () =>
    checkMarks(
      `MUTEX(decoding); int fresh;
      void codec_open(void (*on_frame)(void)); void codec_step(void);
      static void on_frame(void) { fresh = 0; }
      void *decode(void *arg) {
        codec_open(on_frame);
        for (;;) { LOCK(&decoding); if (fresh) codec_step(); UNLOCK(&decoding); }
      }
      int main(void) {
        pthread_t id;
        pthread_create(&id, 0, decode, 0);
        for (;;) { LOCK(&decoding); fresh = 1; UNLOCK(&decoding); }
      }`,
    ));

  it("takes a plug-in to be idle while it is unloaded", () =>
    checkMarks(
      `MUTEX(counting); int reads; void register_hooks(int (*)(void), int (*)(void), int (*)(void));
      static int disk_read(void) { LOCK(&counting); reads++; UNLOCK(&counting); return 0; }
      static int disk_unload(void) { return reads; }
      static int disk_size(void) { return 0; }
      void *idle(void *arg) { return 0; }
      int main(void) { START(idle, 0); register_hooks(disk_read, disk_unload, disk_size); }`,
    ));

  it("carries threads that the callers started into shared helpers", async () => {
    const { findings, lines } = await checkMarks(
      `int n;
      void bump(void) { n++; } // expect: data-race
      void serve(void) { for (;;) bump(); }
      void *work(void *arg) { return (void *)(long)n; }
      int main(void) {
        bump();
        START(work, 0);
        serve(); // busy
      }`,
    );
    assert.match(lines[findings[0].sites[0].calls[0].line - 1], /busy/);
  });

  it("grades start-up writes possible where the reader first waits for work, and still believes a stop flag", async () => {
    const source = `pthread_cond_t c; int size, running = 1;
      void *work(void *arg) { char job; while (running) if (read(0, &job, 1)) sleep(size); return 0; }
      void stop(void) { running = 0; pthread_cond_signal(&c); } // expect: data-race
      int main(void) { START(work, 0); size = 4; stop(); }`;
    await checkMarks(source);
    const { findings } = await analyse(source, { possible: true });
    assert.equal(findings.find(({ subject }) => subject === "size")?.confidence, "possible");
  });

  it("takes what main does before its event loop for start-up, and what the loop does for real", () =>
    checkMarks(
      `int event_base_loop(void *, int), event_base_once(void *, int, short, void (*)(int, short, void *), void *, void *);
      int listeners, clock_; char base;
      void listen_on(int port) { listeners += port; }
      void tick(int fd, short what, void *arg) { clock_++; } // expect: data-race
      void *work(void *arg) { char job; read(0, &job, 1); return (void *)(long)(listeners + clock_); }
      int main(int argc, char **argv) {
        START(work, 0);
        for (int i = 1; i < argc; i++) listen_on(i);
        tick(0, 0, 0);
        event_base_once(&base, 0, 0, tick, 0, 0);
        event_base_loop(&base, 0);
      }`,
    ));

  it("ignores what a crash report reads", () =>
    checkMarks(
      `MUTEX(m); int n;
      void dump(void) { write(2, &n, sizeof n); }
      void *work(void *arg) { if (rand()) { dump(); abort(); } LOCK(&m); n++; UNLOCK(&m); return 0; }
      ${TWO_WORKERS}`,
    ));

  it("keeps callbacks with the loop that they were registered on", () =>
    checkMarks(
      `struct loop { void (*idle)(void); } front, back; int frames, polls;
      void on_idle(struct loop *l, void (*idle)(void)) { l->idle = idle; }
      void run(struct loop *l) { for (;;) l->idle(); }
      void draw(void) { frames++; }
      void poll_devices(void) { polls++; }
      void *work(void *arg) { run(&back); return 0; }
      int main(void) { on_idle(&front, draw); on_idle(&back, poll_devices); START(work, 0); run(&front); }`,
    ));

  it("follows a constant argument that keeps a callee from taking a held lock", () =>
    checkMarks(
      `MUTEX(m);
      void resume(void) { LOCK(&m); UNLOCK(&m); }
      void retry(int fd) { if (fd == -42) sleep(1); else resume(); }
      void *work(void *arg) { retry(rand()); LOCK(&m); retry(-42); UNLOCK(&m); return 0; }
      ${TWO_WORKERS}`,
    ));

  it("reports each of very many races", async () => {
    const names = Array.from({ length: 200 }, (_, index) => `v${index}`);
    const { findings } = await analyse(
      `int ${names.join(", ")};
      void everything(void) { ${names.map((name) => `${name}++;`).join("\n")} }
      void *work(void *arg) { if (rand()) everything(); return 0; }
      int main(void) { for (;;) { START(work, 0); everything(); } }`,
    );
    assert.equal(findings.length, names.length);
  });
});
