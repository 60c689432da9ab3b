import { assertFix, assertRefusal, mainOf } from "./support";

const LOCKS = `#include <pthread.h>
static pthread_mutex_t in_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t out_lock = PTHREAD_MUTEX_INITIALIZER;
`;
const GATE = "+static pthread_mutex_t in_out_gate = PTHREAD_MUTEX_INITIALIZER;\n";
const FORWARD = `static int n;
void *forward(void *arg) {
+    pthread_mutex_lock(&in_out_gate);
    pthread_mutex_lock(&in_lock);
    pthread_mutex_lock(&out_lock);
    n++;
    pthread_mutex_unlock(&out_lock);
    pthread_mutex_unlock(&in_lock);
+    pthread_mutex_unlock(&in_out_gate);
    return arg;
}
`;
const UNCHANGED_FORWARD = FORWARD.replace(/^\+.*\n/gm, "");
const MAIN = mainOf("forward", "backward");

describe("fixes of lock-order", function () {
  this.timeout(60_000);

  it("releases the gate on every exit", () =>
    assertFix(
      "lock-order",
      "gate-lock",
      `${LOCKS}${GATE}${FORWARD}void *backward(void *arg) {
    for (int i = 0; i < 3; i++) {
+        pthread_mutex_lock(&in_out_gate);
        pthread_mutex_lock(&out_lock);
        if (n == 7) {
            pthread_mutex_unlock(&out_lock);
+            pthread_mutex_unlock(&in_out_gate);
            continue;
        }
        if (n == 8) {
            pthread_mutex_unlock(&out_lock);
+            pthread_mutex_unlock(&in_out_gate);
            goto done;
        }
        pthread_mutex_lock(&in_lock);
        n--;
        pthread_mutex_unlock(&in_lock);
        pthread_mutex_unlock(&out_lock);
+        pthread_mutex_unlock(&in_out_gate);
    }
done:
    return arg;
}
${MAIN}`,
    ));

  it("lets go of the gate before a wait", () =>
    assertFix(
      "lock-order",
      "gate-lock",
      `${LOCKS}${GATE}${FORWARD}static pthread_cond_t tick = PTHREAD_COND_INITIALIZER;
void *backward(void *arg) {
    struct timespec soon = {0, 1};
+    pthread_mutex_lock(&in_out_gate);
    pthread_mutex_lock(&out_lock);
    pthread_mutex_lock(&in_lock);
+    pthread_mutex_unlock(&in_out_gate);
    n--;
    pthread_mutex_unlock(&in_lock);
    pthread_cond_timedwait(&tick, &out_lock, &soon);
    pthread_mutex_unlock(&out_lock);
    return arg;
}
${MAIN}`,
    ));

  it("refuses a gate with a join between the two locks", () =>
    assertRefusal(
      "lock-order",
      "gate-lock",
      /held across a join at a\.c:18/,
      `${LOCKS}${UNCHANGED_FORWARD}void *helper(void *arg) { return arg; }
void *backward(void *arg) {
    pthread_t thread;
    pthread_mutex_lock(&out_lock);
    pthread_create(&thread, 0, helper, 0);
    pthread_join(thread, 0);
    pthread_mutex_lock(&in_lock);
    pthread_mutex_unlock(&in_lock);
    pthread_mutex_unlock(&out_lock);
    return arg;
}
${MAIN}`,
    ));

  it("refuses a gate that would close a new cycle", () =>
    assertRefusal(
      "lock-order",
      "gate-lock",
      /new lock-order.*outer_lock/,
      `${LOCKS}static pthread_mutex_t outer_lock = PTHREAD_MUTEX_INITIALIZER;
void *forward(void *arg) {
    pthread_mutex_lock(&outer_lock);
    pthread_mutex_lock(&in_lock);
    pthread_mutex_lock(&out_lock);
    pthread_mutex_unlock(&out_lock);
    pthread_mutex_unlock(&in_lock);
    pthread_mutex_unlock(&outer_lock);
    return arg;
}
void *backward(void *arg) {
    pthread_mutex_lock(&out_lock);
    pthread_mutex_lock(&outer_lock);
    pthread_mutex_unlock(&outer_lock);
    pthread_mutex_lock(&in_lock);
    pthread_mutex_unlock(&in_lock);
    pthread_mutex_unlock(&out_lock);
    return arg;
}
${MAIN}`,
    ));

  it("declares one gate for several files, and takes it through the project's macros", () => {
    const routine = (name, first, second) => `void *${name}(void *arg) {
+\tLOCK(&in_out_gate);
\tLOCK(&${first});
\tLOCK(&${second});
\tUNLOCK(&${second});
\tUNLOCK(&${first});
+\tUNLOCK(&in_out_gate);
\treturn arg;
}
`;
    return assertFix("lock-order", "gate-lock", {
      "locks.h": `#ifndef LOCKS_H
#define LOCKS_H
#include <pthread.h>
#define LOCK(m) pthread_mutex_lock(m)
#define UNLOCK(m) pthread_mutex_unlock(m)
extern pthread_mutex_t in_lock, out_lock;
+extern pthread_mutex_t in_out_gate;
void *forward(void *), *backward(void *);
#endif
`,
      "a.c": `#include "locks.h"\n${routine("forward", "in_lock", "out_lock")}`,
      "b.c": `#include "locks.h"\n${routine("backward", "out_lock", "in_lock")}`,
      "main.c": `#include "locks.h"
pthread_mutex_t in_lock = PTHREAD_MUTEX_INITIALIZER, out_lock = PTHREAD_MUTEX_INITIALIZER;
+pthread_mutex_t in_out_gate = PTHREAD_MUTEX_INITIALIZER;
${MAIN}`,
    });
  });

  it("prefers to swap the rarer order, unlocks included", () =>
    assertFix(
      "lock-order",
      undefined,
      `${LOCKS}void *backward(void *arg) {
-    pthread_mutex_lock(&out_lock);
    pthread_mutex_lock(&in_lock);
+    pthread_mutex_lock(&out_lock);
-    pthread_mutex_unlock(&in_lock);
    pthread_mutex_unlock(&out_lock);
+    pthread_mutex_unlock(&in_lock);
    return arg;
}
${UNCHANGED_FORWARD}${UNCHANGED_FORWARD.replace("forward", "again")}${mainOf("forward", "backward", "again")}`,
    ));

  it("takes two objects of one type in address order, with the file's braces", () =>
    assertFix(
      "lock-order",
      undefined,
      `#include <pthread.h>
+#include <stdint.h>
struct account { pthread_mutex_t lock; } one = {PTHREAD_MUTEX_INITIALIZER}, two = {PTHREAD_MUTEX_INITIALIZER};
static void move(struct account *from, struct account *to)
{
  if(from == to)
  {
    return;
  }
-  pthread_mutex_lock(&from->lock);
-  pthread_mutex_lock(&to->lock);
+  if((uintptr_t)from < (uintptr_t)to)
+  {
+    pthread_mutex_lock(&from->lock);
+    pthread_mutex_lock(&to->lock);
+  }
+  else
+  {
+    pthread_mutex_lock(&to->lock);
+    pthread_mutex_lock(&from->lock);
+  }
  pthread_mutex_unlock(&to->lock);
  pthread_mutex_unlock(&from->lock);
}
void *forward(void *arg) { move(&one, &two); return arg; }
void *backward(void *arg) { move(&two, &one); return arg; }
${MAIN}`,
    ));
});
