import assert from "node:assert/strict";
import { Checker } from "../../server/src/checks/checker";
import { explore } from "../../server/src/explore/explore";
import { snippet } from "./marks";

/** What the search makes of the one static finding of a code: the last step of its witness, or why it has none. */
async function outcomeOf(code: string, body: string) {
  const { program } = await snippet(body);
  const found = new Checker().check(program).defects.filter((defect) => defect.code === code);
  assert.equal(found.length, 1);
  const { confidence, witness, unconfirmed } = explore(program, found, { steps: 400_000 }).outcomes.get(found[0])!;
  return `${confidence}: ${witness?.steps.at(-1)!.action ?? unconfirmed}`;
}

describe("the search confirms", () => {
  it("a test that goes stale between two critical sections", async () =>
    assert.equal(
      await outcomeOf(
        "stale-check",
        `pthread_mutex_t m; int seats = 1;
        void *book(void *a) { LOCK(m); int left = seats > 0; UNLOCK(m); if (left) { LOCK(m); seats--; UNLOCK(m); } return 0; }
        int main(void) { START(a, book, 0); START(b, book, 0); JOIN(a); JOIN(b); }`,
      ),
      "confirmed: relies on its test of seats, which has changed since",
    ));

  it("a pointer that is followed after its object is freed", async () =>
    assert.match(
      await outcomeOf(
        "stale-check",
        `pthread_mutex_t m; struct item { int size; } *current;
        void *look(void *a) { LOCK(m); struct item *it = current; UNLOCK(m); return it ? (void *)(long)it->size : 0; }
        int main(void) {
          current = calloc(1, sizeof *current);
          START(a, look, 0); LOCK(m); free(current); current = 0; UNLOCK(m); JOIN(a);
        }`,
      ),
      /^confirmed: uses .*size, whose life has ended/,
    ));

  const consumers = (starts: string) => `pthread_mutex_t m; pthread_cond_t c; int count;
    void *take(void *a) { LOCK(m); if (count == 0) pthread_cond_wait(&c, &m); count--; UNLOCK(m); return 0; }
    void put(void) { LOCK(m); count++; pthread_cond_broadcast(&c); UNLOCK(m); }
    int main(void) { ${starts} }`;

  it("a wait that is not tested again, if another thread can come first", async () => {
    assert.equal(
      await outcomeOf(
        "unlooped-wait",
        consumers("START(a, take, 0); START(b, take, 0); put(); put(); JOIN(a); JOIN(b);"),
      ),
      "confirmed: goes on although count is as it was before the wait",
    );
    assert.equal(
      await outcomeOf("unlooped-wait", consumers("START(a, take, 0); put(); JOIN(a);")),
      "likely: it happens only if a condition wait ends spuriously",
    );
  });

  it("a lock that is destroyed while held, or used afterwards", async () => {
    const program = (steps: string) => `pthread_mutex_t m; int main(void) { ${steps} }`;
    assert.equal(
      await outcomeOf("lock-lifetime", program("LOCK(m); pthread_mutex_destroy(&m);")),
      "confirmed: ends the life of m while it is held",
    );
    assert.equal(
      await outcomeOf("lock-lifetime", program("pthread_mutex_destroy(&m); LOCK(m); UNLOCK(m);")),
      "confirmed: uses m, which was destroyed",
    );
  });

  it("an argument that ends before its thread reads it", async () =>
    assert.equal(
      await outcomeOf(
        "dangling-argument",
        `pthread_t t; void *work(void *a) { return (void *)(long)*(int *)a; }
        void launch(void) { int job = 7; pthread_create(&t, 0, work, &job); }
        int main(void) { launch(); JOIN(t); }`,
      ),
      "confirmed: uses job, whose life has ended",
    ));

  it("a fork while another thread holds the lock that the child takes", async () =>
    assert.equal(
      await outcomeOf(
        "fork-with-lock",
        `pthread_mutex_t m; int lines; void say(void) { LOCK(m); lines++; UNLOCK(m); }
        void *work(void *a) { say(); return 0; }
        int main(void) { START(a, work, 0); if (fork() == 0) { say(); _exit(0); } JOIN(a); }`,
      ),
      "confirmed: waits for ever for m, whose holder the child lacks",
    ));
});
