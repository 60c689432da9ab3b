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
});
