import assert from "node:assert/strict";
import { checkMarks } from "./marks";

const CONNECTION = `struct list { struct node *head; int count; }; struct node { struct node *next; };
  struct mutex { pthread_mutex_t inner; };
  struct conn { struct mutex lock, spare; struct list queue, history; };
  struct conn *find(void);
  void take(struct mutex *m) { LOCK(&m->inner); }
  void give(struct mutex *m) { UNLOCK(&m->inner); }`;
const TWO_THREADS = "int main(void) { START(one, 0); START(other, 0); pause(); }";

describe("generic records", () => {
  it("keep the lists of one object apart, and are named by their owners", async () => {
    const { findings } = await checkMarks(`${CONNECTION}
      void grow(struct list *l) { l->count++; } // expect: data-race
      void *one(void *arg) { struct conn *c = find(); take(&c->lock); grow(&c->queue); give(&c->lock); grow(&c->history); return 0; }
      void *other(void *arg) { grow(&find()->queue); return 0; }
      ${TWO_THREADS}`);
    assert.deepEqual(
      findings.map(({ subject }) => subject),
      ["conn.queue.count"],
    );
    assert.match(findings[0].message, /without conn\.lock,/);
  });

  it("tell two wrapped locks of one object apart", () =>
    checkMarks(`${CONNECTION}
      void *one(void *arg) { struct conn *c = find(); take(&c->lock); c->queue.count++; give(&c->lock); return 0; }
      void *other(void *arg) {
        struct conn *c = find();
        take(&c->spare); c->queue.count = 0; give(&c->spare); // expect: data-race
        return 0;
      }
      ${TWO_THREADS}`));
});

describe("lock findings", () => {
  it("stand at each call that chose the lock, and at each caller that brings it", async () => {
    const { findings, lines } = await checkMarks(`MUTEX(m);
      void enter(void) { LOCK(&m); }
      void leave(void) { UNLOCK(&m); }
      void tidy(void) { enter(); leave(); } // expect: self-deadlock
      void *one(void *arg) { enter(); tidy(); leave(); return 0; }
      void *other(void *arg) { enter(); enter(); leave(); return 0; } // expect: self-deadlock
      int main(void) { START(one, 0); START(other, 0); enter(); tidy(); leave(); }`);
    const holders = findings.map(({ sites }) => /\w+(?=\()/.exec(lines[sites[1].shownAt.line - 1])[0]);
    assert.deepEqual(holders.sort(), ["main", "one", "other"]);
  });

  it("spell the first element of an array with its index", async () => {
    const { findings } = await checkMarks(`struct account { pthread_mutex_t mu; } *accounts[2];
      void move(struct account *a, struct account *b) { LOCK(&a->mu); LOCK(&b->mu); UNLOCK(&b->mu); UNLOCK(&a->mu); } // expect: lock-order
      void *one(void *arg) { move(accounts[0], accounts[1]); return 0; }
      void *other(void *arg) { move(accounts[1], accounts[0]); return 0; }
      int main(void) {
        accounts[0] = calloc(1, sizeof **accounts); accounts[1] = calloc(1, sizeof **accounts);
        START(one, 0); START(other, 0); pause();
      }`);
    assert.match(findings[0].message, /accounts\[0\]->mu/);
  });
});
