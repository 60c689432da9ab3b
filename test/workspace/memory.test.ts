import assert from "node:assert/strict";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Workspace } from "../../server/src/workspace/workspace";
import { SPLIT } from "../lsp/programs";
import { project } from "../support/product";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

function liveKilobytes() {
  collectGarbage();
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 1024;
}

describe("a workspace's memory", () => {
  it("stays flat over 1,000 edits that never repeat", async () => {
    const root = project(SPLIT);
    const workspace = await Workspace.open({ root });
    const edit = async (step) => {
      const statements = `hits += ${step}; pthread_mutex_lock(&lock); hits--; pthread_mutex_unlock(&lock);`.repeat(20);
      const [name, text] =
        step % 10 === 0
          ? ["shared.h", `${SPLIT["shared.h"]}typedef int count_${step};\n`]
          : ["janitor.c", SPLIT["janitor.c"].replace("hits = -1;", `${statements} hits = -1;`)];
      workspace.setText(join(root, name), text);
      const snapshot = await workspace.check();
      snapshot.insights(join(root, name));
      assert(snapshot.findings.some(({ subject }) => subject === "hits"));
    };

    for (let step = 0; step < 300; step++) await edit(step);
    const warm = liveKilobytes();
    for (let step = 300; step < 1300; step++) await edit(step);
    const growth = liveKilobytes() - warm;
    assert(growth < 3500, `it grew by ${Math.round(growth)} kB`);
    await edit(0);
  });
});
