import assert from "node:assert/strict";
import { relative } from "node:path";
import { Checker } from "../../server/src/checks/checker";
import { link } from "../../server/src/frontend/link";
import { compileUnits, FOLDER } from "../support/compile";

const LOCKING = `#include <pthread.h>
#include <stdlib.h>
#define LOCK pthread_mutex_lock
#define UNLOCK pthread_mutex_unlock
`;

const METER = {
  "include/meter.h": `struct meter;
    struct meter *meter_new(void); void meter_add(struct meter *); long meter_peek(struct meter *);
    void meter_free(struct meter *);`,
  "src/meter.c": `${LOCKING}#include "../include/meter.h"
    struct meter { pthread_mutex_t lock; long total, scratch; };
    struct meter *meter_new(void) { struct meter *m = malloc(sizeof *m); pthread_mutex_init(&m->lock, 0); m->total = 0; return m; }
    void meter_add_locked(struct meter *m) { m->total++; m->scratch++; }
    void meter_add(struct meter *m) { LOCK(&m->lock); meter_add_locked(m); UNLOCK(&m->lock); }
    long meter_peek(struct meter *m) { return m->total; }
    void meter_free(struct meter *m) { m->scratch = 0; pthread_mutex_destroy(&m->lock); free(m); }`,
};

const CLIENT = `#include "../include/meter.h"\nint main(void) { meter_add(meter_new()); }`;

async function check(sources) {
  return link(await compileUnits(sources)).map((program) => {
    const { defects, limits, blindSpots } = new Checker().check(program);
    const name = program.name && relative(FOLDER, program.name);
    return {
      name,
      subjects: defects.map(({ subject }) => subject),
      messages: defects.map(({ message }) => message),
      limits,
      blindSpots,
    };
  });
}

