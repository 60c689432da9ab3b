import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bytecodeFor, bytecodePathOf, compileBundle, loadBundle } from "../../server/src/cli/bytecode";
import { project } from "../support/product";

const sourceOf = (answer) => `exports.answer = () => "${answer} " + require("node:path").basename(__filename);`;

describe("a bundle's bytecode", () => {
  let bundle, bytecode;
  const isUsed = () => bytecodeFor(bundle, readFileSync(bundle)) !== undefined;
  beforeEach(() => {
    bundle = join(project({ "a.js": sourceOf("één") }), "a.js");
    bytecode = compileBundle(bundle);
  });

  it("is used when it is there, and not needed", () => {
    assert.deepEqual([isUsed(), loadBundle(bundle).answer()], [false, "één a.js"]);
    writeFileSync(bytecodePathOf(bundle), bytecode);
    assert.deepEqual([isUsed(), loadBundle(bundle).answer()], [true, "één a.js"]);
  });

  it("is ignored once the bundle has changed, even to one of the same length", () => {
    writeFileSync(bytecodePathOf(bundle), bytecode);
    writeFileSync(bundle, sourceOf("éét"));
    assert.equal(loadBundle(bundle).answer(), "éét a.js");
  });

  it("is ignored when it is damaged or cut short", () => {
    const flipped = bytecode.map((byte, index) => (index === bytecode.length - 40 ? ~byte : byte));
    for (const damaged of [flipped, bytecode.subarray(0, -1), ""]) {
      writeFileSync(bytecodePathOf(bundle), damaged);
      assert.deepEqual([isUsed(), loadBundle(bundle).answer()], [false, "één a.js"]);
    }
  });
});
