import { assertFix, assertRefusal, mainOf } from "./support";

/** LOCK and UNLOCK abbreviate the calls on `m`. */
function program(text, main = mainOf("work", "work")) {
  const whole = `#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t c = PTHREAD_COND_INITIALIZER;
int n, k;${text}${main}`;
  return whole.replace(/\bUNLOCK\b/g, "pthread_mutex_unlock(&m)").replace(/\bLOCK\b/g, "pthread_mutex_lock(&m)");
}
const fixes = (code, text, main?) => () => assertFix(code, undefined, program(text, main));
const refuses = (code, kind, reason, text, main?) => () => assertRefusal(code, kind, reason, program(text, main));

const FORWARD = `
void *forward(void *arg) {
    LOCK;
    n++;
    pthread_mutex_lock(&other);
    k++;
    pthread_mutex_unlock(&other);
    UNLOCK;
    return arg;
}`;
const BOTH_WAYS = mainOf("forward", "backward");

describe("fixes of hangs and misuse", function () {
  this.timeout(60_000);

  describe("lock-order", () => {
    it(
      "takes the inner lock first, and releases it on every exit",
      fixes(
        "lock-order",
        `${FORWARD}
void *backward(void *arg) {
+    LOCK;
    pthread_mutex_lock(&other);
    if (k > 3) {
        pthread_mutex_unlock(&other);
+        UNLOCK;
        return 0;
    }
-    LOCK;
    n--;
-    UNLOCK;
    pthread_mutex_unlock(&other);
+    UNLOCK;
    return arg;
}
`,
        BOTH_WAYS,
      ),
    );

    const USUAL = FORWARD.replace("forward", "often").concat(FORWARD);
    const COUNT = "\nstatic void count(void) { LOCK; n++; UNLOCK; }";
    it(
      "releases the outer lock before a call at the end of its section",
      fixes(
        "lock-order",
        `${USUAL}${COUNT}
void *backward(void *arg) {
    pthread_mutex_lock(&other);
    k--;
+    pthread_mutex_unlock(&other);
    count();
-    pthread_mutex_unlock(&other);
    return arg;
}
`,
        BOTH_WAYS,
      ),
    );

    it(
      "takes no loop out of a section along with its call",
      refuses(
        "lock-order",
        "shrink-section",
        /in the middle of its section/,
        `${USUAL}${COUNT}
void *backward(void *arg) {
    pthread_mutex_lock(&other);
    while (getpid() < 0)
        count();
    pthread_mutex_unlock(&other);
    return arg;
}
`,
        BOTH_WAYS,
      ),
    );

    it(
      "keeps the outer lock for a callee that needs it",
      refuses(
        "lock-order",
        "shrink-section",
        /new data-race: k/,
        `${FORWARD}
static void count(void) { k++; LOCK; n++; UNLOCK; }
void *backward(void *arg) {
    pthread_mutex_lock(&other);
    k--;
    count();
    pthread_mutex_unlock(&other);
    return arg;
}
`,
        BOTH_WAYS,
      ),
    );
  });

  describe("self-deadlock", () => {
    it(
      "turns a lock that ends a section into an unlock",
      fixes(
        "self-deadlock",
        "\nvoid *work(void *arg) {\n    LOCK;\n    n++;\n-    LOCK;\n+    UNLOCK;\n    return arg;\n}\n",
      ),
    );

    it(
      "drops a second lock at an error label",
      fixes(
        "self-deadlock",
        `
void *work(void *arg) {
    LOCK;
    if (n++ > 3)
        goto failed;
    UNLOCK;
    return arg;
failed:
-    LOCK;
    k++;
    UNLOCK;
    return 0;
}
`,
      ),
    );

    it(
      "leaves the locking to the callers where all of them hold the lock",
      fixes(
        "self-deadlock",
        `
static void count(void) {
-    LOCK;
    n++;
-    UNLOCK;
}
void *work(void *arg) { LOCK; count(); k++; UNLOCK; return arg; }
`,
      ),
    );

    it(
      "splits off a twin where only some callers hold it",
      fixes(
        "self-deadlock",
        `
-int count(int step) {
+static int count_locked(int step) {
    int sum = 0;
-    LOCK;
    sum = n += step;
-    UNLOCK;
    return sum;
}
+
+int count(int step) {
+    LOCK;
+    int result = count_locked(step);
+    UNLOCK;
+    return result;
+}
-void *work(void *arg) { count(1); LOCK; k += count(2); UNLOCK; return arg; }
+void *work(void *arg) { count(1); LOCK; k += count_locked(2); UNLOCK; return arg; }
`,
      ),
    );

    it(
      "calls the twin that there is",
      fixes(
        "self-deadlock",
        `
static void add(int step) { n += step; }
void count(int step) { LOCK; add(step); UNLOCK; }
-void *work(void *arg) { count(1); LOCK; count(2); k++; UNLOCK; return arg; }
+void *work(void *arg) { count(1); LOCK; add(2); k++; UNLOCK; return arg; }
`,
      ),
    );

    it(
      "lets go around a call that takes the lock further down",
      fixes(
        "self-deadlock",
        `
static void count(void) { LOCK; n++; UNLOCK; }
static void report(void) { count(); }
void *work(void *arg) {
    report();
    LOCK;
    k++;
+    UNLOCK;
    report();
+    LOCK;
    k--;
    UNLOCK;
    return arg;
}
`,
      ),
    );
  });

  describe("bad-unlock", () => {
    it(
      "removes a second unlock",
      fixes(
        "bad-unlock",
        "\nvoid *work(void *arg) {\n    LOCK;\n    n++;\n    UNLOCK;\n    if (!arg) {\n-        UNLOCK;\n        return 0;\n    }\n    return arg;\n}\n",
      ),
    );

    it(
      "removes the first where other paths need the second",
      fixes(
        "bad-unlock",
        "\nvoid *work(void *arg) {\n    LOCK;\n    if (n++ > 3) {\n        k++;\n-        UNLOCK;\n    }\n    UNLOCK;\n    return arg;\n}\n",
      ),
    );
  });

  const WAITER = "\nvoid *work(void *arg) { LOCK; while (!n) pthread_cond_wait(&c, &m); UNLOCK; return arg; }";

  describe("blocked-forever", () => {
    it(
      "joins before it takes the lock",
      fixes(
        "blocked-forever",
        "\nvoid *work(void *arg) { LOCK; n++; UNLOCK; return arg; }\n",
        `int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, work, 0);
-    LOCK;
    pthread_join(thread, 0);
+    LOCK;
    n = 0;
    UNLOCK;
}
`,
      ),
    );

    it(
      "sets the flag and signals under the waiter's mutex",
      fixes(
        "blocked-forever",
        `${WAITER}
void *stop(void *arg) {
+    LOCK;
    n = 1;
    pthread_cond_signal(&c);
+    UNLOCK;
    return arg;
}
`,
        mainOf("work", "stop"),
      ),
    );
  });

  describe("unlooped-wait", () => {
    const taker = (wait) => `
void *give(void *arg) { LOCK; n += 2; pthread_cond_broadcast(&c); UNLOCK; return arg; }
void *work(void *arg) {
    LOCK;
${wait}
    n--;
    UNLOCK;
    return arg;
}
`;
    const main = mainOf("work", "work", "give");
    it(
      "waits in a loop",
      fixes("unlooped-wait", taker("-    if (n == 0)\n+    while (n == 0)\n        pthread_cond_wait(&c, &m);"), main),
    );
    it(
      "leaves an if with an else",
      refuses(
        "unlooped-wait",
        undefined,
        /has an else/,
        taker("    if (n == 0) pthread_cond_wait(&c, &m); else k++;"),
        main,
      ),
    );
  });

  it(
    "keeps the lock from a check to its update",
    fixes(
      "stale-check",
      `
void *work(void *arg) {
    LOCK;
    int room = n < 1;
-    UNLOCK;
-    if (!room)
+    if (!room) {
+        UNLOCK;
        return 0;
-    LOCK;
+    }
    n++;
    UNLOCK;
    return arg;
}
`,
    ),
  );

  describe("lock-lifetime", () => {
    it(
      "unlocks before the destroy",
      fixes(
        "lock-lifetime",
        "\nvoid *work(void *arg) { LOCK; n++; UNLOCK; return arg; }\n",
        mainOf("work").replace(
          "    return 0;",
          "    LOCK;\n    n = 0;\n+    UNLOCK;\n    pthread_mutex_destroy(&m);\n-    UNLOCK;\n    return 0;",
        ),
      ),
    );

    it(
      "sets up a new lock in place of a copy",
      fixes(
        "lock-lifetime",
        `
struct route { pthread_mutex_t wire; };
void *work(void *arg) { LOCK; n++; UNLOCK; return arg; }
void *clone_route(void *arg) {
    struct route *to = malloc(sizeof *to);
-    to->wire = m;
+    pthread_mutex_init(&to->wire, NULL);
    return to;
}
`,
        mainOf("work", "clone_route"),
      ),
    );
  });

  it(
    "holds the child's lock across a fork",
    fixes(
      "fork-with-lock",
      `
void *work(void *arg) { LOCK; n++; UNLOCK; return arg; }
void *save(void *arg) {
-    if (fork() == 0) {
+    LOCK;
+    pid_t pid = fork();
+    UNLOCK;
+    if (pid == 0) {
        LOCK;
        _exit(n);
    }
    return arg;
}
`,
      mainOf("work", "save"),
    ),
  );
});
