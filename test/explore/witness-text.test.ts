import assert from "node:assert/strict";
import { stripVTControlCharacters } from "node:util";
import { witnessLines } from "../../server/src/cli/witness-text";

const step = (thread, line, action, fault = false) => ({ thread, at: { file: "/a.c", line }, action, fault });
const shown = (witness) => witnessLines(witness).map(stripVTControlCharacters);

describe("a witness in the terminal", () => {
  it("has one column for each thread, and marks the fault", () => {
    const steps = [step(0, 9, "starts work"), step(1, 4, "writes n = 1", true), step(0, 10, "reads n = 1", true)];
    assert.deepEqual(shown({ threads: ["main", "work"], steps }).slice(1), [
      "      main            |   work",
      "      9: starts work  |",
      "                      | > 4: writes n = 1",
      "    > 10: reads n = 1 |",
    ]);
  });

  it("wraps long steps and spells out control characters", () => {
    const steps = [step(0, 1, `fails the assertion ${"x".repeat(300)} \x07`), step(1, 2, "ends")];
    const lines = shown({ threads: ["main", "work"], steps });
    assert.ok(lines.every((line) => line.length <= 120));
    assert.equal(lines.join("").split("x").length - 1, 301);
    assert.ok(lines.join("").includes("\\x07"));
  });
});
