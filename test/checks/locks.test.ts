import assert from "node:assert/strict";
import { analyse, checkMarks } from "./marks";

describe("lock order and misuse", () => {
  const nest = (name: string, outer: string, inner: string, mark = "") =>
    `void *${name}(void *arg) { LOCK(&${outer}); LOCK(&${inner}); UNLOCK(&${inner}); UNLOCK(&${outer}); return 0; } ${mark}\n`;

  it("distrusts only the element of an array that is unlocked without being held", async () => {
    const { findings, lines } = await analyse(`
      pthread_mutex_t stripes[2];
      int data[2];
      void *work(void *arg) {
        LOCK(&stripes[1]); data[1]++; UNLOCK(&stripes[1]);
        return 0;
      }
      int main(void) {
        START(work, 0);
        LOCK(&stripes[0]); data[0]++; UNLOCK(&stripes[0]);
        data[1]++;
        UNLOCK(&stripes[1]);
      }`);
    const { sites } = findings.find(({ code }) => code === "data-race");
    const rows = sites.map(({ line }) => lines[line - 1]);
    assert.deepEqual(
      rows.map((row) => /data\[\d\]/.exec(row)[0]),
      ["data[1]", "data[1]"],
    );
  });

  it("tells each thread's part of a cycle of three, in one finding", async () => {
    const mark = "// expect: lock-order";
    const { findings, verdict } = await checkMarks(`MUTEX(a); MUTEX(b); MUTEX(c);
      ${nest("one", "a", "b", mark)}${nest("two", "b", "c", mark)}${nest("three", "c", "a", mark)}
      int main(void) { START(one, 0); START(two, 0); START(three, 0); }`);
    assert.deepEqual(
      findings.map(({ message }) => message),
      [
        "a, b and c can deadlock: one takes b while holding a; two takes c while holding b; three takes a while holding c",
      ],
    );
    assert.equal(verdict.lockGraph().edges.filter(({ inCycle }) => inCycle).length, 3);
  });

  it("says why an inversion is harmless", async () => {
    const { hover } = await checkMarks(`MUTEX(a); MUTEX(b);
      ${nest("one", "a", "b")}${nest("two", "b", "a")}
      int main(void) { pthread_t t; pthread_create(&t, 0, one, 0); pthread_join(t, 0); two(0); }`);
    assert.match(hover("*one("), /harmless: create and join keep the threads apart/);
  });

  it("counts the lock that a wait takes back", () =>
    checkMarks(`MUTEX(a); MUTEX(b); pthread_cond_t c;
      void *wait(void *arg) {
        LOCK(&a); LOCK(&b);
        pthread_cond_wait(&c, &a); // expect: lock-order
        UNLOCK(&b); UNLOCK(&a);
        return 0;
      }
      ${nest("other", "a", "b")}
      int main(void) { START(wait, 0); START(other, 0); }`));

  const transfer = (otherwise: string) => `
    struct account { int id; pthread_mutex_t lock; } a = { 1 }, b = { 2 };
    void move(struct account *f, struct account *t) {
      if (f->id < t->id) { LOCK(&f->lock); LOCK(&t->lock); }
      else { ${otherwise}
      }
      UNLOCK(&f->lock); UNLOCK(&t->lock);
    }
    void *back(void *arg) { move(&b, &a); return 0; }
    int main(void) { START(back, 0); move(&a, &b); }`;

  it("accepts two objects in id order", () => checkMarks(transfer("LOCK(&t->lock); LOCK(&f->lock);")));

  it("sees through a comparison whose branches agree", () =>
    checkMarks(transfer("LOCK(&f->lock); LOCK(&t->lock); // expect: lock-order")));

  it("finds a handler that takes the lock of the code that it interrupts", () =>
    checkMarks(`MUTEX(m);
      void report(int signal) { LOCK(&m); UNLOCK(&m); } // expect: self-deadlock
      int main(void) { signal(SIGUSR1, report); LOCK(&m); UNLOCK(&m); }`));

  it("checks a function that nothing calls yet", () =>
    checkMarks(`MUTEX(m);
      void unfinished(void) {
        LOCK(&m);
        LOCK(&m); // expect: self-deadlock
        UNLOCK(&m);
      }
      int main(void) {}`));

  it("shows a relock inside a wrapper at the call that chose the lock", async () => {
    const { findings, lines } = await analyse(`MUTEX(m);
      void take(pthread_mutex_t *lock) { LOCK(lock); }
      int main(void) {
        take(&m);
        take(&m); // again
      }`);
    assert.match(lines[findings[0].sites[0].shownAt!.line - 1], /again/);
  });

  it("does not call it a leak when callers unlock after success", () =>
    checkMarks(`MUTEX(m); int open;
      int enter(void) { LOCK(&m); if (!open) { UNLOCK(&m); return 0; } return 1; }
      int main(void) { if (enter()) UNLOCK(&m); }`));

  it("does not call it a leak when a switch covers its cases", () =>
    checkMarks(`MUTEX(m); int a, b, c;
      void count(int kind) {
        LOCK(&m);
        switch (kind) { case 0: a++; UNLOCK(&m); break; case 1: b++; UNLOCK(&m); break; case 2: c++; UNLOCK(&m); break; }
      }
      int main(int argc, char **argv) { count(argc); }`));

  it("does not follow an exception out of a critical section into the normal path", () =>
    checkMarks(`MUTEX(m); jmp_buf handler; int failed;
      void step(void) { if (rand()) { failed = 1; longjmp(handler, 1); } }
      void *work(void *arg) {
        if (setjmp(handler) == 0) { LOCK(&m); step(); UNLOCK(&m); }
        if (failed) exit(1);
        return 0;
      }
      int main(void) { START(work, 0); }`));
});
