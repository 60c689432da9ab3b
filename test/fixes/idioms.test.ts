import { assertFix, assertRefusal, mainOf } from "./support";

const HEAD = "#include <pthread.h>\n#include <stdlib.h>\n";
const TWICE = mainOf("work", "work");
const fixes = (source) => () => assertFix("data-race", undefined, source);
const refuses = (kind, reason, source) => () => assertRefusal("data-race", kind, reason, source);

/** Two threads run `work` on what `make` returns. */
const SHARING = `int main(void) {
    pthread_t one, other;
    struct job *job = make();
    pthread_create(&one, 0, work, job);
    pthread_create(&other, 0, work, job);
    pthread_join(one, 0);
    pthread_join(other, 0);
    drop(job);
}
`;

describe("fixes of data-race in the usual idioms", function () {
  this.timeout(60_000);

  describe("atomics", () => {
    it(
      "makes a member atomic, and keeps the order of the members",
      fixes(`${HEAD}struct settings {
-    int port, verbose, threads;
+    int port;
+    _Atomic int verbose;
+    int threads;
};
struct other { int verbose; };
static struct settings settings = {80, 0, 4};
void *work(void *arg) { settings.verbose = 2; return arg; }
${TWICE}`),
    );

    it(
      "uses C11's typedefs where the project does",
      fixes(`${HEAD}#include <stdatomic.h>
static atomic_bool stop;
-static unsigned long hits;
+static atomic_ulong hits;
void *work(void *arg) { hits++; stop = 1; return arg; }
${TWICE}`),
    );

    it(
      "uses the project's macros for the built-ins",
      fixes(`${HEAD}#define load_relaxed(p) __atomic_load_n(p, __ATOMIC_RELAXED)
#define store_relaxed(p, v) __atomic_store_n(p, v, __ATOMIC_RELAXED)
static int old, level;
void *work(void *arg) {
    store_relaxed(&old, load_relaxed(&old) | 1);
-    level = 3;
+    store_relaxed(&level, 3);
    return arg;
}
-void *look(void *arg) { return level ? arg : 0; }
+void *look(void *arg) { return load_relaxed(&level) ? arg : 0; }
${mainOf("work", "look")}`),
    );

    it(
      "counts in the elements of an array with built-ins",
      fixes(`${HEAD}#include <unistd.h>
static unsigned sizes[8];
-void *work(void *arg) { sizes[getpid() % 8]++; return arg; }
+void *work(void *arg) { __atomic_fetch_add(&sizes[getpid() % 8], 1, __ATOMIC_SEQ_CST); return arg; }
${TWICE}`),
    );

    it(
      "makes one step of a count and its test",
      fixes(`${HEAD}#include <stdio.h>
-static int users = 2;
+static _Atomic int users = 2;
void *work(void *arg) {
-    users--;
-    if (users == 0)
+    if (--users == 0)
        puts("last");
    return arg;
}
${TWICE}`),
    );

    it(
      "lets two threads both note that a system call is missing",
      fixes(`#include <errno.h>
#include <pthread.h>
#include <unistd.h>
-static int no_sync;
+static _Atomic int no_sync;
void *work(void *arg) {
    if (!no_sync) {
        if (fdatasync(1) < 0 && errno == ENOSYS)
            no_sync = 1;
    }
    return arg;
}
${TWICE}`),
    );

    it(
      "keeps the type of a member whose address is taken",
      fixes(`${HEAD}static struct { int hits; } stats;
int *where(void) { return &stats.hits; }
-void *work(void *arg) { stats.hits++; return arg; }
+void *work(void *arg) { __atomic_fetch_add(&stats.hits, 1, __ATOMIC_SEQ_CST); return arg; }
${TWICE}`),
    );
  });

  describe("a lock in the object", () => {
    it(
      "is a new member, with its init and destroy",
      fixes(`${HEAD}#include <string.h>
struct job {
    double total; /* so far */
+    pthread_mutex_t lock;
    char name[];
};
static struct job *make(void) {
    struct job *job = malloc(sizeof *job + 8);
    if (!job)
        abort();
    memset(job, 0, sizeof *job);
+    pthread_mutex_init(&job->lock, NULL);
    return job;
}
static void drop(struct job *job) {
+    if (job)
+        pthread_mutex_destroy(&job->lock);
    free(job);
}
static void *work(void *arg) {
    struct job *job = arg;
+    pthread_mutex_lock(&job->lock);
    job->total += 1;
+    pthread_mutex_unlock(&job->lock);
    return 0;
}
${SHARING}`),
    );

    const JOB = `${HEAD}struct job { double total; };
static void drop(struct job *job) { free(job); }
static void *work(void *arg) { struct job *job = arg; job->total += 1; return 0; }
`;
    it(
      "is not added where an allocation makes several objects, and no global stands in",
      refuses(
        undefined,
        /may be of several/,
        `${JOB}static struct job *make(void) { struct job *all = calloc(4, sizeof *all); return all; }\n${SHARING}`,
      ),
    );

    it(
      "is not added over an array that stripes guard",
      refuses(
        "new-lock",
        /stripes/,
        `${HEAD}pthread_mutex_t stripes[4];
int *slots;
static void *one(void *arg) { long i = (long)arg + rand(); pthread_mutex_lock(&stripes[i]); slots[i]++; pthread_mutex_unlock(&stripes[i]); return 0; }
static void *two(void *arg) { long i = rand(), j = rand(); pthread_mutex_lock(&stripes[i]); slots[j]++; pthread_mutex_unlock(&stripes[i]); return 0; }
${mainOf("one", "two").replace("{\n", "{\n    slots = calloc(4, sizeof *slots);\n")}`,
      ),
    );

    it(
      "is not added where whole objects are copied",
      refuses(
        undefined,
        /overwritten at a\.c:7/,
        `${JOB}static struct job *make(void) { struct job *job = calloc(1, sizeof *job); return job; }
void copy(struct job *to, struct job *from) { *to = *from; }
${SHARING}`,
      ),
    );

    it(
      "is named as the function itself names it",
      fixes(`${HEAD}struct timer { pthread_mutex_t mutex; double due; int count; } the_timer;
static void *schedule(void *arg) {
    struct timer *timer = &the_timer;
+    pthread_mutex_lock(&timer->mutex);
    the_timer.due = 1;
-    pthread_mutex_lock(&timer->mutex);
    timer->count++;
    pthread_mutex_unlock(&timer->mutex);
    return arg;
}
static void *fire(void *arg) {
    struct timer *own = &the_timer;
    pthread_mutex_lock(&own->mutex);
    own->due += 1;
    pthread_mutex_unlock(&own->mutex);
    return arg;
}
${mainOf("schedule", "fire")}`),
    );

    it(
      "is the one that it has, through the project's wrapper",
      fixes(`${HEAD}struct latch { pthread_mutex_t mutex; };
static void take(struct latch *l) { pthread_mutex_lock(&l->mutex); }
static void give(struct latch *l) { pthread_mutex_unlock(&l->mutex); }
struct job { struct latch latch; int steps; double total; };
static struct job *make(void) { return calloc(1, sizeof(struct job)); }
static void drop(struct job *job) { free(job); }
static void add(struct job *j) {
+    take(&j->latch);
    j->total += 1;
+    give(&j->latch);
}
static void *work(void *arg) {
    struct job *job = arg;
    take(&job->latch);
    job->steps++;
    give(&job->latch);
    add(job);
    return 0;
}
${SHARING}`),
    );

    it(
      "is found from the function's one pointer to the owner",
      fixes(`${HEAD}struct queue { int length; };
struct job { pthread_mutex_t lock; struct queue *queue; };
static struct job *make(void) { struct job *job = calloc(1, sizeof *job); job->queue = calloc(1, sizeof *job->queue); return job; }
static void drop(struct job *job) { free(job); }
static void push(struct job *job, struct queue *queue) {
    pthread_mutex_lock(&job->lock);
    queue->length++;
    pthread_mutex_unlock(&job->lock);
}
static void flush(struct job *owner, struct queue *queue) {
+    pthread_mutex_lock(&owner->lock);
    queue->length = 0;
+    pthread_mutex_unlock(&owner->lock);
}
static void *work(void *arg) { struct job *job = arg; push(job, job->queue); flush(job, job->queue); return 0; }
${SHARING}`),
    );
  });

  it(
    "holds the lock for all of a walk over a list",
    fixes(`${HEAD}#define EACH(item) for (item = head; item; item = item->next)
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct item { struct item *next; } *head;
void *push(void *arg) {
    struct item *item = malloc(sizeof *item);
    pthread_mutex_lock(&lock);
    item->next = head;
    head = item;
    pthread_mutex_unlock(&lock);
    return arg;
}
void *count(void *arg) {
    struct item *item;
    long length = 0;
+    pthread_mutex_lock(&lock);
    EACH(item) {
        length++;
    }
+    pthread_mutex_unlock(&lock);
    return (void *)length;
}
${mainOf("push", "count")}`),
  );

  it(
    "adds no second lock to data that has one",
    refuses(
      "new-lock",
      /most of its writes hold lock/,
      `${HEAD}static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static double sum;
void *work(void *arg) { pthread_mutex_lock(&lock); sum += 1; pthread_mutex_unlock(&lock); return sum > 1 ? arg : 0; }
${TWICE}`,
    ),
  );

  it(
    "copies a value before the unlock, and keeps the callback outside the lock",
    fixes(`${HEAD}static struct { pthread_mutex_t lock; short events; } watch = {PTHREAD_MUTEX_INITIALIZER};
static void notify(short what) { if (what < 0) abort(); }
void *work(void *arg) {
    pthread_mutex_lock(&watch.lock);
    watch.events++;
+    short events = watch.events;
    pthread_mutex_unlock(&watch.lock);
-    notify(watch.events);
+    notify(events);
    return arg;
}
${TWICE}`),
  );

  describe("set-up by the first caller", () => {
    it(
      "runs once, in place of its flag",
      fixes(`${HEAD}static int squares[8];
-static int squares_ready;
+static pthread_once_t squares_once = PTHREAD_ONCE_INIT;
+
+static void set_up_squares(void) {
+    /* Small enough to keep. */
+    for (int i = 0; i < 8; i++)
+        squares[i] = i * i;
+}
+
/* Looks it up. */
static int square(int n) {
-    if (!squares_ready) {
-        /* Small enough to keep. */
-        for (int i = 0; i < 8; i++)
-            squares[i] = i * i;
-        squares_ready = 1;
-    }
+    pthread_once(&squares_once, set_up_squares);
    return squares[n];
}
void *work(void *arg) { return square(2) ? arg : 0; }
${TWICE}`),
    );

    const lazy = (more) => `${HEAD}static char *table;
static char *get(int size) {
    if (table == NULL) {
        table = malloc(${more.size ?? 8});
    }
    return table;
}
${more.reset ?? ""}void *work(void *arg) { return get(1); }
${TWICE}`;
    it("stays where it needs an argument", refuses("run-once", /needs size/, lazy({ size: "size" })));
    it(
      "stays where it can be undone",
      refuses("run-once", /also set elsewhere/, lazy({ reset: "void reset(void) { table = 0; }\n" })),
    );
  });

  describe("a function with hidden state", () => {
    it(
      "gives way to its reentrant twin",
      fixes(`#include <pthread.h>
#include <stdio.h>
#include <time.h>
void *work(void *arg) {
+    struct tm tm_buffer;
    time_t now = time(0);
-    struct tm *parts = localtime(&now);
+    struct tm *parts = localtime_r(&now, &tm_buffer);
    printf("%d", parts->tm_hour);
    return arg;
}
${TWICE}`),
    );

    it(
      "keeps strtok's position in the function",
      fixes(`#include <pthread.h>
#include <string.h>
void *work(void *arg) {
+    char *saveptr;
    char line[] = "a b";
-    for (char *word = strtok(line, " "); word; word = strtok(NULL, " "))
+    for (char *word = strtok_r(line, " ", &saveptr); word; word = strtok_r(NULL, " ", &saveptr))
        *word = 0;
    return arg;
}
${TWICE}`),
    );

    it(
      "stays where its result is returned",
      refuses(
        "reentrant",
        /outlives stamp/,
        `#include <pthread.h>
#include <time.h>
static char *stamp(void) { time_t now = 0; return ctime(&now); }
void *work(void *arg) { return *stamp() ? arg : 0; }
${TWICE}`,
      ),
    );
  });

  describe("data that is filled in after its thread starts", () => {
    const late = (body) => `${HEAD}#include <unistd.h>
static int limit;
static void *work(void *arg) { return limit ? arg : 0; }
int main(void) {
    pthread_t thread;${body}    pthread_join(thread, 0);
}
`;
    it(
      "is stored first",
      fixes(
        late(`
+    limit = 5;
    pthread_create(&thread, 0, work, 0);
-    limit = 5;
`),
      ),
    );

    it(
      "lets the start wait where the store cannot move",
      fixes(
        late(`
-    pthread_create(&thread, 0, work, 0);
    if (getenv("LIMIT"))
        limit = 5;
+    pthread_create(&thread, 0, work, 0);
`),
      ),
    );

    it(
      "does not let the start pass a use of its handle",
      refuses(
        "start-later",
        /may need the thread/,
        late("\n    pthread_create(&thread, 0, work, 0);\n    pthread_setschedprio(thread, 1);\n    limit = 5;\n"),
      ),
    );

    it(
      "stays behind a pause, as it is then a message to the thread",
      refuses(
        "start-later",
        /not filled in just after/,
        late("\n    pthread_create(&thread, 0, work, 0);\n    sleep(1);\n    limit = 5;\n"),
      ),
    );
  });
});

