import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SHAPES } from "../../scripts/bench/generate.mjs";
import { RACY, SPLIT } from "../lsp/programs";
import { locksight, project, writeFiles } from "../support/product";

describe("the disk cache", () => {
  let root;
  let cache;
  beforeEach(() => ([root, cache] = [project(SPLIT), project()]));

  function check(...args) {
    const run = locksight(root, ["check", "--format", "json", "--verbose", ...args], { XDG_CACHE_HOME: cache });
    assert.notEqual(run.status, 2, run.stderr);
    return { status: run.status, report: run.stdout, analysed: run.stderr.includes("time: link") };
  }
  const entries = () => readdirSync(join(cache, "locksight/v1")).map((name) => join(cache, "locksight/v1", name));

  it("answers a second run without analysing", () => {
    const cold = check();
    assert.deepEqual([cold.status, cold.analysed], [1, true]);
    assert.deepEqual(check(), { ...cold, analysed: false });
  });

  it("analyses only the programs that have changed", () => {
    root = project({ "one.c": RACY, "other.c": RACY });
    check();
    writeFiles(root, { "other.c": "int main(void) { return 0; }\n" });
    const { stdout, stderr } = locksight(root, ["check", "--format", "json", "--verbose"], { XDG_CACHE_HOME: cache });
    assert.equal(stderr.match(/time: contexts/g).length, 1);
    assert.equal(stdout, check("--no-cache").report);
    assert.equal(JSON.parse(stdout).findings[0].sites[0].file, "one.c");
  });

  it("moves the findings along when only comments have changed", () => {
    root = project({ "one.c": RACY });
    const before = check().report;
    writeFiles(root, { "one.c": `/* A licence. */\n\n${RACY}` });
    const { stdout, stderr } = locksight(root, ["check", "--format", "json", "--verbose"], { XDG_CACHE_HOME: cache });
    assert.doesNotMatch(stderr, /time: contexts/);
    assert.notEqual(stdout, before);
    assert.equal(stdout, check("--no-cache").report);
  });

  it("notices a changed header, a header that appears, a flag and a setting", () => {
    const statuses = [check().status, check("-DLOCKED").status];
    const steps = [
      { "shared.h": `#if __has_include("options.h")\n#include "options.h"\n#endif\n${SPLIT["shared.h"]}` },
      { "options.h": "#define LOCKED\n" },
      { "options.h": "#define LOOSED\n" },
      { "locksight.json": '{ "severity": { "data-race": "off" } }' },
    ];
    for (const files of steps) {
      writeFiles(root, files);
      statuses.push(check().status);
    }
    assert.deepEqual(statuses, [1, 0, 1, 0, 1, 0]);
  });

  it("notices that a symbolic link to a header leads elsewhere", () => {
    writeFiles(root, { "bare.h": SPLIT["shared.h"], "locked.h": `#define LOCKED\n${SPLIT["shared.h"]}` });
    const statuses = ["bare.h", "locked.h"].map((target) => {
      rmSync(join(root, "shared.h"));
      symlinkSync(target, join(root, "shared.h"));
      return check().status;
    });
    assert.deepEqual(statuses, [1, 0]);
  });

  it("joins cached units with changed ones as a fresh run would", () => {
    check();
    writeFiles(root, { "janitor.c": `\n${SPLIT["janitor.c"]}` });
    assert.deepEqual(check(), check("--no-cache"));
  });

  it("ignores entries that are cut short or altered", () => {
    const cold = check();
    for (const damage of [(bytes) => bytes.subarray(0, 9), (bytes) => bytes.fill(7, Math.max(0, bytes.length - 9))]) {
      for (const entry of entries()) writeFileSync(entry, damage(readFileSync(entry)));
      assert.deepEqual(check(), cold);
    }
  });

  it("does without a folder that it cannot write to", () => {
    cache = join(project({ "a file": "" }), "a file");
    assert.deepEqual(check(), check("--no-cache"));
  });

  it("writes nothing with --no-cache", () => {
    check("--no-cache");
    assert.deepEqual(readdirSync(cache), []);
  });

  it("removes entries that have long been unused", () => {
    check();
    const old = entries().filter((entry) => !entry.endsWith("pruned"));
    for (const entry of entries()) utimesSync(entry, 0, 0);
    root = project({ "a.c": RACY });
    check();
    assert(old.length > 0 && !old.some((entry) => existsSync(entry)));
  });

  it("gives one report whether one thread reads the files, or several, or they come from the cache", () => {
    root = project(SHAPES["lines-30k"]());
    const alone = check("--no-cache", "--jobs", "1");
    assert.equal(alone.status, 1);
    assert.deepEqual(check("--jobs", "3"), alone);
    writeFiles(root, { "locksight.json": "{}" });
    assert.deepEqual(check(), alone);
  });
});
