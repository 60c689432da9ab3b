import { assertFix, assertRefusal, mainOf } from "./support";

describe("a dangling argument", () => {
  const program = (routine, start) => `#include <pthread.h>
#include <stdio.h>
+#include <stdlib.h>

struct job { int id; char name[8]; pthread_t thread; };
struct job *last;
${routine}
pthread_t thread;
void start(int id) {
    struct job job = {id, "x"};
${start}
}
int main(void) {
    start(1);
    pthread_join(thread, 0);
}
`;
  const PLAIN = "    pthread_create(&thread, 0, work, &job);";
  const COPIED = `-${PLAIN}
+    struct job *job_copy = malloc(sizeof *job_copy);
+    if (!job_copy)
+        abort();
+    *job_copy = job;
+    pthread_create(&thread, 0, work, job_copy);`;
  const PRINTS = 'void *work(void *arg) { printf("%d", ((struct job *)arg)->id); return 0; }';
  const refuses = (reason, routine, start) => () =>
    assertRefusal("dangling-argument", undefined, reason, program(routine, start));

  it("is copied to the heap, and freed once the thread has read it", () => {
    const routine = `void *work(void *arg) {
    struct job job = *(struct job *)arg;
+    free(arg);
    printf("%d", job.id);
    return 0;
}`;
    return assertFix("dangling-argument", undefined, program(routine, COPIED));
  });

  it("is freed on every way out, and after a library's use of it", () => {
    const routine = `void *work(void *arg) {
    struct job *job = arg;
    if (job->id == 0) {
+        free(arg);
        return 0;
    }
    printf("%s", job->name);
+    free(arg);
    return 0;
}`;
    return assertFix("dangling-argument", undefined, program(routine, COPIED));
  });

  it(
    "is left where the thread keeps the pointer",
    refuses(
      /passes its argument on/,
      "void *work(void *arg) { last = arg; last->id += ((struct job *)arg)->id; return 0; }",
      PLAIN,
    ),
  );
  it(
    "is left where the routine has another caller",
    refuses(/work is used elsewhere/, `${PRINTS}\nvoid now(void) { work(last); }`, PLAIN),
  );
  it(
    "is left where the start also fills it in",
    refuses(/job is used again/, PRINTS, "    pthread_create(&job.thread, 0, work, &job);"),
  );
  it("is left where something points to it", refuses(/its address is in use/, PRINTS, `    last = &job;\n${PLAIN}`));
});

describe("a pointer that is followed after its section", () => {
  const program = (rest) => `#include <pthread.h>
#include <stdlib.h>

struct item { int size; };
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
struct item *current;
pthread_t other;

void *replace(void *arg) {
    struct item *item = calloc(1, sizeof *item);
    pthread_mutex_lock(&m);
    free(current);
    current = item;
    pthread_mutex_unlock(&m);
    return arg;
}

void *measure(void *arg) {
    long size = 0;
    pthread_mutex_lock(&m);
    struct item *item = current;
${rest}
}

${mainOf("replace", "measure")}`;

  it("keeps the lock until its last use", () =>
    assertFix(
      "stale-check",
      undefined,
      program(`-    pthread_mutex_unlock(&m);
    if (!item) {
+        pthread_mutex_unlock(&m);
        return arg;
    }
    size = item->size;
+    pthread_mutex_unlock(&m);
    return (void *)size;`),
    ));

  it("is left where it is returned", () =>
    assertRefusal(
      "stale-check",
      undefined,
      /count of references/,
      program("    pthread_mutex_unlock(&m);\n    size = item->size;\n    return item;"),
    ));
});
