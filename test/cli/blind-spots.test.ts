import assert from "node:assert/strict";
import { join } from "node:path";
import { blindSpotsOf } from "../../server/src/workspace/blind-spots";
import { setUp } from "../../server/src/workspace/setup";
import { Texts } from "../../server/src/workspace/texts";
import { Workspace } from "../../server/src/workspace/workspace";
import { lineOf, RACY, SAFE } from "../lsp/programs";
import { locksight, project, writeFiles } from "../support/product";

const MAIN = "int main(void) { return 0; }\n";
const OPENMP = `int main(void) {
    long total = 0;
#pragma omp parallel for
    for (int i = 0; i < 100; i++) total += i;
}
`;
const CONFIGURED = `#ifdef HAVE_CONFIG_H\n#  include <config.h>\n#endif\n${MAIN}`;
const database = (command) => JSON.stringify([{ directory: ".", file: "a.c", command }]);

function spotsOf(files, ...args) {
  const { stdout } = locksight(project(files), ["check", "--format", "json", ...args]);
  return JSON.parse(stdout).coverage.blindSpots;
}

describe("blind spots", () => {
  const CAUSES = [
    ["OpenMP", { "a.c": OPENMP }, "openmp a.c:3", /1 pragma/],
    ["C++", { "a.c": MAIN, "pool.cpp": "" }, "c++", /pool\.cpp.*threadEntries/],
    ["a library's header", { "a.c": `#include <acme/a.h>\n${MAIN}` }, "missing-header a.c:1", /<acme\/a\.h>.*Install/],
    ["a tree that is not configured", { "a.c": CONFIGURED }, "missing-header a.c:1", /"config\.h".*Configure/],
    [
      "a header that was guessed from the build files",
      { "a.c": CONFIGURED, "configure.ac": "AC_INIT([a], [1])\nAC_CONFIG_HEADERS([config.h])\n" },
      "guessed-header",
      /config\.h.*Configure/,
    ],
    ["an unread function", { "a.c": `${MAIN}void broken(void) 1 { }` }, "unread-functions a.c:2", /broken/],
    ["an undeclared name", { "a.c": "int main(void) {\n return level; }" }, "unread-code a.c:2", /'level'/],
    [
      "a file past a limit",
      { "a.c": MAIN, "b.c": '#include "b.h"\n', "b.h": '#include "b.h"\n' },
      "unread-file b.c:1",
      /^b\.c .*nest more than/,
    ],
    [
      "a compiler for an unknown machine",
      { "a.c": MAIN, "compile_commands.json": database("avr-gcc -c a.c") },
      "cross-compiler a.c:1",
      /avr-gcc/,
    ],
  ] as const;
  for (const [cause, files, expected, message] of CAUSES) {
    it(`include ${cause}`, () => {
      const spots = spotsOf(files);
      assert.deepEqual(
        spots.map(({ kind, file, line }) => (file ? `${kind} ${file}:${line}` : kind)),
        [expected],
      );
      assert.match(spots[0].message, message);
    });
  }

  it("are gone once their remedy is taken", () => {
    assert.deepEqual(spotsOf({ "a.c": CONFIGURED, "config.h": "" }, "-DHAVE_CONFIG_H"), []);
    assert.deepEqual(spotsOf({ "a.c": CONFIGURED, "compile_commands.json": database("cc -c a.c") }), []);
    assert.deepEqual(spotsOf({ "a.c": MAIN, "pool.cpp": "", "locksight.json": '{ "exclude": ["*.cpp"] }' }), []);
  });

  it("put all that follows from a missing header in one line, and keep the details for --verbose", () => {
    const user = (name) =>
      `#include <acme.h>\nvoid ${name}(void) 1 { } void ${name}1(void) { ACME_DO 1; }\nint ${name}2(void) { return ACME_MAX; }`;
    const root = project({ "a.c": MAIN, "b.c": user("b"), "c.c": user("c") });
    const { stdout, stderr } = locksight(root, ["check"]);
    assert.match(
      stdout,
      /^b\.c:1: blind spot: <acme\.h> is missing from 2 files, where 2 functions and 2 statements could not be read/,
    );
    assert.match(stdout, /\nNo defects in 3 files .*, but 1 blind spot may hide some\.\n$/);
    assert.equal(stderr, "");
    assert.match(locksight(root, ["check", "-v"]).stderr, /c\.c:3:\d+: note: 'ACME_MAX' is not declared/);
  });

  it("change the status only with --strict, which still prints the report", () => {
    const run = (files, ...args) => locksight(project(files), ["check", ...args]);
    assert.deepEqual([run({ "a.c": OPENMP }).status, run({ "a.c": OPENMP }, "--strict").status], [0, 2]);
    assert.deepEqual([run({ "a.c": SAFE }, "--strict").status, run({ "a.c": RACY }, "--strict").status], [0, 1]);
    const { status, stdout, stderr } = run({ "a.c": RACY, "b.cc": "" }, "--strict", "--format", "json");
    assert.deepEqual([status, JSON.parse(stdout).findings[0].subject], [2, "hits"]);
    assert.match(stderr, /--strict: 1 blind spot may hide defects/);
  });

  it("keep a lock from being called needless", () => {
    const root = project({
      "a.c": `#include <pthread.h>\npthread_mutex_t spare = PTHREAD_MUTEX_INITIALIZER;\n${MAIN}`,
    });
    assert.match(locksight(root, ["check"]).stdout, /needless-lock/);
    writeFiles(root, { "user.cpp": "" });
    assert.doesNotMatch(locksight(root, ["check"]).stdout, /needless-lock/);
  });

  it("group what the engine could not follow, except for what another program runs", async () => {
    const root = project({ "a.c": SAFE });
    const [checked] = (await (await Workspace.open({ root })).check()).programs;
    const unseen = (kind, name) => {
      const { first, last } = checked.program.functions.get(name).cfg;
      return { kind, name, point: { owner: name, first, last } };
    };
    const blindSpots = [
      unseen("unseen-callback", "janitor"),
      unseen("unseen-callback", "counter"),
      unseen("unreached-locks", "reset"),
    ];
    const blind = { ...checked, verdict: { ...checked.verdict, reached: [], blindSpots, limits: ["f is too long"] } };
    const spotsIn = (programs) => blindSpotsOf(setUp({ root }), [], programs, new Texts());

    const [callbacks, locks, limit] = spotsIn([blind]);
    assert.deepEqual([callbacks.file, callbacks.line], [join(root, "a.c"), lineOf(SAFE, "void *counter") + 1]);
    assert.match(callbacks.message, /calls back counter and janitor.*threadEntries/);
    assert.match(locks.message, /the locking in reset/);
    assert.match(limit.message, /f is too long/);
    assert.deepEqual(
      spotsIn([blind, checked]).map(({ kind }) => kind),
      ["unseen-callback", "analysis-limit"],
    );
  });
});
