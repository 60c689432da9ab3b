import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CYCLE, lineOf, RACY, SAFE, SPLIT } from "../lsp/programs";
import { environment, executable, locksight, project, writeFiles } from "../support/product";

const RACE_LINE = lineOf(RACY, "hits = 0") + 1;

function check(root, ...args) {
  const { status, stdout, stderr } = locksight(root, ["check", "--format", "json", ...args]);
  assert.notEqual(status, 2, stderr);
  const report = JSON.parse(stdout);
  const defects = report.findings.filter(({ severity }) => severity !== "hint");
  return { status, stderr, report, defects, subjects: defects.map(({ subject }) => subject) };
}

describe("locksight check", () => {
  it("prints a race as JSON, with relative paths, and exits with 1", () => {
    const { status, report, defects } = check(project({ "src/a.c": RACY }));
    assert.deepEqual([status, report.version, defects.length], [1, 1, 1]);
    const [{ code, confidence, severity, subject, sites }] = defects;
    assert.deepEqual([code, confidence, severity, subject], ["data-race", "likely", "warning", "hits"]);
    const { file, line, column, endLine, endColumn, calls } = sites[0];
    assert.deepEqual([file, line, column, endLine, endColumn], ["src/a.c", RACE_LINE, 5, RACE_LINE, 9]);
    assert.equal(calls.at(-1).line, lineOf(RACY, "    reset();") + 1);
    assert.deepEqual(report.coverage, {
      files: 1,
      functions: 4,
      reachedFunctions: 4,
      unreadFunctions: 0,
      unread: [],
      limits: [],
      blindSpots: [],
    });
  });

  it("exits with 0 on a sound program, and leaves its folder alone", () => {
    const root = project({ "a.c": SAFE });
    const { status, stdout } = locksight(root, ["check"]);
    assert.deepEqual([status, readdirSync(root)], [0, ["a.c"]]);
    assert.match(stdout, /No defects.* in 1 file \(4 functions\)/);
  });

  it("shows both sides of a race in text, and colours it only on request", () => {
    const root = project({ "a.c": RACY });
    const { stdout } = locksight(root, ["check"]);
    assert.match(stdout, new RegExp(`^a\\.c:${RACE_LINE}:5: warning: .*\\[data-race, likely\\]$`, "m"));
    assert.match(stdout, /\| {5}hits = 0;\n +\| {5}\^~~~ .*janitor/);
    assert.match(stdout, /\| {5}hits\+\+;\n +\| {5}\^~~~ .*counter/);
    assert(!stdout.includes("\x1b"));
    assert(locksight(root, ["check"], { FORCE_COLOR: "1" }).stdout.includes("\x1b[33mwarning"));
  });

  it("does not pass a source file's escape sequences on to the terminal", () => {
    const { stdout } = locksight(project({ "a.c": RACY.replace("hits = 0;", "hits = 0; // \x1b[2J") }), ["check"]);
    assert(stdout.includes("// \\x1b[2J") && !stdout.includes("\x1b"));
  });

  it("prints one line per site in gcc's format", () => {
    const { stdout } = locksight(project({ "a.c": RACY }), ["check", "--format", "gcc"]);
    const [first, second] = stdout.split("\n").filter((line) => !line.endsWith("-lock]"));
    assert.match(first, new RegExp(`^a\\.c:${RACE_LINE}:5: warning: .* \\[data-race\\]$`));
    assert.match(second, new RegExp(`^a\\.c:${lineOf(RACY, "hits++") + 1}:5: note: `));
  });

  it("takes flags from -D, -I and -p", () => {
    const root = project(SPLIT);
    assert.deepEqual(check(root).subjects, ["hits"]);
    assert.deepEqual(check(root, "-DLOCKED").subjects, []);

    const including = project({ ...SPLIT, "shared.h": `#include <outside.h>\n${SPLIT["shared.h"]}` });
    assert.match(check(including).stderr, /shared\.h:1: note: blind spot: <outside\.h> is missing/);
    assert.deepEqual(check(including, "-I", project({ "outside.h": "#define LOCKED\n" })).subjects, []);

    const entries = ["main.c", "janitor.c"].map((file) => ({ directory: root, file, command: `cc -DLOCKED ${file}` }));
    assert.deepEqual(check(root, "-p", project({ "compile_commands.json": JSON.stringify(entries) })).subjects, []);
  });

  it("takes a tree with two mains for two programs", () => {
    const { defects } = check(project({ "one.c": RACY, "two.c": CYCLE }));
    assert.deepEqual(
      defects.map(({ code, sites }) => `${sites[0].file} ${code}`),
      ["two.c lock-order", "one.c data-race"],
    );
  });

  it("counts a function that it cannot read, lists it on request, and checks the rest", () => {
    const root = project({ "a.c": `${RACY}void broken(void) 1 { }\n` });
    const { report, subjects, stderr } = check(root);
    assert.deepEqual([report.coverage.functions, report.coverage.unreadFunctions, subjects], [5, 1, ["hits"]]);
    assert.match(stderr, /1 function could not be read/);
    assert.match(check(root, "--list-unread").stderr, /a\.c:\d+:\d+: note: broken was not read/);
  });

  const refusals = [
    ["a missing path", { "a.c": SAFE }, ["nowhere.c"], /nowhere\.c/],
    ["a folder without C", { "notes.txt": "" }, [], /no C (source )?files/i],
    ["a broken database", { "a.c": SAFE, "compile_commands.json": "[{" }, ["-p", "."], /compile_commands\.json/],
    ["only a binary file", { "a.c": "\x7fELF\0\0\0\x01\0\0\x02" }, [], /binary[^]*nothing could be checked/],
    ["an unknown format", { "a.c": SAFE }, ["--format", "xml"], /xml.*text, json/],
    ["a bad number of jobs", { "a.c": SAFE }, ["-j", "0"], /--jobs/],
    ["a missing baseline", { "a.c": SAFE }, ["--baseline", "old.json"], /old\.json: there is no such file/],
    ["a misspelt setting", { "a.c": SAFE, "locksight.json": '{\n "exlude": [] }' }, [], /json:2:2: unknown key/],
  ] as const;
  for (const [name, files, args, message] of refusals) {
    it(`names the cause and exits with 2 for ${name}`, () => {
      const { status, stdout, stderr } = locksight(project(files), ["check", ...args]);
      assert.deepEqual([status, stdout], [2, ""]);
      assert.match(stderr, message);
      assert.doesNotMatch(stderr, /internal error/);
    });
  }

  it("keeps its status, and stays quiet, when the reader of its output has left", async () => {
    const child = spawn(process.execPath, [executable(), "check"], { cwd: project({ "a.c": RACY }), env: environment });
    child.stdout.destroy();
    let stderr = "";
    child.stderr.on("data", (text) => (stderr += text));
    assert.deepEqual([(await once(child, "close"))[0], stderr], [1, ""]);
  });

  it("writes a baseline, and then fails only on new findings, wherever the old ones move", () => {
    const root = project({ "a.c": RACY });
    assert.equal(locksight(root, ["check", "--write-baseline", "accepted.json"]).status, 0);
    const baseline = join(root, "accepted.json");
    assert.equal(check(root, "--baseline", baseline).status, 0);

    writeFiles(root, { "a.c": `\n\n${RACY}`, "locksight.json": '{ "baseline": "accepted.json" }' });
    assert.match(locksight(root, ["check"]).stdout, /No defects.*the baseline accepts \d/);
    assert.deepEqual(check(root, "--no-baseline").subjects, ["hits"]);

    const worse = RACY.replace("int hits;", "int hits, misses;").replaceAll("    return 0;\n}\n\n", "misses++; $&");
    writeFiles(root, { "a.c": worse });
    assert.deepEqual(check(root).subjects, ["misses"]);
  });
});

describe("locksight graph", () => {
  it("names nodes after the locks and marks a cycle", () => {
    const root = project({ "a.c": CYCLE });
    const { status, stdout } = locksight(root, ["graph"]);
    assert.equal(status, 1);
    assert(stdout.includes(`"left" -> "right" [label="a.c:${lineOf(CYCLE, "second of plato") + 1}", color=red`));
    assert.match(locksight(root, ["graph", "--format", "svg"]).stdout, /^<svg[^]*>left<[^]*<\/svg>\s*$/);
  });
});
