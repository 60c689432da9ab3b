import assert from "node:assert/strict";
import { locksight, project, writeFiles } from "../support/product";

describe("the search on a target with narrow types", () => {
  // The worker signals only if pointers, variable arguments and times have all come through whole.
  const source = (expected: number) => `#include <pthread.h>
    #include <stdarg.h>
    #include <stdlib.h>
    #include <string.h>
    #include <time.h>
    struct node { struct node *next; long value; };
    pthread_mutex_t m; pthread_cond_t c; int ready;
    long sum(int count, ...) {
      va_list list; va_start(list, count); long total = 0;
      while (count--) total += va_arg(list, struct node *)->value;
      va_end(list); return total;
    }
    void *work(void *argument) {
      struct node copy; memcpy(&copy, argument, sizeof copy);
      struct { struct timespec now; int guard; } clock = { .guard = 1 };
      clock_gettime(CLOCK_REALTIME, &clock.now);
      pthread_mutex_lock(&m);
      ready = sum(2, &copy, copy.next) + clock.guard == ${expected};
      pthread_cond_signal(&c); pthread_mutex_unlock(&m);
      return 0;
    }
    int main(void) {
      struct node *head = malloc(sizeof *head), tail = { 0, 4 };
      head->next = &tail; head->value = 2;
      pthread_t t; pthread_create(&t, 0, work, head);
      pthread_mutex_lock(&m); while (!ready) pthread_cond_wait(&c, &m); pthread_mutex_unlock(&m);
      return pthread_join(t, 0);
    }`;

  function findingsOf(compiler: string, expected: number) {
    const root = project({ "a.c": source(expected) });
    const entry = { directory: root, file: "a.c", command: `${compiler} -c a.c` };
    writeFiles(root, { "compile_commands.json": JSON.stringify([entry]) });
    const { findings } = JSON.parse(locksight(root, ["check", "--format", "json"]).stdout);
    return findings.map(({ code, confidence }) => `${confidence} ${code}`);
  }

  for (const compiler of ["arm-linux-gnueabihf-gcc", "x86_64-w64-mingw32-gcc"]) {
    it(`finds a hang for ${compiler}, and only where there is one`, () => {
      assert.deepEqual(findingsOf(compiler, 8), ["confirmed blocked-forever"]);
      assert.deepEqual(findingsOf(compiler, 7), []);
    });
  }
});
