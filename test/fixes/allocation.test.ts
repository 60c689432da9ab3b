import assert from "node:assert/strict";
import { join } from "node:path";
import { assertFix, assertRefusal, mainOf, open } from "./support";

/** One function for each section, all called by two threads. */
function sections(bodies, helpers = "") {
  const names = Object.keys(bodies);
  const functions = names.map(
    (name) => `static void ${name}(void) { pthread_mutex_lock(&m); ${bodies[name]} pthread_mutex_unlock(&m); }\n`,
  );
  return `#include <pthread.h>
#include <stdio.h>
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t c = PTHREAD_COND_INITIALIZER;
static int a, b, limit;
${helpers}${functions.join("")}void *work(void *arg) { ${names.map((name) => `${name}();`).join(" ")} return arg; }
${mainOf("work", "work")}`;
}

async function examine(source) {
  const { root, snapshot } = await open(source);
  const hints = snapshot.findings.filter(({ code }) => code === "coarse-lock").map(({ message }) => message);
  return { hints, lens: snapshot.insights(join(root, "a.c")).lenses.find(({ range }) => range.line === 3) };
}

describe("lock allocation", function () {
  this.timeout(60_000);

  it("finds groups through a shared helper, and shared reads join nothing", async () => {
    const { hints, lens } = await examine(
      sections({ one: "add(&a);", two: "add(&b);" }, "static void add(int *to) { *to += limit; }\n"),
    );
    assert.deepEqual(hints, ["m guards 2 independent groups (a; b)"]);
    assert.equal(lens.text, "Guards 2 independent groups");
  });

  it("names the section that bridges two groups", async () => {
    const { hints, lens } = await examine(sections({ one: "a++;", two: "b++;", both: "int sum = a + b; (void)sum;" }));
    assert.deepEqual(hints, []);
    assert.equal(lens.unsplittable, "the section in both bridges a with b");
  });

  const joined = {
    output: { one: 'a++; puts("a");', two: 'b++; puts("b");' },
    "output after the last access": { one: "a++; fflush(0);", two: "b++; fflush(0);" },
    "unknown code": {
      one: "a++; extern void log_it(void); log_it();",
      two: "extern void log_it(void); log_it(); b++;",
    },
    "a condition": { one: "a++; pthread_cond_signal(&c);", two: "b++; pthread_cond_signal(&c);" },
    "an empty section, which waits for the others": { one: "a++;", two: "b++;", drain: "" },
  };
  for (const [cause, bodies] of Object.entries(joined)) {
    it(`keeps together sections that are joined by ${cause}`, async () =>
      assert.deepEqual((await examine(sections(bodies))).hints, []));
  }

  it("rewrites every lock, unlock, wait, init and destroy", () =>
    assertFix(
      "coarse-lock",
      undefined,
      `#include <pthread.h>
-static pthread_mutex_t state_mutex;
+static pthread_mutex_t jobs_mutex;
+static pthread_mutex_t total_mutex;
static pthread_cond_t posted = PTHREAD_COND_INITIALIZER;
static int jobs, total, size;
void *consume(void *arg) {
-    pthread_mutex_lock(&state_mutex);
+    pthread_mutex_lock(&jobs_mutex);
    jobs++;
    pthread_cond_broadcast(&posted);
    while (jobs < 2)
-        pthread_cond_wait(&posted, &state_mutex);
-    pthread_mutex_unlock(&state_mutex);
+        pthread_cond_wait(&posted, &jobs_mutex);
+    pthread_mutex_unlock(&jobs_mutex);
-    pthread_mutex_lock(&state_mutex);
    int step = size;
-    pthread_mutex_unlock(&state_mutex);
-    pthread_mutex_lock(&state_mutex);
+    pthread_mutex_lock(&total_mutex);
    total += step;
-    pthread_mutex_unlock(&state_mutex);
+    pthread_mutex_unlock(&total_mutex);
    return arg;
}
int main(void) {
    pthread_t thread;
-    if (pthread_mutex_init(&state_mutex, 0) != 0)
+    if (pthread_mutex_init(&jobs_mutex, 0) != 0)
        return 1;
+    if (pthread_mutex_init(&total_mutex, 0) != 0)
+        return 1;
    pthread_create(&thread, 0, consume, 0);
    consume(0);
    pthread_join(thread, 0);
-    pthread_mutex_destroy(&state_mutex);
+    pthread_mutex_destroy(&jobs_mutex);
+    pthread_mutex_destroy(&total_mutex);
}
`,
    ));

  it("takes the lock out of just the section that needs none", () => {
    const source = sections({ one: "a++;", two: "b++;", peek: "int seen = limit;" });
    const edit = (line) => `-${line}+static void peek(void) { int seen = limit; }\n`;
    return assertFix("coarse-lock", "remove-lock", source.replace(/static void peek.*\n/, edit));
  });

  it("refuses to split a lock that a macro names", () =>
    assertRefusal(
      "coarse-lock",
      "split-lock",
      /also named at line 6/,
      sections({ one: "a++;", two: "b++;" }, "#define HOLD() pthread_mutex_lock(&m)\n"),
    ));

  it("removes a needless lock with its declaration", () =>
    assertFix(
      "needless-lock",
      undefined,
      `#include <pthread.h>
-static pthread_mutex_t spare, m = PTHREAD_MUTEX_INITIALIZER;
+static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static int a;
void *work(void *arg) {
    pthread_mutex_lock(&m);
-    pthread_mutex_lock(&spare);
    a++;
-    pthread_mutex_unlock(&spare); // done
+    // done
    pthread_mutex_unlock(&m);
    return arg;
}
${mainOf("work", "work")}`,
    ));
});
