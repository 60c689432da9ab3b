import assert from "node:assert/strict";
import { join } from "node:path";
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

  it("may stand above a head that takes several lines", async () => {
    const declarations =
      "pthread_mutex_t lock;\n// locksight: requires(lock)\nstatic void\nflush(int a,\n int b)\n{\n}";
    await expectBreaches(program(declarations, "LOCKED(lock, flush(1, 2));\nflush(1, 2); // breach"));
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

const MACROS = `#ifdef __clang__
#define ANNOTATE(x) __attribute__((x))
#else
#define ANNOTATE(x)
#endif
#define GUARDED_BY(x) ANNOTATE(guarded_by(x))
#define PT_GUARDED_BY(x) ANNOTATE(pt_guarded_by(x))
#define REQUIRES(...) ANNOTATE(requires_capability(__VA_ARGS__))
#define REQUIRES_SHARED(...) ANNOTATE(requires_shared_capability(__VA_ARGS__))
#define ACQUIRE(...) ANNOTATE(acquire_capability(__VA_ARGS__))
#define ACQUIRE_SHARED(...) ANNOTATE(acquire_shared_capability(__VA_ARGS__))
#define TRY_ACQUIRE(...) ANNOTATE(try_acquire_capability(__VA_ARGS__))
#define RELEASE(...) ANNOTATE(release_capability(__VA_ARGS__))
`;

const GATES = `${MACROS}
typedef struct { int word; } gate;
void enter(gate *g) ACQUIRE(g);
void peek(gate *g) ACQUIRE_SHARED(*g);
int try_enter(gate *g) TRY_ACQUIRE(1, g);
void leave(gate *g) RELEASE(g);
gate one, other;`;

/** Two threads run `body`. */
const twice = (declarations, body) =>
  program(declarations, body).replace("pthread_join(thread, 0);", "work(0);\n    pthread_join(thread, 0);");

async function findingsOf(text, request = {}) {
  const workspace = await Workspace.open({ root: project({ "a.c": text }) });
  const { findings } = await workspace.checkFully(request);
  return findings
    .filter(({ severity }) => severity !== "hint")
    .map(({ code, confidence, subject }) => `${confidence} ${code} ${subject}`);
}

describe("pt_guarded_by", () => {
  it("guards what a pointer leads to, and not the pointer", async () => {
    const declarations = `${MACROS}
pthread_mutex_t lock;
int cells[4], *cursor PT_GUARDED_BY(lock) = cells;`;
    const body = "cursor = cells + 1;\nLOCKED(lock, *cursor = 1);\n*cursor = 2; // breach\ncursor[1]++; // breach";
    const messages = await expectBreaches(program(declarations, body, "*cursor = 0;"));
    assert.deepEqual(messages, ["*cursor is written here without lock, which is declared to guard it"]);
  });

  it("asks for the lock of the object that holds the pointer, once that is shared", async () => {
    const declarations = `${MACROS}
struct node { int value; struct node *next; } nodes[2];
struct list { pthread_mutex_t lock; struct node *head PT_GUARDED_BY(lock); } one = { .head = nodes }, other;`;
    const body = `LOCKED(one.lock, one.head->value++);
LOCKED(other.lock, one.head->value++); // breach
struct list *fresh = malloc(sizeof *fresh);
fresh->head = malloc(sizeof *fresh->head);
fresh->head->value = 0;`;
    await expectBreaches(program(declarations, body));
  });
});

describe("attributes of lock functions", () => {
  it("make locks of functions without a body", async () => {
    const body = `enter(&one); total++; leave(&one);
enter(&other); total++; leave(&other); // breach
peek(&one); int seen = total; leave(&one);
peek(&one); total = seen; leave(&one); // breach
if (try_enter(&one)) { total++; leave(&one); }
else total--; // breach`;
    await expectBreaches(program(`${GATES}\nint total GUARDED_BY(one);`, body));
  });

  it("count in the search for races and deadlocks, and in the search of schedules", async () => {
    const declarations = `${GATES}\nint total;`;
    assert.deepEqual(
      await findingsOf(twice(declarations, "enter(&one); total++; leave(&one);"), { explore: true }),
      [],
    );
    assert.deepEqual(await findingsOf(twice(declarations, "peek(&one); total++; leave(&one);"), { explore: true }), [
      "confirmed data-race total",
    ]);
    const nest = (outer, inner) => `enter(&${outer}); enter(&${inner}); total++; leave(&${inner}); leave(&${outer});`;
    const [cycle] = await findingsOf(twice(declarations, nest("one", "other") + nest("other", "one")), {
      explore: true,
    });
    assert.match(cycle, /^confirmed lock-order/);
  });

  it("are read in their older spellings, written out", async () => {
    const declarations = `typedef int gate;
__attribute__((exclusive_lock_function(g))) void enter(int why, gate *const g);
int try_enter(gate *g) __attribute__((nonnull(1), __exclusive_trylock_function__(0, g)));
void leave(gate *) __attribute__((unlock_function(1)));
gate one;
int total __attribute__((guarded_by(one)));`;
    const body =
      "enter(0, &one); total++; leave(&one);\nif (try_enter(&one)) total++; // breach\nelse { total++; leave(&one); }";
    await expectBreaches(program(declarations, body));
  });

  it("may name a member or a global, also one that no code names", async () => {
    const declarations = `${MACROS}
struct queue { int size GUARDED_BY(lock); pthread_mutex_t lock; } one, other;
void lock_queue(struct queue *q) ACQUIRE(q->lock);
extern struct role graph;
#define TAKES_GRAPH ACQUIRE(graph)
void lock_graph(void) TAKES_GRAPH;
void unlock_graph(void) RELEASE(graph);
int edges GUARDED_BY(graph);`;
    const body = `lock_queue(&one); one.size++; pthread_mutex_unlock(&one.lock);
lock_queue(&one); other.size++; pthread_mutex_unlock(&one.lock); // breach
lock_graph(); edges++; unlock_graph();
edges++; // breach`;
    await expectBreaches(program(declarations, body));
    const safe =
      "lock_graph(); edges++; unlock_graph(); lock_queue(&one); one.size++; pthread_mutex_unlock(&one.lock);";
    assert.deepEqual(await findingsOf(twice(declarations, safe), { explore: true }), []);
  });

  it("take the place of a body that builds a lock from a mutex", async () => {
    const declarations = `${MACROS}
typedef struct { pthread_mutex_t mutex; pthread_cond_t idle; int busy; } gate;
void enter(gate *named_otherwise) ACQUIRE(named_otherwise);
void enter(gate *g) ACQUIRE(g) { LOCKED(g->mutex, while (g->busy) pthread_cond_wait(&g->idle, &g->mutex); g->busy = 1); }
void leave(gate *g) RELEASE(g) { LOCKED(g->mutex, g->busy = 0; pthread_cond_signal(&g->idle)); }
gate one;
int total GUARDED_BY(one);`;
    assert.deepEqual(await findingsOf(twice(declarations, "enter(&one); total++; leave(&one);")), []);
  });

  it("leave a wrapper its body", async () => {
    const declarations = `${MACROS}
typedef struct { int closed; pthread_mutex_t mutex; } gate;
int try_enter(gate *g) TRY_ACQUIRE(1, g) {
    pthread_mutex_lock(&g->mutex);
    if (!g->closed) return 1;
    pthread_mutex_unlock(&g->mutex);
    return 0;
}
void leave(gate *g) RELEASE(g) { pthread_mutex_unlock(&g->mutex); }
gate one;
int total GUARDED_BY(one);`;
    const body = "if (try_enter(&one)) { total++; leave(&one); }\nLOCKED(one.mutex, total++);";
    assert.deepEqual(await findingsOf(twice(declarations, body)), []);
  });

  it("let a wrapper give its lock another name", async () => {
    const declarations = `${MACROS}
extern struct role graph;
pthread_mutex_t mutex;
void lock_graph(void) ACQUIRE(graph) { pthread_mutex_lock(&mutex); }
void unlock_graph(void) RELEASE(graph) { pthread_mutex_unlock(&mutex); }
int edges GUARDED_BY(graph);`;
    await expectBreaches(program(declarations, "lock_graph(); edges++; unlock_graph();\nedges++; // breach"));
  });

  it("tell a requirement for writing from one for reading", async () => {
    const declarations = `${GATES}\nvoid change(void) REQUIRES(one) {}\nvoid look(void) REQUIRES_SHARED(one) {}`;
    await expectBreaches(program(declarations, "peek(&one);\nlook();\nchange(); // breach\nleave(&one);"));
  });

  it("follow edits", async () => {
    const text = twice(`${GATES}\nint total;`, "enter(&one); total++; leave(&one);");
    const root = project({ "a.c": text });
    const workspace = await Workspace.open({ root });
    const subjectsWith = async (edited) => {
      workspace.setText(join(root, "a.c"), edited);
      return (await workspace.check()).findings.map(({ subject }) => subject);
    };
    assert.deepEqual(await subjectsWith(text), []);
    assert.deepEqual(await subjectsWith(text.replace("g) ACQUIRE(g)", "g) ACQUIRE_SHARED(g)")), ["total"]);
    assert.deepEqual(await subjectsWith(`\n${text}`), []);
  });

  it("are read past one that is half typed, and past macros that multiply", async () => {
    const layers = [1, 2, 3, 4, 5].map((n) => `#define A${n}(x) ${`A${n - 1}(x) `.repeat(100)}`).join("\n");
    const skipped = `#if 0\nint half GUARDED_BY(one;\nint ${"many A4(one) ".repeat(30_000)};\n#endif`;
    const declarations = `${GATES}\n#define A0(x) GUARDED_BY(x)\n${layers}\n${skipped}\nint total GUARDED_BY(one);`;
    await expectBreaches(program(declarations, "total++; // breach"));
  });

  it("are not seen in ordinary functions of the same name", async () => {
    const declarations = "void unlock_function(int *which) {}\nvoid helper(int *which) { unlock_function(which); }";
    assert.deepEqual(await findingsOf(program(declarations, "int n;\nhelper(&n);\nunlock_function(&n);")), []);
  });
});
