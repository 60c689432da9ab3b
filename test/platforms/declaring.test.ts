import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { builtInHeader, BUILT_IN_FOLDER } from "../../server/src/frontend/preprocessor/headers/built-in";
import { FALLBACKS, fileOf } from "../../server/src/frontend/preprocessor/headers/platforms/platforms";
import { LIBRARIES, PLATFORMS } from "../../server/src/model/platforms/platforms";
import { parseConfiguration } from "../../server/src/workspace/adoption/configuration";
import { project, repository } from "../support/product";
import { checkMarks, open } from "./marks";

const parse = (settings) => parseConfiguration(join(repository, "locksight.json"), JSON.stringify(settings)).declared;
const validate = new Ajv().compile(JSON.parse(readFileSync(join(repository, "schemas/locksight.schema.json"), "utf8")));
const plain = (value) => JSON.parse(JSON.stringify(value));

describe("declaring a platform", () => {
  for (const { name, functions, ...platform } of [...PLATFORMS, LIBRARIES]) {
    it(`can say all that ${name} says`, () => {
      const declared = parse({ functions, platform });
      assert.ok(validate(plain({ functions, platform })), JSON.stringify(validate.errors?.[0]));
      const { functions: lowered, ...rest } = declared.platform;
      assert.deepEqual(rest, { name: "declared", ...plain(platform) });
      assert.deepEqual(Object.keys(declared.functions), Object.keys(functions));
      for (const [each, steps] of Object.entries(lowered)) assert.deepEqual(steps, plain(functions[each]));
    });
  }

  it("works as the manual's example says", async () => {
    const manual = readFileSync(join(repository, "docs/platforms.md"), "utf8");
    const [, configuration, source] = /```jsonc\n([^`]*)```[^`]*```c\n([^`]*)```/.exec(manual);
    await checkMarks(source.replaceAll(/\/\/ ([a-z]+-[a-z]+):/g, "// expect: $1"), { "locksight.json": configuration });
  });

  it("takes precedence over a built-in platform", async () => {
    const source = `#include <linux/mutex.h>\nDEFINE_MUTEX(m); int main(void) { mutex_lock(&m); mutex_lock(&m); }`;
    for (const declaration of [{ kind: "opaque" }, { kind: "lock", recursive: true }]) {
      await checkMarks(source, { "locksight.json": JSON.stringify({ functions: { mutex_lock: declaration } }) });
    }
  });

  it("says what is wrong with a step", () => {
    const refuses = (step, message) => assert.throws(() => parse({ functions: { f: [step] } }), message);
    refuses({ kind: "set-callback" }, /needs "routine"/);
    refuses({ kind: "unlock", timeout: 2 }, /unknown key "timeout"/);
    refuses({ kind: "lock", lock: { member: "m" } }, /"lock" needs "argument"/);
    refuses({ kind: "lock", lock: "2" }, /"lock" must be a whole number/);
    refuses({ kind: "lock", when: { argument: 0 } }, /must be at least 1/);
  });

  it("survives calls with arguments that are missing or of any type", async () => {
    for (const { name, functions } of [...PLATFORMS, LIBRARIES]) {
      const lists = ["", ...["s", "0.5", '"text"', "&s", "f0", "7"].map((each) => Array(7).fill(each).join())];
      const calls = Object.keys(functions).map(
        (each, index) => `long f${index}(void) { ${lists.map((list) => `sink = ${each}(${list});`).join(" ")} }`,
      );
      const text = `struct { int m; } s; long sink; ${calls.join("\n")}`;
      const root = project({ "main.c": text, "locksight.json": JSON.stringify({ functions }) });
      const { coverage } = await (await open({ root })).checkFully({});
      assert.deepEqual([name, coverage.functions, coverage.unreadFunctions], [name, calls.length, 0]);
    }
  });
});

describe("a platform's program under edits", () => {
  it("keeps what an edit leaves alone, and follows a handle that changes its kind elsewhere", async () => {
    const use = `#include "semphr.h"\nextern SemaphoreHandle_t handle;
      void use(void) { xSemaphoreTake(handle, portMAX_DELAY); xSemaphoreTake(handle, portMAX_DELAY); }`;
    const main = (make) => `#include "semphr.h"\nSemaphoreHandle_t handle; void use(void);
      void app_main(void) { handle = ${make}; use(); }`;
    const root = project({ "use.c": use, "main.c": main("xSemaphoreCreateCounting(2, 2)") });
    const workspace = await open({ root });
    const after = async (make) => {
      workspace.setText(join(root, "main.c"), main(make));
      const { findings, programs } = await workspace.check();
      return { codes: findings.map(({ code }) => code), cfg: programs[0].program.functions.get("use").cfg };
    };
    const first = await after("xSemaphoreCreateCounting(2, 2)");
    const second = await after("xSemaphoreCreateCounting(3, 3)");
    assert.deepEqual(second.codes, []);
    assert.equal(second.cfg, first.cfg);
    assert.deepEqual((await after("xSemaphoreCreateMutex()")).codes, ["self-deadlock"]);
  });
});

describe("the fallback headers of platforms", () => {
  it("are one for each platform", () => {
    assert.deepEqual(
      FALLBACKS.map(({ name }) => name),
      PLATFORMS.map(({ name }) => name),
    );
  });

  it("are C that gcc takes", function () {
    if (process.platform !== "linux") this.skip();
    for (const fallback of FALLBACKS) {
      const input = builtInHeader(join(BUILT_IN_FOLDER, fileOf(fallback))).replace("#pragma once", "");
      execFileSync("gcc", ["-fsyntax-only", "-Werror", "-xc", "-"], { input });
    }
  });
});