describe("a read before the one-time set-up", () => {
  it("gets the call moved above it", () =>
    assertFix(
      "data-race",
      undefined,
      `${HEAD}static pthread_once_t once = PTHREAD_ONCE_INIT;
static long limit;
static void load(void) { limit = 250; }
static void *work(void *arg) {
+    pthread_once(&once, load);
    long seen = limit;
-    pthread_once(&once, load);
    return (void *)seen;
}
${mainOf("work", "work")}`,
    ));
});

describe("a cycle through a function that takes two locks", () => {
  it("gets a gate, which is not taken through that function", () =>
    assertFix(
      "lock-order",
      undefined,
      `${HEAD}static pthread_mutex_t a, b;
static void take(pthread_mutex_t *m) { pthread_mutex_lock(m); }
static void give(pthread_mutex_t *m) { pthread_mutex_unlock(m); }
+static pthread_mutex_t a_b_gate = PTHREAD_MUTEX_INITIALIZER;
+
static void both(pthread_mutex_t *first, pthread_mutex_t *second) {
+    pthread_mutex_lock(&a_b_gate);
    take(first);
    take(second);
+    pthread_mutex_unlock(&a_b_gate);
}
static void *one(void *arg) { both(&a, &b); give(&b); give(&a); return arg; }
static void *two(void *arg) { both(&b, &a); give(&b); give(&a); return arg; }
${mainOf("one", "two")}`,
    ));
});
