/** What the preprocessor remembers must save work, and must never show in a result. */
import assert from "node:assert/strict";
import { definition, use } from "./generate";
import { MemoryProject, Random } from "./support";

const ROUNDS = Number(process.env.ROUNDS ?? 100);
const HEADERS = ["a.h", "b.h", "sub/a.h", "sub/c.h"];
const UNITS = ["main.c", "other.c"];
const ODDITIES = [
  ...`}|} x|}F|})|F(|F|"|/*|*/|\\| |#|  #endif|#else|#ifdef A|#undef A|#pragma once|__COUNTER__|__LINE__`.split("|"),
  ...`__INCLUDE_LEVEL__|__BASE_FILE__|#pragma push_macro("A")|#pragma pop_macro("A")|_Pragma("once")`.split("|"),
  "#define S(x) #x\n#define L(x) S(x)\nL(__LINE__)",
  "#include_next <a.h>",
];

function piece(random: Random, headers: string[]): string {
  const kind = random.below(10);
  if (kind < 2) return definition(random);
  if (kind < 4) return `f() {\n${use(random)}}\n`;
  if (kind < 5) return `#if${random.pick(["def", "ndef"])} ${random.pick(["A", "F", "X"])}\n${use(random)}#endif\n`;
  if (kind < 7 && headers.length > 0) return `#include "${random.pick(headers).replace(/.*\//, "")}"\n`;
  return `${random.pick(ODDITIES)}\n`;
}

describe("a preprocessor that is used again", () => {
  it("gives units the same chunk objects for a header that reads alike", () => {
    const project = new MemoryProject({
      "h.h": "int x = SIZE;",
      "one.c": '#define SIZE 1\n#include "h.h"',
      "main.c": '#define OTHER\n#include "h.h"',
      "other.c": '#include "h.h"',
    });
    assert.equal(project.run("main.c").chunks[0], project.run("other.c").chunks[0]);
    assert.deepEqual(project.run("one.c").chunks[0].texts, ["int", "x", "=", "1", ";"]);
  });

  it("lists the files that a unit read and missed, also when it did not read them again", () => {
    const project = new MemoryProject({ "main.c": '#include "a.h"', "a.h": '#include "b.h"', "sub/b.h": "" });
    for (let run = 0; run < 2; run++) {
      const unit = project.run("main.c", { includes: ["/p/sub"] });
      assert.deepEqual(unit.reads, ["/p/main.c", "/p/a.h", "/p/sub/b.h"]);
      assert.ok(unit.missing?.includes("/p/b.h"));
    }
  });

  it("equals a fresh one after any edits", () => {
    for (let seed = 0; seed < ROUNDS / 4; seed++) {
      const random = new Random(seed);
      const project = new MemoryProject({});
      const pieces = new Map<string, string[]>();
      const includable = (name: string) =>
        HEADERS.slice(HEADERS.indexOf(name) + 1).filter((h) => h !== "sub/a.h" || name.endsWith(".c"));
      for (const name of [...HEADERS, ...UNITS]) {
        pieces.set(
          name,
          random.several(4, 24, () => piece(random, includable(name))),
        );
        project.write(name, pieces.get(name)!.join(""));
      }
      for (let edit = 0; edit < 25; edit++) {
        const name = random.pick([...HEADERS, ...UNITS, ...UNITS, ...UNITS]);
        const list = pieces.get(name)!;
        list.splice(
          random.below(list.length + 1),
          random.below(2),
          ...random.several(0, 2, () => piece(random, includable(name))),
        );
        project.write(name, random.below(12) === 0 ? undefined : list.join(""));
        const unit = random.pick(UNITS);
        const flags = { includes: random.pick([["/p/sub"], ["/p/sub", "/p"]]), defines: random.pick([[], [], ["X"]]) };
        assert.deepEqual(project.run(unit, flags), project.runAfresh(unit, flags), `seed ${seed}, edit ${edit}`);
      }
    }
  }).timeout(0);
});
