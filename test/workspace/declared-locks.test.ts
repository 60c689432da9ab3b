import assert from "node:assert/strict";
import { Workspace } from "../../server/src/workspace/workspace";
import { project } from "../support/product";

/** Exactly the lines marked "breach" must be blamed. */
async function expectBreaches(text, headers = {}) {
  const { findings, notes } = await (await Workspace.open({ root: project({ "a.c": text, ...headers }) })).check();
  const races = findings.filter(({ code }) => code === "data-race");
  const blamed = races.flatMap(({ sites }) => sites.filter((site) => site.blamed).map(({ line }) => line));
  const marked = text.split("\n").flatMap((line, index) => (line.includes("breach") ? index + 1 : []));
  assert.deepEqual([blamed.sort((a, b) => a - b), notes], [marked, []]);
  return races.map(({ message }) => message);
}

/** One thread runs `body`, so nothing races: only a declaration can make a finding. */
const program = (declarations, body, around = "") => `#include <pthread.h>
#include <stdlib.h>
#define LOCKED(lock, work) pthread_mutex_lock(&lock); work; pthread_mutex_unlock(&lock)
${declarations}
void *work(void *unused) {
${body}
    return 0;
}
int main(void) {
    pthread_t thread;
    ${around}
    pthread_create(&thread, 0, work, 0);
    pthread_join(thread, 0);
    ${around}
}
`;

const QUEUES = `struct queue {
    pthread_mutex_t lock;
    // locksight: guarded-by(lock)
    int size;
} one, other;
struct box { int size; } box;`;

describe("guarded-by", () => {
  it("asks for a global's lock, except in main while it is alone", async () => {
    const declarations = "pthread_mutex_t lock, wrong;\nint total; // locksight: guarded-by(lock)";
    const body = "LOCKED(lock, total++);\ntotal++; // breach\nLOCKED(wrong, total--); // breach";
    const messages = await expectBreaches(program(declarations, body, "total = 0;"));
    assert.deepEqual(messages, ["total is written here without lock, which is declared to guard it"]);
  });

  it("asks for the lock of the same object, once that is shared", async () => {
    const body = `LOCKED(one.lock, one.size++);
LOCKED(one.lock, other.size++); // breach
box.size++;
struct queue *fresh = malloc(sizeof *fresh);
fresh->size = 0;`;
    await expectBreaches(program(QUEUES, body));
  });

  it("lets a read lock cover only reading", async () => {
    const declarations = "pthread_rwlock_t lock;\nint total; // locksight: guarded-by(lock)";
    const body =
      "pthread_rwlock_rdlock(&lock);\nint seen = total;\ntotal = 1; // breach\npthread_rwlock_unlock(&lock);";
    await expectBreaches(program(declarations, body));
  });
});

describe("requires", () => {
  it("asks each caller for the lock", async () => {
    const declarations = `pthread_mutex_t lock;
struct queue { pthread_mutex_t mutex; int size; } one, other;
// locksight: requires(q->mutex)
void grow(struct queue *q) { q->size++; }
void pause_on(pthread_mutex_t *held) {} // locksight: requires(held)`;
    const body = `LOCKED(one.mutex, grow(&one));
LOCKED(one.mutex, grow(&other)); // breach
LOCKED(lock, pause_on(&lock));
pause_on(&lock); // breach`;
    assert.deepEqual(await expectBreaches(program(declarations, body)), [
      "grow is called here without q->mutex, which it is declared to require",
      "pause_on is called here without lock, which it is declared to require",
    ]);
  });

  it("is taken on trust from a library's callers", async () => {
    const library = (comment) => `#include <pthread.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int total;
void add(void) { pthread_mutex_lock(&lock); total++; pthread_mutex_unlock(&lock); }
void clear(void) { total = 0; } // ${comment}
`;
    await expectBreaches(library("breach"));
    await expectBreaches(library("locksight: requires(lock)"));
  });
});

describe("Clang's attributes", () => {
  it("count when written out", async () => {
    const declarations = `pthread_mutex_t lock;
int plain, total __attribute__((guarded_by(lock))) = 0;
__attribute__((exclusive_locks_required(lock)))
static void flush(void) {}`;
    await expectBreaches(program(declarations, "plain++;\ntotal++; // breach\nflush(); // breach"));
  });

  it("count through macros that are empty for other compilers", async () => {
    const header = `#ifdef __clang__
#define ANNOTATE(x) __attribute__((x))
#else
#define ANNOTATE(x)
#endif
#define GUARDED_BY(x) ANNOTATE(guarded_by(x))
#define needs(...) \\
    ANNOTATE(requires_capability(__VA_ARGS__))
#define UNCHECKED ANNOTATE(no_thread_safety_analysis)
`;
    const declarations = `#include "annotations.h"
typedef struct { pthread_mutex_t lock; int size GUARDED_BY(lock); int limit; } queue;
queue one;
void grow(queue *q)
    needs(q->lock);
void grow(queue *q) {}
int peek(void) UNCHECKED { return one.size; }`;
    const body = "one.limit++;\npeek();\none.size++; // breach\ngrow(&one); // breach\nLOCKED(one.lock, grow(&one));";
    await expectBreaches(program(declarations, body), { "annotations.h": header });
  });
});
