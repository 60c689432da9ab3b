/** What the message of a race says, for a reader who knows only the source. */
import assert from "node:assert/strict";
import { analyse } from "./marks";

const TWICE = "int main(void) { START(work, argument); START(work, argument); }";
const messagesOf = async (source) => (await analyse(source)).findings.map(({ message }) => message);

describe("the message of a race", () => {
  it("quotes the function's own variables, and not what they were set from", async () => {
    const [message] = await messagesOf(`
      struct slot { int hits; };
      struct table { struct slot slots[4]; } *argument = &(struct table){0};
      void *work(void *untyped) { struct table *table = untyped; struct slot *slot = &table->slots[1]; slot->hits++; }
      ${TWICE}`);
    assert.match(message, /^slot->hits \(.*hits\) is written here by work with no lock, while /);
  });

  for (const place of ["(*cell)->count", "cells[2]->count", "rows[index].count", "(*cell)->inner"]) {
    it(`spells ${place} as C`, async () => {
      const [message] = await messagesOf(`
        struct row { int count; struct { int inner; }; } rows[4], *cells[4] = { rows, rows, rows }, **cell = cells;
        void *argument;
        void *work(void *unused) { int index = rand(); ${place}++; }
        ${TWICE}`);
      assert(message.startsWith(`${place} `), message);
    });
  }

  it("names no record by the list of its members", async () => {
    const { findings } = await analyse(`
      struct { struct { long samples, bytes; } *totals; } state;
      void *argument;
      void *work(void *unused) { state.totals->bytes++; }
      int main(void) { state.totals = malloc(16); START(work, 0); START(work, 0); }`);
    assert.equal(findings.length, 1);
    assert.match(findings[0].message, /^state\.totals->bytes /);
    assert.doesNotMatch(findings[0].subject + findings[0].message, /[{}]/);
  });

  it("says how many of the other accesses hold the guard", async () => {
    const [message] = await messagesOf(`
      MUTEX(lock); int total; void *argument;
      void *work(void *unused) {
        LOCK(&lock); total = 1; total = 2; total = 3; UNLOCK(&lock);
        total = 4;
        total = 5;
      }
      ${TWICE}`);
    assert.match(message, /without lock, which guards 3 of its 4 other accesses/);
  });

  it("names a lock after the local that holds its object", async () => {
    const [message] = await messagesOf(`
      struct job { pthread_mutex_t lock; int done; } *argument;
      void *work(void *untyped) { struct job *job = untyped; LOCK(&job->lock); if (job->done) return 0; UNLOCK(&job->lock); return 0; }
      int main(void) { START(work, calloc(1, sizeof *argument)); }`);
    assert.match(message, /job->lock/);
  });

  it("names a thread after the function that its trampoline finds in a variable", async () => {
    const [message] = await messagesOf(`
      int count;
      void produce(void) { count++; }
      void consume(void) { count--; }
      struct entry { void (*run)(void); } producer = { produce }, consumer = { consume };
      void *enter(void *entry) { ((struct entry *)entry)->run(); return 0; }
      int main(void) { START(enter, &producer); START(enter, &consumer); }`);
    assert.match(message, /by consume with no lock, while produce can write it/);
  });
});
