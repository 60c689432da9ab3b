import assert from "node:assert/strict";
import { FROM_MACRO_ARGUMENT, FROM_MACRO_BODY, POSITION_SLOTS } from "../../server/src/frontend/tokens";
import { preprocess } from "./support";

/** Each token, with the text that its range covers if that is another. */
function covered(source: string): string[] {
  const lines = source.split(/\r\n?|\n/);
  const [{ texts, positions }] = preprocess(source).unit.chunks;
  return texts.map((text, index) => {
    const [line, column, endLine, endColumn, flags] = positions.subarray(index * POSITION_SLOTS);
    const part = lines.slice(line - 1, endLine);
    part[part.length - 1] = part.at(-1)!.slice(0, endColumn - 1);
    const written = part.join("\n").slice(column - 1);
    const origin = flags & FROM_MACRO_BODY ? "body " : flags & FROM_MACRO_ARGUMENT ? "argument " : "";
    return origin + (written === text ? text : `${text} at ${written}`);
  });
}

describe("the positions of tokens", () => {
  for (const end of ["\n", "\r\n", "\r"]) {
    it(`hold after tabs, comments and wide characters, with ${JSON.stringify(end)} as line end`, () => {
      const source = ['\ta /* é😀 */ "日本" b', "\f/*", "*/ c // x", "", "d"].join(end);
      assert.deepEqual(covered(source), ["a", '"日本"', "b", "c", "d"]);
    });
  }

  it("hold among the spaces that pasted text brings", () => {
    assert.deepEqual(covered("int\u00a0é;\u3000\u200bb\ufeff"), ["int", "é", ";", "b"]);
  });

  it("follow splices, and ignore #line", () => {
    assert.deepEqual(covered("a \\\n  b lo\\\r\nng c\\\n\n#line 90\nd"), ["a", "b", "long at lo\\\nng", "c", "d"]);
  });

  it("put a macro's body at the whole call, and an argument at itself", () => {
    assert.deepEqual(covered("#define ONE 1\n#define ADD(v) v += ONE\nADD(\n n) ; ADD(ONE)"), [
      "argument n",
      "body += at ADD(\n n)",
      "body 1 at ADD(\n n)",
      ";",
      "body 1 at ONE",
      "body += at ADD(ONE)",
      "body 1 at ADD(ONE)",
    ]);
  });

  it("cover a call whose name comes from another macro", () => {
    assert.deepEqual(covered("#define F(a) a##1\n#define G F\nG(x)"), ["body x1 at G(x)"]);
  });

  it("say where a macro's body spells a token", () => {
    const { unit } = preprocess({ "main.c": '#include "a.h"\nA', "a.h": "\n#define A \\\n  total" });
    assert.deepEqual(unit.chunks[0].spelledAt, [{ file: "/p/a.h", line: 3, column: 3, endLine: 3, endColumn: 8 }]);
  });

  it("cover a raw string, which becomes an ordinary one", () => {
    assert.deepEqual(covered('LR"x(a)"\n#b)x" c'), ['L"a)\\"\\n#b" at LR"x(a)"\n#b)x"', "c"]);
  });

  it("keep __LINE__ symbolic", () => {
    assert.deepEqual(preprocess("\n__LINE__").unit.chunks[0].texts, ["__LINE__"]);
  });
});
