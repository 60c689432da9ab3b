import assert from "node:assert/strict";
import { locksight, project } from "../support/product";

const SOURCE = `#include <assert.h>
#include <pthread.h>
int hits;
void *count(void *unused) {
    hits++;
    return 0;
}
int main(void) {
    pthread_t first, second;
    pthread_create(&first, 0, count, 0);
    pthread_create(&second, 0, count, 0);
    pthread_join(first, 0);
    pthread_join(second, 0);
    assert(hits == 2);
}
`;

describe("locksight check --explore", () => {
  it("confirms the checker's race, breaks the assertion, and prints both schedules", () => {
    const { status, stdout } = locksight(project({ "count.c": SOURCE }), ["check", "--explore", "count.c"]);
    assert.equal(status, 1);
    assert.deepEqual(stdout.match(/\[[a-z-]+, [a-z]+\]/g), [
      "[data-race, confirmed]",
      "[assertion-failure, confirmed]",
    ]);
    assert.equal(stdout.match(/main +\| +count 1 +\| +count 2/g).length, 2);
    assert.match(stdout, /> 14: fails the assertion hits == 2/);
  });

  it("says once why it stopped, and keeps the reason with each finding in JSON", () => {
    const source = SOURCE.replace("int hits;", "int hits, misses; void set_up(void *);")
      .replace("hits++;", "hits++; misses++;")
      .replace("pthread_t first, second;", "$& set_up(count);");
    const root = project({ "count.c": source });
    const { stdout, stderr } = locksight(root, ["check", "--explore", "count.c"]);
    assert.equal(stdout.match(/\[data-race, likely\]/g).length, 2);
    assert.equal((stdout + stderr).match(/main cannot be run past line/g).length, 1);
    const { findings } = JSON.parse(locksight(root, ["check", "--explore", "--format", "json", "count.c"]).stdout);
    assert.equal(findings.filter(({ unconfirmed }) => /main cannot be run past line/.test(unconfirmed)).length, 2);
  });
});
