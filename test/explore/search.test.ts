import assert from "node:assert/strict";
import { Image } from "../../server/src/explore/interpreter/image";
import { keyOf } from "../../server/src/explore/search/faults";
import { Run } from "../../server/src/explore/search/run";
import { Frontier } from "../../server/src/explore/search/systematic";
import { replay, shrink } from "../../server/src/explore/search/replay";
import { Search } from "../../server/src/explore/search/search";
import { compileC } from "../support/compile";
import { faultsOf, randomProgram, sourceOf } from "./random-programs";

const PROGRAMS = Number(process.env.RANDOM_PROGRAMS ?? 60);

async function search(source, { steps = 20_000_000, checkpoint = undefined } = {}) {
  return new Search({ image: new Image(await compileC(source)), checkpoint }, { steps }).run();
}

/** The systematic search alone, without the sampled runs that would cover for its mistakes. */
async function searchSystematically(source) {
  const subject = { image: new Image(await compileC(source)) };
  const frontier = new Frontier(subject.image.contention);
  const faults = new Map();
  let runs = 0;
  for (let follower = frontier.next(); follower; follower = frontier.next(), runs++) {
    assert.ok(!new Run(subject, follower, (_, fault) => faults.set(keyOf(fault), fault), 1_000_000).finish().isCut);
  }
  return { faults: [...faults.values()], runs };
}

describe("the schedule search", () => {
  it("finds what an unreduced search of a model finds, and every schedule replays on a fresh interpreter", async () => {
    const seen = { races: 0, assertions: 0, hangs: 0, none: 0 };
    for (let seed = 0; seed < PROGRAMS; seed++) {
      const threads = randomProgram(seed);
      const [expected, source] = [faultsOf(threads), sourceOf(threads)];
      const result = await search(source);
      const { faults } = await searchSystematically(source);
      const of = (kind) => faults.filter((fault) => fault.kind === kind);
      const context = `seed ${seed}\n${source}`;
      assert.ok(result.isComplete, context);

      // Once one race has happened, happens-before may show others that no state has side by side.
      const races = new Set(of("race").map(({ spot }) => spot.block.name));
      assert.ok(
        [...expected.races].every((name) => races.has(name)),
        context,
      );
      assert.equal(races.size > 0, expected.races.size > 0, context);
      assert.deepEqual(
        new Set(of("assertion").map(({ text }) => /at\d+_\d+/.exec(text)[0])),
        expected.assertions,
        context,
      );
      // A cycle is reported when it closes, even if another thread would go on to end the process.
      if (expected.assertions.size === 0)
        assert.equal(of("hang").length + of("cycle").length > 0, expected.hangs, context);

      for (const sighting of result.sightings.values()) {
        const { shrunk } = shrink(result.subject, sighting, 50_000);
        assert.ok(shrunk.schedule.turns.length <= sighting.schedule.turns.length);
        const again = replay({ image: new Image(result.subject.image.program) }, shrunk);
        assert.deepEqual(again?.schedule, shrunk.schedule, context);
      }
      seen.races += Number(races.size > 0);
      seen.assertions += Number(expected.assertions.size > 0);
      seen.hangs += Number(expected.hangs);
      seen.none += Number(faults.length === 0);
    }
    assert.ok(
      Object.values(seen).every((count) => count >= 5),
      JSON.stringify(seen),
    );
  });

  it("needs one interleaving for threads that touch disjoint data", async () => {
    const { faults, runs } = await searchSystematically(`#include <pthread.h>
      struct part { pthread_mutex_t lock; int sum; } parts[8];
      void *work(void *argument) {
        struct part *part = argument;
        for (int i = 0; i < 300; i++) { pthread_mutex_lock(&part->lock); part->sum += i; pthread_mutex_unlock(&part->lock); }
        return 0;
      }
      int main(void) {
        pthread_t threads[8];
        for (int i = 0; i < 8; i++) pthread_create(&threads[i], 0, work, &parts[i]);
        for (int i = 0; i < 8; i++) pthread_join(threads[i], 0);
      }`);
    assert.deepEqual([faults, runs], [[], 1]);
  });

  it("comes to an end on threads that poll for ever", async () => {
    const result = await search(`#include <pthread.h>
      #include <stdatomic.h>
      atomic_int turn; int shared;
      void *play(void *side) {
        for (;;) { while (turn != (side != 0)) {} shared = !shared; turn = !side; }
      }
      int main(void) { pthread_t other; pthread_create(&other, 0, play, &other); play(0); }`);
    assert.ok(result.isComplete);
    assert.equal(result.sightings.size, 0);
  });

  it("does not put a thread off for ever while others go round in a cycle", async () => {
    const { faults } = await searchSystematically(`#include <assert.h>
      #include <pthread.h>
      #include <unistd.h>
      pthread_mutex_t lock;
      void *spin(void *unused) { for (;;) { pthread_mutex_lock(&lock); pthread_mutex_unlock(&lock); } }
      int main(void) { pthread_t t; pthread_create(&t, 0, spin, 0); pthread_create(&t, 0, spin, 0); sleep(1); assert(0); }`);
    assert.deepEqual(
      faults.map(({ kind }) => kind),
      ["assertion"],
    );
  });

  it("stays within its budget, and can be cancelled", async () => {
    const endless = "int main(void) { for (unsigned long i = 0;; i++) {} }";
    const result = await search(endless, { steps: 100_000 });
    assert.ok(!result.isComplete && result.spent < 101_000);
    const checkpoint = () => assert.fail("cancelled");
    await assert.rejects(search(endless, { checkpoint }), /cancelled/);
  });
});
