import assert from "node:assert/strict";
import { Workspace } from "../../server/src/workspace/workspace";
import { project } from "../support/product";

describe("a long table of numbers", () => {
  it("is one block that still holds its values", async () => {
    const numbers = Array.from({ length: 5000 }, (_, index) => (index % 2 ? `0x${(index * 20).toString(16)}` : index));
    const text = `#include <assert.h>
#include <pthread.h>
static const unsigned short table[] = { ${numbers.join(", ")}, };
void *work(void *unused) {
    assert(sizeof table == 10000 && table[4998] == 4998 && table[4999] == (unsigned short)99980);
    assert(table[1] != 20);
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, work, 0);
    pthread_join(thread, 0);
}
`;
    const snapshot = await (await Workspace.open({ root: project({ "a.c": text }) })).checkFully({ explore: true });
    assert.deepEqual(
      snapshot.findings.map(({ code, sites }) => `${code} ${sites[0].line}`),
      ["assertion-failure 6"],
    );
    const table = [...snapshot.programs[0].program.variables.values()].find(
      ({ variable }) => variable.name === "table",
    );
    assert.equal(table.variable.initializer.length, 1);
  });
});
