import assert from "node:assert/strict";
import { decode, encode } from "../../server/src/workspace/encoding";
import { compileUnits } from "../support/compile";

const copied = <Value>(value: Value): Value => decode(encode(value)) as Value;

describe("the encoding of plain data", () => {
  it("gives back every kind of value", () => {
    const numbers = [0, -0, -1, 2 ** 28 - 1, 2 ** 28, -(2 ** 28) - 1, 0.5, NaN, Infinity, 2n ** 64n];
    const texts = ["", "\0", "\ud800", "é"];
    const others = [undefined, null, true, false, [], {}, new Int32Array([1, -2]), new Set(["a"]), new Map([[1, 2]])];
    assert.deepEqual(copied({ numbers, texts, others }), { numbers, texts, others });
  });

  it("keeps keys as text", () => {
    const data = JSON.parse('{"__proto__": {"a": 1}, "\\": 0}; throw 1; ({\\"": 2, "\\u2028": 3}');
    assert.deepEqual(copied(data), data);
  });

  it("reads bytes wherever they lie in their buffer", () => {
    assert.deepEqual(decode(Buffer.concat([Buffer.alloc(1), encode(["a", 1])]).subarray(1)), ["a", 1]);
  });

  it("gives back a unit, with one object for each member", async () => {
    const [unit] = await compileUnits("struct s { int n; }; int twice(struct s *p) { return p->n + p->n; }");
    const copy = copied(unit);
    assert.deepEqual(copy, unit);
    const fields = new Set();
    JSON.stringify(copy.functions, (key, value) => (key === "field" && fields.add(value), value));
    assert.equal(fields.size, 1);
  });
});
