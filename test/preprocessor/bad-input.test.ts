import assert from "node:assert/strict";
import { MemoryProject, preprocess } from "./support";

const lines = (count: number, write: (index: number) => string) =>
  Array.from({ length: count }, (_, n) => write(n)).join("\n");

describe("half-typed text", () => {
  const CASES = {
    "a string": ['f("abc);\nnext', 'f ( "" ) ; next', /^1: this " is never closed/],
    "a comment": ["a /* b\nnext", "a next", /^1: this comment is never closed/],
    "an #if 0": ["#if 0\nnext", "next", /^1: this #if has no #endif/],
    "an #endif": ["#endif\nnext", "next", /^1: this #endif has no #if/],
    "a condition": ["#if 1 +\na\n#endif\nnext", "next", /^1: this #if is taken as false: it is incomplete/],
    "a division": ["#if 1 / 0\na\n#endif\nnext", "next", /divides by zero/],
    "an include": ['#include "no.h"\nnext', "next", /^1: cannot find the header "no.h"/],
    "a directive": ["#inclu\nnext", "next", /^1: #inclu is not a directive/],
    "an #error": ["#error don't\nnext", "next", /^1: #error don't/],
    "a macro call": ["#define F(a) a\n#define N next\n{ F(1\n}\nN", "{ F ( 1 } next", /^3: this call .* never closed/],
    "an argument list": ["#define F(a, b) a\nF(1) next", "F ( 1 ) next", /^2: .* wrong number of arguments/],
  } as const;
  for (const [name, [source, expected, note]] of Object.entries(CASES)) {
    it(`in ${name} gets a note, and what follows is read`, () => {
      const { text, notes } = preprocess(source);
      assert.equal(text, expected);
      assert.equal(notes.length, 1);
      assert.match(notes[0], note);
    });
  }
});

describe("the preprocessor's limits", () => {
  const doubling = (body: (inner: string) => string) => lines(60, (n) => `#define M${n + 1} ${body(`M${n}`)}`);
  const CASES = {
    "a file that includes itself": [{ "main.c": '#include "main.c"' }, /nest more than 200 deep; does \/p\/main.c/],
    "headers that include each other twice": [
      { "main.c": '#include "a.h"', "a.h": '#include "b.h"\n#include "b.h"', "b.h": '#include "a.h"' },
      /nest more than 200 deep/,
    ],
    "headers that double": [
      Object.fromEntries(
        Array.from({ length: 60 }, (_, n) => [
          n ? `${n}.h` : "main.c",
          `#include "${n + 1}.h"\n`.repeat(n < 59 ? 2 : 0),
        ]),
      ),
      /more than 20 million tokens/,
    ],
    "macros that double": [{ "main.c": `${doubling((m) => `${m} ${m}`)}\nM60` }, /macro M60 at \/p\/main.c:61 expands/],
    "macros that double in a condition": [
      { "main.c": `${doubling((m) => `${m}+${m}`)}\n#if M60\n#endif` },
      /macro M60/,
    ],
    "arguments that double": [{ "main.c": `#define D(x) x x\n${"D(".repeat(60)}1${")".repeat(60)}` }, /macro D/],
    "names that double": [
      { "main.c": `#define C(x) x##x\n#define D(x) C(x)\n${"D(".repeat(60)}a${")".repeat(60)}` },
      /macro D/,
    ],
    "strings that double": [
      { "main.c": `#define S(x) #x\n#define D(x) S(x)\n${"D(".repeat(60)}a${")".repeat(60)}` },
      /macro D/,
    ],
    "calls that nest": [{ "main.c": `#define I(x) x\n${"I(".repeat(300)}1${")".repeat(300)}` }, /nest more than 256/],
    "raw strings without end": [{ "main.c": 'R"x( )\n'.repeat(100_000) }, /raw strings .* never closed/],
    "a huge file": [{ "main.c": " ".repeat(2 ** 25 + 1) }, /larger than 32 MB/],
  } as const;
  for (const [name, [files, reason]] of Object.entries(CASES)) {
    it(`refuse ${name}, and the next file is read`, () => {
      const project = new MemoryProject({ ...files, "good.c": "#define D(x) x\nD(M1)" });
      const unit = project.run();
      assert.match(unit.refused ?? "", reason);
      assert.deepEqual(unit.chunks, []);
      assert.deepEqual(project.run("good.c").chunks[0].texts, ["M1"]);
      assert.deepEqual(project.run(), unit);
    });
  }

  it("take a condition that nests too deeply as false", () => {
    assert.match(preprocess(`#if ${"(".repeat(50_000)}1\n#endif`).notes[0], /nests more than 256 deep/);
  });

  it("allow guarded cycles, long chains of macros and deep conditionals", () => {
    const guarded = (name: string, other: string) =>
      `#ifndef _${name}\n#define _${name}\n#include "${other}.h"\n${name}\n#endif`;
    assert.equal(
      preprocess({ "main.c": '#include "a.h"', "a.h": guarded("a", "b"), "b.h": guarded("b", "a") }).text,
      "b a",
    );
    assert.equal(preprocess(`${lines(50_000, (n) => `#define M${n + 1} M${n}`)}\nM50000`).text, "M0");
    assert.equal(preprocess(`${"#if 1\n".repeat(50_000)}a\n${"#endif\n".repeat(50_000)}`).text, "a");
  });
});
