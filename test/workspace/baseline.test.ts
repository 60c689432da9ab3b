import assert from "node:assert/strict";
import { readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { formatBaseline } from "../../server/src/workspace/adoption/baseline";
import { SourceLines } from "../../server/src/workspace/adoption/source-lines";
import { Workspace } from "../../server/src/workspace/workspace";
import { isDefect, isMarked, shownLocation } from "../../shared/src/findings";
import { CYCLE, GUARDED_RESET, RACY, SAFE, SPLIT } from "../lsp/programs";
import { locksight, project, writeFiles } from "../support/product";

async function accept(files) {
  const root = project(files);
  const workspace = await Workspace.open({ root });
  const findings = (await workspace.check()).findings.filter(isDefect);
  assert(findings.length > 0);
  const lines = new SourceLines((file) => workspace.textOf(file));
  writeFiles(root, { "known.json": formatBaseline(join(root, "known.json"), findings, lines) });
  return root;
}

/** Each defect with the functions of its marked sites, and then the notes. */
async function reportAfter(root, changes, inputs = {}) {
  writeFiles(root, changes);
  const workspace = await Workspace.open({ root, baseline: join(root, "known.json"), ...inputs });
  const { findings, notes } = await workspace.check();
  const marked = ({ sites }) => sites.filter(isMarked).map((site) => shownLocation(site).function);
  return [
    ...findings.filter(isDefect).map((finding) => `${finding.code} in ${marked(finding).sort()}`),
    ...notes.map(({ message }) => message),
  ];
}

const BARE_IN_JANITOR = RACY.replace("    reset();", "    reset();\n    hits = 0;");
const UNUSED = "unused baseline entry: no data-race on hits is found in reset (a.c)";

describe("a baseline", () => {
  const EDITS = {
    "moved lines": [`\n\n${RACY}`, []],
    "an edit of the accepted line": [RACY.replace("hits = 0;", "hits = hits / 2;"), []],
    "a renamed function": [RACY.replaceAll("reset", "start_over"), []],
    "a new bare access in another function": [BARE_IN_JANITOR, ["data-race in janitor"]],
    "a second bare access in the same function": [
      RACY.replace("hits = 0;", "hits--;\n    hits = 0;"),
      ["data-race in reset"],
    ],
    "a fix, and the same line in another function": [
      BARE_IN_JANITOR.replace("hits = 0;", GUARDED_RESET),
      ["data-race in janitor", UNUSED],
    ],
    "a renamed function, and a new access": [
      BARE_IN_JANITOR.replaceAll("reset", "start_over").replace("();\n    hits = 0", "();\n    hits = 1"),
      ["data-race in janitor"],
    ],
    "a fix": [SAFE, [UNUSED]],
  };
  for (const [edit, [text, expected]] of Object.entries(EDITS)) {
    it(`${expected.length > 0 ? "reports" : "survives"} ${edit}`, async () => {
      assert.deepEqual(await reportAfter(await accept({ "a.c": RACY }), { "a.c": text }), expected);
    });
  }

  it("survives a renamed file, and a renamed function that stands on one line", async () => {
    const text = RACY.replace("{\n    hits = 0;\n}", "{ hits = 0; }");
    const root = await accept({ "a.c": text });
    renameSync(join(root, "a.c"), join(root, "b.c"));
    assert.deepEqual(await reportAfter(root, {}), []);
    assert.deepEqual(await reportAfter(root, { "b.c": text.replaceAll("reset", "start_over") }), []);
  });

  it("reports another way out with a leaked lock, and another leak through the same wrapper", async () => {
    const leaky = (name, exits) =>
      `int ${name}(int n) {\n take(&m);\n${exits}\n pthread_mutex_unlock(&m);\n return 0;\n}\n`;
    const program = (functions, calls) => `#include <pthread.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
void take(pthread_mutex_t *lock) { pthread_mutex_lock(lock); }
${functions}int main(int n, char **words) { return ${calls}; }`;
    const get = leaky("get", " if (n == 1) return 1;");
    const root = await accept({ "a.c": program(get, "get(n)") });
    const twoExits = leaky("get", " if (n == 1) return 1;\n if (n == 2) return 2;");
    assert.deepEqual(await reportAfter(root, { "a.c": program(twoExits, "get(n)") }), ["lock-leak in get"]);
    const twoLeaks = program(get + leaky("put", " if (n == 1) return 1;"), "words ? get(n) : put(n)");
    assert.deepEqual(await reportAfter(root, { "a.c": twoLeaks }), ["lock-leak in put"]);
  });

  it("keeps a cycle accepted when one of its functions is renamed", async () => {
    const root = await accept({ "a.c": CYCLE });
    assert.deepEqual(
      await reportAfter(root, { "a.c": CYCLE.replaceAll("*kant", "*hume").replace("0, kant", "0, hume") }),
      [],
    );
  });

  it("does not call an entry unused if its code was not looked at", async () => {
    const root = await accept(SPLIT);
    assert.deepEqual(await reportAfter(root, {}, { paths: [join(root, "main.c")] }), []);
    const unreadable = SPLIT["janitor.c"].replace("hits = -1;", "hits = ) -1;");
    const notes = await reportAfter(root, { "janitor.c": unreadable });
    assert.deepEqual(
      notes.filter((note) => note.startsWith("unused")),
      [],
    );
  });

  it("is written as version 2, and its unused entries are counted in the summary", () => {
    const root = project({ "a.c": RACY, "locksight.json": '{ "severity": { "needless-lock": "off" } }' });
    locksight(root, ["check", "--write-baseline", "known.json"]);
    const sites = [{ file: "a.c", function: "reset", text: "hits = 0;" }];
    const written = JSON.parse(readFileSync(join(root, "known.json"), "utf8"));
    assert.deepEqual(written, {
      version: 2,
      findings: [{ code: "data-race", subject: "hits", file: "a.c", function: "reset", sites }],
    });

    writeFiles(root, { "a.c": SAFE });
    const { status, stdout, stderr } = locksight(root, ["check", "--baseline", "known.json"]);
    assert.deepEqual([status, stderr], [0, `locksight: note: ${UNUSED}\n`]);
    assert.match(stdout, /; 1 baseline entry matches nothing\.\n$/);
  });

  it("is refused with the place of what is wrong", async () => {
    const entry = { code: "data-race", subject: "hits" };
    const mistakes = [
      [{ version: 3, findings: [] }, /"version" is 3/],
      [{ version: 2, findings: [{ ...entry, sites: [] }] }, /"sites" must not be empty/],
      [{ version: 2, findings: [{ ...entry, sites: [{ file: "a.c", function: "f" }] }] }, /needs "text"/],
    ] as const;
    for (const [contents, message] of mistakes) {
      await assert.rejects(reportAfter(project({ "a.c": RACY }), { "known.json": JSON.stringify(contents) }), message);
    }
  });
});
