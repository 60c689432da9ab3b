/** After an edit, what is unchanged keeps its identity, and everything equals a fresh run. */
import assert from "node:assert/strict";
import { deserialize, serialize } from "node:v8";
import type { CompiledUnit } from "../../server/src/frontend/unit";
import { Project } from "../support/compile";
import { randomSource } from "../support/random";
import { SAMPLE } from "./sample";

function renewed(before: CompiledUnit, after: CompiledUnit) {
  const objectsOf = (unit: CompiledUnit) => [
    ...unit.functions.map(({ cfg }) => cfg),
    ...unit.variables.map(({ variable }) => variable),
  ];
  const kept = new Set(objectsOf(before));
  return objectsOf(after)
    .filter((object) => !kept.has(object))
    .map(({ name }) => name)
    .sort();
}

describe("an edit", () => {
  const cases: [string, string, string, string[]][] = [
    ["above everything", "typedef", "\n\n// note\nint added;\ntypedef", ["added"]],
    ["in a body", "-1;", "-2;", ["first"]],
    ["of a parameter's name", "(int count, ...)\n{\n  int sizes[count]", "(int n, ...)\n{\n  int sizes[n]", ["middle"]],
    ["of an initialiser", ".value = 3", ".value = 2", ["pool"]],
    ["of a record", "long left,", "long front, left,", ["both", "last"]],
    ["of an enumerator", "LAST }", "LAST = 9 }", ["middle"]],
    ["of a prototype", "void lock(", "_Noreturn void lock(", ["middle"]],
    ["of a linkage", "static struct pair", "struct pair", ["both", "last"]],
  ];
  for (const [title, old, replacement, expected] of cases) {
    it(`${title} renews ${expected.join(" and ")}`, async () => {
      const project = await Project.create(SAMPLE);
      const [before] = project.units();
      assert.deepEqual(renewed(before, project.write(SAMPLE.replace(old, replacement)).units()[0]), expected);
    });
  }

  it("above an assertion keeps its function, and moves it", async () => {
    const source = "#include <assert.h>\nvoid f(int n) { assert(n); }";
    const project = await Project.create(source);
    const [before] = project.units();
    const [after] = project.write(`\n${source}`).units();
    assert.deepEqual([renewed(before, after), after.functions[0].placement.positions[0]], [[], 3]);
  });

  it("keeps the objects of a unit that came from elsewhere", async () => {
    const [foreign] = (await Project.create(SAMPLE)).units();
    const project = await Project.create(SAMPLE.replace("-1;", "-2;"));
    const adopted = project.frontend.adopt(deserialize(serialize(foreign)));
    assert.deepEqual(adopted, foreign);
    assert.deepEqual(renewed(adopted, project.units()[0]), ["first"]);
  });

  it("gives what a fresh run gives, whatever came before", async () => {
    const { below, pick } = randomSource(Number(process.env.SEED ?? 1));
    const original = SAMPLE.match(/\w+|\s+|./g)!;
    const project = await Project.create();
    let words = [...original];
    for (let round = 0; round < Number(process.env.ROUNDS ?? 120); round++) {
      if (below(3) === 0) words = [...original];
      words.splice(below(words.length), below(2), ` ${pick([pick(original), "long", "static", "1"])} `);
      const source = words.join("");
      assert.deepEqual(project.write(source).units(), (await Project.create(source)).units(), source);
    }
  });

  it("does not let one unit's meaning of a header leak into another", async () => {
    const project = await Project.create({
      "box.h": "struct box { item a; item b; };",
      "a.c": 'typedef char item;\n#include "box.h"\nstruct box small;',
      "b.c": 'typedef long item;\n#include "box.h"\nstruct box large;',
    });
    assert.deepEqual(
      project.units().map(({ variables }) => variables[0].variable.type.size),
      [2, 16],
    );
  });
});
