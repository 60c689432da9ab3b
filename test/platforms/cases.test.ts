import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { checkMarks } from "./marks";

const folder = join(__dirname, "cases");

describe("programs for a platform, without its headers", () => {
  for (const name of readdirSync(folder).filter((each) => process.platform === "linux" || !each.startsWith("posix"))) {
    it(name, async () => {
      const { findings, coverage } = await checkMarks(readFileSync(join(folder, name), "utf8"));
      const headers = coverage.blindSpots.filter(({ kind }) => kind === "missing-header");
      const hints = findings.filter(({ severity }) => severity === "hint");
      assert.deepEqual(
        [...headers, ...(name.endsWith(".ok.c") ? hints : [])].map(({ message }) => message),
        [],
      );
    });
  }
});
