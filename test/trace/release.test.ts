/** A trace that version 0.1.0 wrote in /tmp/example. It is never written again. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseTrace } from "../../server/src/trace/format";
import { project, writeFiles } from "../support/product";
import { onLinux, report, summaryOf } from "./programs";

const stored = (name) => readFileSync(join(__dirname, "release-0.1.0", name), "utf8");

onLinux("a trace of version 0.1.0", () => {
  function moved() {
    const root = project({ "main.c": stored("main.c") });
    writeFiles(root, { "run.locktrace": stored("run.locktrace").replaceAll("/tmp/example", root) });
    return root;
  }

  it("opens whole", () => {
    const { ended, damagedLines, processes, places } = parseTrace(stored("run.locktrace"), "run.locktrace");
    assert.deepEqual([ended, damagedLines, processes.length, places.size], [true, 0, 2, 16]);
  });

  it("gives the findings that it gave then, with no note and without the program", () => {
    const root = moved();
    const { findings, stderr } = report(root);
    assert.equal(stderr, "");
    const summaries = findings.map((finding) => `${finding.code} ${finding.subject}`);
    assert.deepEqual(summaries.sort(), ["lock-order a, b", "needless-lock checked"]);
    const cycle = findings.find(({ code }) => code === "lock-order");
    assert.equal(summaryOf(root, cycle), "lock-order confirmed: ab ba");
  });
});
