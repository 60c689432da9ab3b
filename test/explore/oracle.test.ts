import assert from "node:assert/strict";
import { randomNumbers } from "../../server/src/explore/interpreter/hash";
import { Oracle } from "../../server/src/explore/interpreter/oracle";

const THREADS = 4;
const OBJECTS = 40;
const BYTES = 12;

/** Keeps every access with its vector clock, and gives the bytes on which a new one races. */
class VectorClocks {
  clocks = Array.from({ length: THREADS + OBJECTS }, (_, token) =>
    Array.from({ length: THREADS }, (_, thread) => Number(thread === token)),
  );
  accesses = [];

  order(from, to) {
    this.clocks[to] = this.clocks[to].map((time, thread) => Math.max(time, this.clocks[from][thread]));
    if (from < THREADS) this.clocks[from][from]++;
  }

  rivalsOf(access) {
    const now = this.clocks[access.thread];
    const rivals = this.accesses.filter(
      (earlier) =>
        earlier.start < access.end &&
        access.start < earlier.end &&
        (earlier.writes || access.writes) &&
        !(earlier.atomic && access.atomic) &&
        earlier.time > now[earlier.thread],
    );
    this.accesses.push({ ...access, time: now[access.thread] });
    return rivals.map((rival) => rival.where);
  }
}

describe("the race oracle", () => {
  it("agrees with vector clocks on every access of random executions", () => {
    const verdicts = { racing: 0, ordered: 0 };
    for (let seed = 0; seed < 300; seed++) {
      const random = randomNumbers(seed);
      const [reference, block] = [new VectorClocks(), { id: 1 }];
      let reported = [];
      const oracle = new Oracle((earlier) => reported.push(earlier.where));
      const objects = seed % 3 === 0 ? OBJECTS : 2;
      for (let event = 0; event < 400; event++) {
        const thread = random(THREADS);
        if (random(6) > 0) {
          const other = random(8) === 0 ? (thread + 1) % THREADS : THREADS + random(objects);
          const [from, to] = random(2) ? [thread, other] : [other, thread];
          oracle.order(from, to);
          reference.order(from, to);
          continue;
        }
        const start = random(BYTES);
        const end = Math.min(BYTES, start + 1 + random(4));
        const access = { thread, writes: random(2) === 0, atomic: random(4) === 0, site: 0, where: event };
        reported = [];
        oracle.access(block, start, end, access);
        const rivals = reference.rivalsOf({ ...access, start, end });
        assert.equal(reported.length > 0, rivals.length > 0, `seed ${seed}, event ${event}`);
        assert.ok(reported.every((rival) => rivals.includes(rival)));
        verdicts[rivals.length > 0 ? "racing" : "ordered"]++;
      }
    }
    assert.ok(verdicts.racing > 1000 && verdicts.ordered > 1000, JSON.stringify(verdicts));
  });
});
