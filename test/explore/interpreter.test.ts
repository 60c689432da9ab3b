import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Image } from "../../server/src/explore/interpreter/image";
import { Run } from "../../server/src/explore/search/run";
import { Sampler } from "../../server/src/explore/search/sampling";
import { compileC } from "../support/compile";
import { project } from "../support/product";

async function run(source) {
  const subject = { image: new Image(await compileC(source)) };
  return new Run(subject, new Sampler(0), () => undefined, 5_000_000).finish().machine;
}

describe("the interpreter", () => {
  const folder = join(__dirname, "programs");
  for (const name of readdirSync(folder)) {
    it(`prints what gcc's build of ${name} prints`, async () => {
      const binary = join(project(), "program");
      execFileSync("gcc", ["-w", "-pthread", "-o", binary, join(folder, name), "-lm"]);
      const machine = await run(readFileSync(join(folder, name), "utf8"));
      assert.equal(machine.obstacle?.reason, undefined);
      assert.equal(machine.library.output, execFileSync(binary, { encoding: "latin1" }));
    });
  }

  const halts = {
    "int *p = 0; return *p;": /null or wild pointer/,
    "int a[2], i = 2; return a[i];": /outside an object/,
    "int *p = malloc(4); free(p); return *p;": /life has ended/,
    "int zero = 0; return 1 / zero;": /divides by zero/,
    "void *x; extern void fill(void **); fill(&x);": /what fill does with its arguments is not known/,
    "int x = 0; extern void fill(int *); fill(&x); if (x) return 1;": /comes from outside the program/,
    "extern int outside; if (outside) return 1;": /comes from outside the program/,
  };
  for (const [body, reason] of Object.entries(halts)) {
    it(`stops, and says why, at: ${body}`, async () => {
      const machine = await run(`#include <stdlib.h>\nint main(void) { ${body} }`);
      assert.match(machine.obstacle.reason, reason);
    });
  }

  it("keeps files to itself", async () => {
    const folder = project({ "secret.txt": "secret\n" });
    const machine = await run(`#include <stdio.h>
      int main(void) {
        char line[16];
        fputs("written", fopen("${folder}/new.txt", "w"));
        puts(fgets(line, sizeof line, fopen("${folder}/new.txt", "r")));
        puts(fgets(line, sizeof line, fopen("${folder}/secret.txt", "r")));
      }`);
    assert.match(machine.library.output, /^written\n(?!secret)/);
    assert.deepEqual(readdirSync(folder), ["secret.txt"]);
    assert.ok(machine.input);
  });
});
