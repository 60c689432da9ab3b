import assert from "node:assert/strict";
import { checkMarks } from "./marks";

const RACE = "// expect: data-race";

describe("the life of a thread", () => {
  it("ends at a join in a wrapper that is given the handle itself", async () => {
    const program = (stop, mark) => `
      struct watcher { pthread_t id; int level; } watcher; int wanted(void);
      void *watch(void *arg) { return (void *)(long)watcher.level; }
      void cancel(pthread_t id) { if (pthread_cancel(id)) return; pthread_join(id, 0); }
      void unwatch(struct watcher *w) { cancel(w->id); }
      int main(void) {
        int watching = wanted();
        if (watching) pthread_create(&watcher.id, 0, watch, 0);
        ${stop}
        watcher.level = 0; ${mark}
      }`;
    const { hover } = await checkMarks(program("if (watching) unwatch(&watcher);", ""));
    assert.match(hover("level = 0"), /watch.* has probably ended/);
    await checkMarks(program("", RACE));
  });

  it("does not end at a join that its starter makes only on failure", () =>
    checkMarks(
      `int level; pthread_t id; int prepare(void);
      void *watch(void *arg) { return (void *)(long)level; }
      int start(void) {
        pthread_create(&id, 0, watch, 0);
        if (prepare() < 0) { pthread_join(id, 0); return -1; }
        return 0;
      }
      int main(void) { if (start() == 0) level = 1; } ${RACE}`,
    ));

  it("ends where its parent has slept until the count of its kind is zero", () =>
    checkMarks(
      `MUTEX(lock); int serving; int *table; int accept_one(void);
      void *serve(void *arg) { long first = table[0]; LOCK(&lock); serving--; UNLOCK(&lock); return (void *)first; }
      int main(void) {
        table = calloc(4, sizeof *table);
        while (accept_one()) { LOCK(&lock); serving++; UNLOCK(&lock); pthread_detach(START(serve, 0)); }
        while (serving > 0) usleep(1000); ${RACE}
        free(table);
      }`,
    ));

  it("lasts while the variable is set that its starter has found unset", () =>
    checkMarks(
      `pthread_t *readers; int reading = 1;
      void *read_all(void *arg) { while (reading) sleep(1); return 0; }
      void start(void) {
        if (readers) return;
        readers = calloc(1, sizeof *readers);
        pthread_create(readers, 0, read_all, 0);
      }
      void stop(void) {
        if (!readers) return;
        reading = 0; ${RACE}
        pthread_join(*readers, 0);
      }
      int main(void) { start(); stop(); }`,
    ));

  it("overlaps that of the next, if a helper starts each detached", () =>
    checkMarks(
      `int served; int accept_one(void);
      void *serve(void *arg) { served++; return 0; } ${RACE}
      void begin(void) {
        pthread_t id; pthread_attr_t attributes;
        pthread_attr_init(&attributes);
        pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
        pthread_create(&id, &attributes, serve, 0);
      }
      int main(void) { while (accept_one()) begin(); }`,
    ));

  it("is the only one, if a flag guards its create and its object is torn down before the next is made", () =>
    checkMarks(
      `struct link { pthread_t id; int idle; }; int packets; int event(void);
      void *pump(void *arg) { packets++; return 0; }
      void serve(struct link *l) {
        while (event()) if (l->idle) l->idle = pthread_create(&l->id, 0, pump, 0);
      }
      void finish(struct link *l) { if (!l->idle) pthread_join(l->id, 0); free(l); }
      int main(void) {
        while (event()) { struct link *l = malloc(sizeof *l); l->idle = 1; serve(l); finish(l); }
      }`,
    ));

  it("starts once for an option of the command line, but again and again for each argument", async () => {
    const program = (condition, mark) => `
      int period, beats;
      void *beat(void *arg) { beats++; return 0; } ${mark}
      int main(int argc, char **argv) {
        for (int i = 1; i < argc; i++) ${condition} pthread_detach(START(beat, 0));
      }`;
    await checkMarks(program(`if (!strcmp(argv[i], "--beat"))`, ""));
    await checkMarks(program("", RACE));
  });

  it("has not begun before the first thread starts any of those that start it", () =>
    checkMarks(
      `int verbose, late;
      void *help(void *arg) { return (void *)(long)(verbose + late); }
      void ask(void) { pthread_detach(START(help, 0)); }
      void *a(void *arg) { ask(); return 0; }
      void *b(void *arg) { ask(); return 0; }
      void *c(void *arg) { ask(); return 0; }
      int main(void) {
        verbose = 1;
        START(a, 0); START(b, 0); START(c, 0);
        late = 1; ${RACE}
      }`,
      { possible: true },
    ));
});
