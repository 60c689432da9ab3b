/** What users stored with the first release, in `release-0.1`, still means what it meant. */
import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseBaseline } from "../../server/src/workspace/adoption/baseline";
import { matchCoarsely } from "../../server/src/workspace/adoption/coarse-entries";
import { SourceLines } from "../../server/src/workspace/adoption/source-lines";
import { Suppressions } from "../../server/src/workspace/adoption/suppressions";
import { annotationsOf } from "../../server/src/workspace/adoption/comments";
import { locateDefects } from "../../server/src/workspace/findings";
import { Workspace } from "../../server/src/workspace/workspace";
import { locksight, project, writeFiles } from "../support/product";

const STORED = join(__dirname, "release-0.1");
const stored = (name) => readFileSync(join(STORED, name), "utf8");

function copy() {
  const root = project();
  cpSync(STORED, root, { recursive: true });
  return root;
}

/** Every path to a value, with the value's type. */
function fieldsOf(value, path = "") {
  if (typeof value !== "object") return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, part]) => fieldsOf(part, Array.isArray(value) ? path : `${path}.${key}`));
}

describe("the files of release 0.1", () => {
  it("silence all that they silenced, and none of them is unused", () => {
    const { status, stdout, stderr } = locksight(copy(), ["check"]);
    assert.match(stdout, /^No defects .*; the baseline accepts \d more\.$/m);
    assert.deepEqual([status, stderr], [0, ""]);
  });

  it("accept a new access to a known variable and a renamed function, but no new variable", () => {
    const root = copy();
    const server = stored("server.c")
      .replace("int requests,", "int errors, requests,")
      .replace("    push(", "    requests++;\n    errors++;\n$&");
    writeFiles(root, {
      "server.c": server.replaceAll("on_request", "on_call"),
      "locksight.json": stored("locksight.json").replace("on_request", "on_call"),
    });
    const { findings } = JSON.parse(locksight(root, ["check", "--format", "json"]).stdout);
    assert.deepEqual(
      findings.map(({ subject }) => subject),
      ["errors"],
    );
  });

  it("have no field that today's JSON report lacks, and no code or severity that it has lost", () => {
    const then = JSON.parse(stored("report.json"));
    const now = JSON.parse(locksight(copy(), ["check", "--no-baseline", "--format", "json"]).stdout);
    const fields = new Set(fieldsOf(now));
    // A site has `shownAt` only where it lies inside a wrapper.
    assert.deepEqual(
      fieldsOf(then).filter((field) => !fields.has(field) && !field.includes(".shownAt.")),
      [],
    );
    const kindsOf = ({ findings }) => new Set(findings.map(({ code, severity }) => `${code} ${severity}`));
    assert.deepEqual([now.version, kindsOf(now)], [then.version, kindsOf(then)]);
  });

  describe("when findings are named and placed otherwise", () => {
    const { folder, coarseEntries } = parseBaseline(join(STORED, "baseline.json"), stored("baseline.json"));
    const site = (name, owner) => ({
      file: join(folder, name),
      function: owner,
      line: 1,
      column: 1,
      endLine: 1,
      endColumn: 1,
    });
    const viaWrapper = (subject, caller, wrapper) => ({
      code: "self-deadlock",
      subject,
      sites: [site("server.c", caller), site("sync.c", wrapper)],
    });
    const race = (subject, file, owner) => ({ code: "data-race", subject, sites: [site(file, owner)] });

    it("accept them all through the baseline, and nothing else", () => {
      const known = [
        race("requests", "server.c", "produce"),
        race("conn.queue.head", "sync.c", "push"),
        race("pool.idle.head", "sync.c", "push"),
        viaWrapper("conn.lock", "flush", "take"),
        viaWrapper("big", "report", "LOCK"),
        viaWrapper("big", "reset", "LOCK"),
      ];
      const fresh = [
        race("conn.queue.tail", "sync.c", "push"),
        race("conn.head", "server.c", "produce"),
        viaWrapper("small", "reset", "LOCK"),
        viaWrapper("conn.lock", "flush", "enter"),
      ];
      const surroundings = { folder, lines: new SourceLines(() => undefined), isGone: () => false };
      const { accepted, unused } = matchCoarsely(coarseEntries, [...fresh, ...known], surroundings);
      assert.deepEqual([accepted, unused], [new Set(known), []]);
    });

    it("silence them through comments on declarations, whatever their subjects", async () => {
      const root = copy();
      const { programs } = await (await Workspace.open({ root })).check();
      const files = ["server.c", "sync.c", "sync.h"];
      const comments = files.flatMap((name) => annotationsOf(join(root, name), stored(name)).annotations);
      const found = locateDefects(programs);
      const survivors = (all) => all.map((located) => new Suppressions(comments).apply(located) !== undefined);
      const renamed = found.map((located) => ({ ...located, finding: { ...located.finding, subject: "owner.part" } }));
      assert(survivors(found).includes(false));
      assert.deepEqual(survivors(renamed), survivors(found));
    });
  });
});