describe("libraries", () => {
  it("are entered through their header, and not at what they export for themselves", async () => {
    const [{ subjects, messages }] = await check(METER);
    assert.deepEqual(subjects, ["meter.total"]);
    assert.equal(
      messages[0],
      "m->total (meter.total) is read here by a caller of meter_peek without meter.lock, which guards its other access, " +
        "while a caller of meter_add may write it",
    );
  });

  it("let a call that destroys a part under the lock meet one that reads it without", async () => {
    const [{ subjects }] = await check({
      "hub.h": `struct hub; struct port; struct port *port_new(struct hub *); void port_free(struct hub *, struct port *);
        int hub_size(struct hub *);`,
      "hub.c": `${LOCKING}#include "hub.h"
        struct hub { pthread_mutex_t lock; int ports; }; struct port { int number; };
        struct port *port_new(struct hub *h) { LOCK(&h->lock); h->ports++; UNLOCK(&h->lock); return malloc(4); }
        void port_free(struct hub *h, struct port *p) { LOCK(&h->lock); h->ports--; UNLOCK(&h->lock); free(p); }
        int hub_size(struct hub *h) { return h->ports; }`,
    });
    assert.deepEqual(subjects, ["hub.ports"]);
  });

  it("are checked once, and with only a few of their tests", async () => {
    const tests = Object.fromEntries([..."abcde"].map((name) => [`tests/${name}.c`, CLIENT]));
    const programs = await check({ ...METER, ...tests });
    assert.deepEqual(
      programs.map(({ name }) => name),
      ["", "tests/a.c", "tests/b.c"],
    );
    assert.match(programs[0].limits.join(), /and not c\.c, d\.c and e\.c/);
  });

  it("are not made of an application by a file that nothing calls", async () => {
    const programs = await check({
      "main.c": `#include "log.h"\nint main(void) { note(); }`,
      "log.h": "void note(void);",
      "log.c": `${LOCKING}#include "log.h"
        pthread_mutex_t lock; int notes;
        void note(void) { notes++; LOCK(&lock); UNLOCK(&lock); }`,
      "spare.c": `#include "log.h"\nvoid spare(void) { note(); }`,
    });
    assert.deepEqual(
      programs.map(({ name }) => name),
      ["main.c"],
    );
    assert(!programs[0].subjects.includes("notes"));
  });

  it("are not made of the parts of an application that need its main file", async () => {
    const programs = await check({
      "include/relay.h": "void relay(void); void flush(void); void drain(void); void rewind_all(void);",
      "src/relay.c": `${LOCKING}#include "../include/relay.h"
        void note(void); int sent;
        static void *work(void *arg) { sent++; note(); return 0; }
        void relay(void) { pthread_t t; for (int i = 0; i < 2; i++) pthread_create(&t, 0, work, 0); }
        void flush(void) {} void drain(void) {} void rewind_all(void) {}`,
      "src/note.c": "extern int verbose; int note(void) { return verbose; }",
      "src/main.c": `#include "../include/relay.h"\nint verbose; int main(void) { relay(); }`,
    });
    assert.deepEqual(
      programs.map(({ name, subjects }) => [name, subjects]),
      [["src/main.c", ["sent"]]],
    );
  });

  it("are entered where their threads start, if the header that they include does not lead there", async () => {
    const [{ subjects }] = await check({
      "version.h": "int stack_version(void);",
      "stack.c": `${LOCKING}#include "version.h"
        static int ticks;
        int stack_version(void) { return 1; }
        static void *tick(void *arg) { for (;;) ticks++; }
        void stack_init(void) { pthread_t t; pthread_create(&t, 0, tick, 0); }
        int stack_age(void) { return ticks; }`,
    });
    assert.deepEqual(subjects, ["ticks"]);
  });

  it("run a whole server only once", async () => {
    const [{ subjects }] = await check({
      "server.h": "int server_run(const char *settings);",
      "server.c": `${LOCKING}#include "server.h"
        static pthread_mutex_t lock; static int port, served;
        static void *serve(void *arg) { LOCK(&lock); UNLOCK(&lock); served += port; return 0; }
        static void begin(void) { pthread_t t; pthread_create(&t, 0, serve, 0); }
        int server_run(const char *settings) { port = *settings; begin(); return served; }`,
    });
    assert.deepEqual(subjects, ["served"]);
  });

  it("leave plug-ins that define the same entry in their application", async () => {
    const plugIn = (name) => `void add_hook(void (*)(void)); static int ${name}_runs;
      static void run(void) { ${name}_runs++; }
      void plug_in(void) { add_hook(run); }`;
    const [{ subjects }, ...others] = await check({
      "main.c": `${LOCKING} static void (*hooks[4])(void); static int count;
        void add_hook(void (*hook)(void)) { hooks[count++] = hook; }
        static void *work(void *arg) { for (int i = 0; i < count; i++) hooks[i](); return 0; }
        int main(void) { pthread_t t[2]; for (int i = 0; i < 2; i++) pthread_create(&t[i], 0, work, 0); }`,
      "one.c": plugIn("one"),
      "two.c": plugIn("two"),
    });
    assert.deepEqual(others, []);
    assert.deepEqual(subjects.sort(), ["one_runs", "two_runs"]);
  });
});

describe("what the analysis does not see", () => {
  it("names calls that sound concurrent, callbacks of unseen code and locks that nothing reaches", async () => {
    const [{ blindSpots }] = await check({
      "main.c": `${LOCKING} void rt_task_start(void (*)(void)); int clock_blocks(void);
        pthread_mutex_t lock; int served;
        static void serve(void) { served++; }
        void forgotten(void) { LOCK(&lock); served = 0; UNLOCK(&lock); }
        int main(void) { rt_task_start(serve); return clock_blocks(); }`,
    });
    assert.deepEqual(blindSpots.map(({ kind, name }) => `${kind} ${name}`).sort(), [
      "unmodelled-call rt_task_start",
      "unreached-locks forgotten",
      "unseen-callback serve",
    ]);
  });
});
