/** Which units form which programs, and which definition each symbol gets. */
import assert from "node:assert/strict";
import { relative } from "node:path";
import { link } from "../../server/src/frontend/link";
import { FOLDER, compileC, compileUnits } from "../support/compile";

async function programsOf(sources: Record<string, string>) {
  const units = await compileUnits(sources);
  assert.deepEqual(link(units.toReversed()), link(units));
  const short = (file: string) => file && relative(FOLDER, file);
  return link(units).map(({ name, units }) => `${short(name)}: ${units.map(short).join(" ")}`);
}

describe("linking", () => {
  it("gives each main the units that it needs, the nearest first", async () => {
    const programs = await programsOf({
      "a/main.c": "int main(void) { return work(); }",
      "a/work.c": "extern int shared; int work(void) { return shared; }",
      "b/main.c": "int main(void) { return work(); }",
      "b/work.c": "int work(void) { return 0; }",
      "shared.c": "int shared;",
    });
    assert.deepEqual(programs, ["a/main.c: a/main.c a/work.c shared.c", "b/main.c: b/main.c b/work.c"]);
  });

  it("leaves no unit out", async () => {
    const programs = await programsOf({
      "main.c": "int hook; int main(void) { return 0; }",
      "plugin.c": "extern int hook; void load(void) { hook++; }",
      "x.c": "void api(void) {}",
      "y.c": "void other(void) {}",
      "z.c": "void api(void) {}",
    });
    assert.deepEqual(programs, [": x.c y.c", "main.c: main.c plugin.c", "z.c: z.c"]);
  });

  it("keeps statics apart and joins the rest", async () => {
    const program = await compileC({
      "util.h": "static int n; static inline void used(void) { n++; } static inline void unused(void) {}",
      "a.c": '#include "util.h"\nint common; extern int absent; int main(void) { used(); return b() + absent; }',
      "b.c": '#include "util.h"\nint common = 1; int b(void) { return n; }',
    });
    const names = (map: Map<string, unknown>) => [...map.keys()].map((symbol) => symbol.replace(FOLDER, "")).sort();
    assert.deepEqual(names(program.functions), ["b", "main", "used@/a.c"]);
    assert.deepEqual(names(program.variables), ["absent", "common", "n@/a.c", "n@/b.c"]);
    assert.equal(program.variables.get("common")!.variable.initializer.length, 1);
    assert.equal(program.variables.get("absent")!.variable.defined, false);
  });

  it("marks constructors, also by their prototype", async () => {
    const { functions } = await compileC("void early(void) __attribute__((constructor(101))); void early(void) {}");
    assert.equal(functions.get("early")!.cfg.runs, "constructor");
  });
});
