import assert from "node:assert/strict";
import { installQuickBuiltins } from "../../server/src/workspace/quick-builtins";

describe("the quick versions of flatMap and flat", () => {
  const { flatMap, flat } = Array.prototype;
  afterEach(() => Object.assign(Array.prototype, { flatMap, flat }));

  function results() {
    const holey = Object.assign([undefined], { 3: "x" });
    const items = [1, [], [2, [3]], undefined, holey, "ab", new Set([4]), Array(40).fill(0)];
    const growing = [1, 2];
    return [
      items.flat(),
      items.flat(0),
      items.flat(Infinity),
      holey.flat(),
      items.flatMap((item) => item),
      holey.flatMap((item, index, all) => [item, index, all === holey]),
      growing.flatMap((item) => growing.push(item)),
      Object.keys(Array.prototype),
    ];
  }

  it("give what the engine's own do", () => {
    const expected = results();
    installQuickBuiltins();
    assert.notEqual(Array.prototype.flatMap, flatMap);
    assert.deepEqual(results(), expected);
  });
});
