import { assertFix, assertRefusal, mainOf } from "./support";

const PRELUDE = `#include <pthread.h>
#include <stdio.h>
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static long n;
void *careful(void *arg) {
    pthread_mutex_lock(&m);
    n += 2;
    pthread_mutex_unlock(&m);
    return arg;
}
`;

/** `n` is guarded by `m` except in `body`, where LOCK and UNLOCK abbreviate the calls. */
function careless(body, helpers = "") {
  const text = `${PRELUDE}${helpers}void *careless(void *arg) {${body}    return arg;\n}\n${mainOf("careful", "careless")}`;
  return text.replace(/\bUNLOCK\b/g, "pthread_mutex_unlock(&m)").replace(/\bLOCK\b/g, "pthread_mutex_lock(&m)");
}
const guards = (body, helpers?) => () => assertFix("data-race", undefined, careless(body, helpers));
const refuses = (reason, body, helpers?) => () =>
  assertRefusal("data-race", undefined, reason, careless(body, helpers));

describe("fixes of data-race", function () {
  this.timeout(60_000);

  it(
    "adds braces, and keeps comments and the else",
    guards(`
-    if (puts("?")) n++; // one more
-    else
+    if (puts("?")) {
+        LOCK;
+        n++; // one more
+        UNLOCK;
+    } else
        puts("none");
`),
  );

  it("takes the inner of two locks that guard equally well", () =>
    assertFix(
      "data-race",
      undefined,
      `#include <pthread.h>
static pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
static long n;
void *careful(void *arg) {
    pthread_mutex_lock(&a);
    pthread_mutex_lock(&b);
    n += 2;
    pthread_mutex_unlock(&b);
    pthread_mutex_unlock(&a);
    return arg;
}
void *careless(void *arg) {
+    pthread_mutex_lock(&b);
    n++;
+    pthread_mutex_unlock(&b);
    return arg;
}
${mainOf("careful", "careless")}`,
    ));

  it(
    "keeps a read with the update that uses it",
    guards(`
+    LOCK;
    long old = n;
    long next = old * 3;
    n = next;
+    UNLOCK;
    puts("done");
`),
  );

  it(
    "keeps a check with its update, by growing the section that follows",
    guards(`
+    LOCK;
-    if (n > 9)
+    if (n > 9) {
+        UNLOCK;
        return 0;
+    }
-    LOCK;
    n++;
    UNLOCK;
`),
  );

  it(
    "swallows the section of a double check",
    guards(`
+    LOCK;
    if (n == 0) {
-        LOCK;
        if (n == 0)
            n = 1;
-        UNLOCK;
    }
+    UNLOCK;
`),
  );

  it(
    "holds no lock over a branch that does not need it",
    guards(`
-    if (n & 4)
+    LOCK;
+    int n_test = (n & 4) != 0;
+    UNLOCK;
+    if (n_test)
        puts("four");
`),
  );

  it(
    "tests an else-if only when it is reached",
    guards(`
    if (arg)
        puts("given");
-    else if (n > 1)
-        puts("many");
+    else {
+        LOCK;
+        int n_test = n > 1;
+        UNLOCK;
+        if (n_test)
+            puts("many");
+    }
`),
  );

  it(
    "lets go of the lock in each turn of a polling loop",
    guards(`
-    while (!n);
+    for (;;) {
+        LOCK;
+        int keep_going = !n;
+        UNLOCK;
+        if (!keep_going)
+            break;
+    }
`),
  );

  it(
    "keeps a loop's test with the update in its body",
    guards(`
-    while (n > 0) {
+    for (;;) {
+        LOCK;
+        if (!(n > 0)) {
+            UNLOCK;
+            break;
+        }
        n--;
+        UNLOCK;
        puts("took one");
    }
`),
  );

  it(
    "guards the start of a for, the test of a do and the value of a switch",
    guards(`
-    for (long i = n; i < 3; i++)
+    LOCK;
+    long first_i = n;
+    UNLOCK;
+    for (long i = first_i; i < 3; i++)
        puts("turn");
+    int keep_going;
    do {
        puts("again");
-    } while (n < 1);
+    } while (LOCK, keep_going = n < 1, UNLOCK, keep_going);
-    switch (n) {
+    LOCK;
+    long n_now = n;
+    UNLOCK;
+    switch (n_now) {
    case 2:
        puts("two");
    }
`),
  );

  it(
    "guards the start of a for that is one macro",
    guards(
      `
    long i;
-    for (FROM_N; i < 3; i++)
+    LOCK;
+    FROM_N;
+    UNLOCK;
+    for (; i < 3; i++)
        puts("turn");
`,
      "#define FROM_N i = n\n",
    ),
  );

  it(
    "computes a returned value before it unlocks",
    guards(
      "\n    puts(name());\n",
      `static const char *name(void) {
-    return n ? "some" : "none";
+    LOCK;
+    const char *result = n ? "some" : "none";
+    UNLOCK;
+    return result;
}
`,
    ),
  );

  it(
    "locks in the caller where the function is also called with the lock",
    guards(
      `
    LOCK;
    bump();
    UNLOCK;
    puts("between");
+    LOCK;
    bump();
+    UNLOCK;
`,
      "static void bump(void) { n++; }\n",
    ),
  );

  it(
    "guards a macro's invocation, and reads past branches that are not compiled",
    guards(
      `
#if 0
    if (broken) {
#endif
    TWICE(i) {
+        LOCK;
        BUMP();
+        UNLOCK;
    }
`,
      "#define BUMP() do { n++; } while (0)\n#define TWICE(i) for (int i = 0; i < 2; i++)\n",
    ),
  );

  it(
    "refuses a macro that returns",
    refuses(/a macro at a\.c:\d+ returns/, "\n    REQUIRE(n > 0);\n", "#define REQUIRE(c) if (!(c)) return 0\n"),
  );

  it(
    "refuses to hold the lock over a join between a check and its update",
    refuses(
      /held across a join/,
      `
    if (n == 0) {
        pthread_t thread;
        pthread_create(&thread, 0, careful, 0);
        pthread_join(thread, 0);
        n = 1;
    }
`,
    ),
  );

  it(
    "does not part a check from an update in a callee that locks for itself",
    refuses(
      /self-deadlock|cannot/,
      `
    if (n < 9)
        careful(0);
`,
    ),
  );

  it("finds the lock from the object, and uses the wrapper that takes the object", () =>
    assertFix(
      "data-race",
      undefined,
      `#include <pthread.h>
struct queue { pthread_mutex_t lock; int length; };
static struct queue one = {PTHREAD_MUTEX_INITIALIZER}, two = {PTHREAD_MUTEX_INITIALIZER};
static void hold(struct queue *q) { pthread_mutex_lock(&q->lock); }
static void drop(struct queue *q) { pthread_mutex_unlock(&q->lock); }
static void push(struct queue *q) { hold(q); q->length++; drop(q); }
static void pop(struct queue *from) {
+    hold(from);
    from->length--;
+    drop(from);
}
void *work(void *arg) { push(&one); push(&two); pop(&one); pop(&two); return arg; }
${mainOf("work", "work")}`,
    ));

  it("makes a lone flag atomic, apart from its neighbours and in its header too", () =>
    assertFix("data-race", undefined, {
      "flags.h": "-extern int stop;\n+extern _Atomic int stop;\n",
      "a.c": `#include <pthread.h>
#include "flags.h"
-int other, stop = 0, last; /* state */
+int other, last; /* state */
+_Atomic int stop = 0;
void *quit(void *arg) { stop = 1; return arg; }
void *spin(void *arg) { while (!stop) {} return arg; }
${mainOf("quit", "spin")}`,
    }));

  for (const update of ["n = n + 1;", "if (n < 5) n++;", "int old = n; n = old + 1;"]) {
    const source = `#include <pthread.h>\nint n;\nvoid *work(void *arg) { ${update} return arg; }\n${mainOf("work", "work")}`;
    it(`does not make ${update} atomic`, () =>
      assertRefusal("data-race", "make-atomic", /rests on a separate read/, source));
  }

  it("introduces a lock beside the data, in a file with tabs and CRLF", () => {
    const source = `#include <pthread.h>
static double totalTime; /* seconds */
+static pthread_mutex_t totalTimeLock = PTHREAD_MUTEX_INITIALIZER;
static int other;
void *work(void *arg) {
-\tfor (int i = 0; i < 3; i++)
+\tfor (int i = 0; i < 3; i++) {
+\t\tpthread_mutex_lock(&totalTimeLock);
\t\ttotalTime += i;
+\t\tpthread_mutex_unlock(&totalTimeLock);
+\t}
\treturn arg;
}
${mainOf("work", "work").replaceAll("    ", "\t")}`;
    return assertFix("data-race", undefined, source.replaceAll("\n", "\r\n"));
  });

  it("takes up an idle lock that is named after the data, past a macro without a semicolon", () =>
    assertFix(
      "data-race",
      undefined,
      `#include <pthread.h>
#define DECLARE_LOCALS int step = 1;
static pthread_mutex_t sum_lock = PTHREAD_MUTEX_INITIALIZER;
static double sum;
void *work(void *arg) {
    DECLARE_LOCALS
+    pthread_mutex_lock(&sum_lock);
    sum += step;
+    pthread_mutex_unlock(&sum_lock);
    return arg;
}
${mainOf("work", "work")}`,
    ));

  it("adds the include that a new lock needs", () =>
    assertFix("data-race", "new-lock", {
      "sum.c": `#include <math.h>
+#include <pthread.h>
#include <stdio.h>
static double sum;
+static pthread_mutex_t sum_lock = PTHREAD_MUTEX_INITIALIZER;
void *work(void *arg) {
+    pthread_mutex_lock(&sum_lock);
    sum += 1;
+    pthread_mutex_unlock(&sum_lock);
    return arg;
}
`,
      "main.c": `#include <pthread.h>\nvoid *work(void *);\n${mainOf("work", "work")}`,
    }));

  it("includes no header in a file that has been preprocessed", () =>
    assertRefusal(
      "data-race",
      "new-lock",
      /would clash/,
      `typedef unsigned long pthread_t;
int pthread_create(pthread_t *, void *, void *(*)(void *), void *), pthread_join(pthread_t, void **);
double sum;
void *work(void *arg) { sum += 1; return arg; }
${mainOf("work", "work")}`,
    ));

  it("uses C11's mutex in a program of C11 threads", () =>
    assertFix(
      "data-race",
      undefined,
      `#include <threads.h>
static double sum;
+static mtx_t sum_lock;
static int work(void *arg) {
+    mtx_lock(&sum_lock);
    sum += 1;
+    mtx_unlock(&sum_lock);
    return 0;
}
int main(void) {
+    mtx_init(&sum_lock, mtx_plain);
    thrd_t thread;
    thrd_create(&thread, work, 0);
    work(0);
    thrd_join(thread, 0);
}
`,
    ));

  it("takes no lock in a signal handler", () =>
    assertRefusal(
      "data-race",
      "new-lock",
      /signal handler/,
      `#include <pthread.h>
#include <signal.h>
static double level;
static void handle(int number) { level = number; }
void *work(void *arg) { level += 1; return arg; }
${mainOf("work").replace("{", "{ signal(SIGINT, handle);")}`,
    ));

  it("does not take a lock for the cure of a use after free", () =>
    assertRefusal(
      "data-race",
      undefined,
      /life starts or ends/,
      `#include <pthread.h>
#include <stdlib.h>
void *work(void *arg) { *(int *)arg = 1; return 0; }
int main(void) {
    pthread_t thread;
    int *block = malloc(sizeof *block);
    pthread_create(&thread, 0, work, block);
    free(block);
    pthread_join(thread, 0);
}
`,
    ));

  it("suppresses with a comment that asks for the reason", () =>
    assertFix(
      "data-race",
      "suppress",
      careless(`
+    // locksight: ignore data-race -- TODO: say why this is safe
    n++;
`),
    ));
});
