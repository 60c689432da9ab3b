import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { Activity } from "../../server/src/cli/progress";
import { Workspace } from "../../server/src/workspace/workspace";
import { environment, executable, project } from "../support/product";

const FILES = { "main.c": "int main(void) { return 0; }\n" };

describe("a limit on the address space", () => {
  it("gets a message whose advice works", function () {
    if (process.platform !== "linux" || !process.allowedNodeEnvironmentFlags.has("--disable-wasm-trap-handler")) {
      this.skip();
    }
    const words = ["-c", 'ulimit -v 8000000; exec "$@"', "sh", process.execPath, executable(), "check", "--no-cache"];
    const check = (env) => spawnSync("sh", words, { cwd: project(FILES), env, encoding: "utf8" });
    const { status, stderr } = check(environment);
    assert.equal(status, 2);
    const [, advice] = /^locksight: out of address space.*ulimit -v.*NODE_OPTIONS=(\S+)\n$/.exec(stderr);
    assert.equal(check({ ...environment, NODE_OPTIONS: advice }).status, 0);
  });
});

describe("progress", () => {
  it("names the stages after reading", async () => {
    const activity = new Activity();
    const said = [];
    const workspace = await Workspace.open({ root: project(FILES) }, {});
    await workspace.checkFully({
      onProgress: (progress) => activity.advance(progress),
      onStage: (stage) => {
        activity.endStage(stage);
        said.push(activity.text);
      },
    });
    assert.deepEqual(said.slice(0, 2), ["linking", "analysing"]);
    assert.match(said[2], /^analysing, done with \w+/);
    assert.deepEqual(said.slice(-2), ["searching for hangs", "reporting"]);
  });
});
