import { assertFix, mainOf } from "./support";

const leaking = (body) => `#include <pthread.h>
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static int n;
static int take(int wanted) {${body}}
void *work(void *arg) { take(arg != 0); take(n); return arg; }
${mainOf("work")}`;

describe("fixes of misuse", function () {
  this.timeout(60_000);

  it("unlocks on the leaking path, after reading what is returned", () =>
    assertFix(
      "lock-leak",
      undefined,
      leaking(`
    pthread_mutex_lock(&m);
-    if (n < wanted)
-        return n;
+    if (n < wanted) {
+        int result = n;
+        pthread_mutex_unlock(&m);
+        return result;
+    }
    n -= wanted;
    pthread_mutex_unlock(&m);
    return wanted;
`),
    ));

  it("unlocks before the goto where paths share a return", () =>
    assertFix(
      "lock-leak",
      undefined,
      leaking(`
    pthread_mutex_lock(&m);
-    if (n < wanted)
+    if (n < wanted) {
+        pthread_mutex_unlock(&m);
        goto out;
+    }
    n -= wanted;
    pthread_mutex_unlock(&m);
out:
    return wanted;
`),
    ));

  it("repeats the condition of an optional lock", () =>
    assertFix(
      "lock-leak",
      undefined,
      leaking(`
    if (wanted)
        pthread_mutex_lock(&m);
    if (n > 3) {
+        if (wanted)
+            pthread_mutex_unlock(&m);
        return -1;
    }
    if (wanted)
        pthread_mutex_unlock(&m);
    return 0;
`),
    ));

  it("broadcasts where a signal leaves a waiter asleep", () =>
    assertFix(
      "blocked-forever",
      undefined,
      `#include <pthread.h>
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t opened = PTHREAD_COND_INITIALIZER;
static int is_open;
void *enter(void *arg) {
    pthread_mutex_lock(&m);
    while (!is_open)
        pthread_cond_wait(&opened, &m);
    pthread_mutex_unlock(&m);
    return arg;
}
void *admit(void *arg) {
    pthread_mutex_lock(&m);
    is_open = 1;
-    pthread_cond_signal(&opened);
+    pthread_cond_broadcast(&opened);
    pthread_mutex_unlock(&m);
    return arg;
}
${mainOf("enter", "enter", "admit")}`,
    ));
});
