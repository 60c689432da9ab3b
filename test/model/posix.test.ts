/** What POSIX says of threads' ends, attributes and streams, as the command line finds it. */
import assert from "node:assert/strict";
import { checkMarks } from "../platforms/marks";

const HEADERS = ["pthread", "stdio", "stdlib"].map((name) => `#include <${name}.h>\n`).join("");
const TWO_WORKERS = `
  pthread_t a, b;
  pthread_create(&a, 0, work, 0);
  pthread_create(&b, 0, work, 0);
  pthread_join(a, 0);
  pthread_join(b, 0);`;

describe("the model of POSIX", () => {
  it("runs the clean-up handlers that are pushed at an exit, and not those that were popped", () =>
    checkMarks(`${HEADERS}
      static int alive, popped;
      static void leave(void *count) { --*(int *)count; } // expect: data-race
      static void never(void *unused) { popped++; }
      static void *work(void *unused) {
        pthread_cleanup_push(leave, &alive);
        pthread_cleanup_push(never, 0);
        pthread_cleanup_pop(0);
        pthread_exit(0);
        pthread_cleanup_pop(0);
        return 0;
      }
      int main(void) { ${TWO_WORKERS} }`));

  it("lets a clean-up handler unlock at an exit", () =>
    checkMarks(`${HEADERS}
      static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
      static int jobs;
      static void unlock(void *mutex) { pthread_mutex_unlock(mutex); }
      static void *work(void *unused) {
        pthread_mutex_lock(&lock);
        pthread_cleanup_push(unlock, &lock);
        if (jobs++) pthread_exit(0);
        pthread_cleanup_pop(1);
        return 0;
      }
      int main(void) { ${TWO_WORKERS} }`));

  it("runs a key's destructor on the threads that set the key, before their join", () =>
    checkMarks(`${HEADERS}
      static pthread_key_t key, unset;
      static int buffers, others;
      static void drop(void *buffer) { buffers--; free(buffer); } // expect: data-race
      static void drop_other(void *buffer) { others--; }
      static void prepare(void) { pthread_setspecific(key, malloc(8)); }
      static void *work(void *unused) { prepare(); return 0; }
      int main(void) {
        pthread_key_create(&key, drop);
        pthread_key_create(&unset, drop_other);
        ${TWO_WORKERS}
        return buffers;
      }`));

  const joining = (setting, mark) => `${HEADERS}
    static int result;
    static void *work(void *unused) { result = 1; return 0; } ${mark}
    int main(int count, char **words) {
      pthread_t thread;
      pthread_attr_t attributes;
      pthread_attr_init(&attributes);
      ${setting}
      pthread_create(&thread, &attributes, work, 0);
      if (count < 2) pthread_join(thread, 0); else return 0;
      return result;
    }`;
  const DETACH = "pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);";

  it("does not let a join end a detached thread", () => checkMarks(joining(DETACH, "// expect: data-race")));

  it("lets a join end a thread that is detached only on other paths", () =>
    checkMarks(joining(`if (count >= 2) ${DETACH}`, "")));

  it("orders what comes before a write to a pipe before what follows its read", () =>
    checkMarks(`${HEADERS}#include <unistd.h>
      static int ends[2], early, late;
      static void *work(void *unused) {
        early = 1;
        write(ends[1], "", 1);
        late = 1; // expect: data-race
        return 0;
      }
      int main(void) {
        pthread_t thread;
        char byte;
        pipe(ends);
        pthread_create(&thread, 0, work, 0);
        read(ends[0], &byte, 1);
        return early + late;
      }`));

  it("reports a stream that is closed while in use, but for the standard ones", async () => {
    const { findings } = await checkMarks(`${HEADERS}
      static FILE *out;
      static void *work(void *unused) { fputs("a", out); fputs("b", stderr); return 0; }
      int main(void) {
        pthread_t thread;
        out = fopen("log", "w");
        pthread_create(&thread, 0, work, 0);
        fputs("c", out);
        fclose(stderr);
        fclose(out); // expect: data-race
        pthread_join(thread, 0);
      }`);
    assert.match(findings[0].message, /^\*out is closed here by main, while work \w+ use it$/);
  });
});
