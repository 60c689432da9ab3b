import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { delimiter, join } from "node:path";
import { isDefect, isMarked } from "../../shared/src/findings";
import { CYCLE, RACY, SAFE, SPLIT } from "../lsp/programs";
import { environment, executable, locksight, project, repository, writeFiles } from "../support/product";

const IDENTITY = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
const git = (cwd, ...args) => execFileSync("git", [...IDENTITY, ...args], { cwd, encoding: "utf8", stdio: "pipe" });

function committed(files, root = project()) {
  writeFiles(root, files);
  git(root, "init");
  git(root, "add", "--all");
  git(root, "commit", "--message", "start");
  return root;
}

/** Each new defect with the functions of its marked sites. */
function newIn(folder, ...args) {
  const { status, stdout, stderr } = locksight(folder, ["check", "--format", "json", "--since", "HEAD", ...args]);
  assert.notEqual(status, 2, stderr);
  const defects = JSON.parse(stdout).findings.filter(isDefect);
  assert.equal(status, defects.length > 0 ? 1 : 0);
  return defects.map(
    ({ code, sites }) =>
      `${code} in ${sites
        .filter(isMarked)
        .map((site) => site.function)
        .sort()}`,
  );
}

describe("check --since", () => {
  it("leaves out what the revision has, wherever it has moved, and counts it", () => {
    const root = committed({ "a.c": RACY });
    assert.deepEqual(newIn(root), []);
    writeFiles(root, { "a.c": `\n\n${RACY.replaceAll("reset", "start_over")}` });
    assert.match(
      locksight(root, ["check", "--since", "HEAD"]).stdout,
      /^No new defects .*; HEAD already has \d more\.$/m,
    );
  });

  it("analyses each commit once, given the cache of the one before", () => {
    const [root, cache] = [committed({ "a.c": SAFE }), project()];
    const analyses = () => {
      const { status, stderr } = locksight(root, ["check", "--since", "HEAD", "--verbose"], { XDG_CACHE_HOME: cache });
      assert.equal(status, 1, stderr);
      return stderr.match(/time: contexts/g).length;
    };
    writeFiles(root, { "a.c": RACY });
    assert.equal(analyses(), 2);
    git(root, "commit", "--all", "--message", "next");
    writeFiles(root, { "a.c": RACY.replace("    reset();", "    reset();\n    hits--;") });
    assert.equal(analyses(), 1);
  });

  it("reports a new access to a variable that already races", () => {
    const root = committed({ "a.c": RACY });
    writeFiles(root, { "a.c": RACY.replace("    reset();", "    reset();\n    hits--;") });
    assert.deepEqual(newIn(root), ["data-race in janitor"]);
  });

  it("reports a fault far from the change, from a subfolder, staged or committed", () => {
    const files = Object.fromEntries(Object.entries(SPLIT).map(([name, text]) => [`my src/${name}`, text]));
    const root = committed({ ...files, "my src/shared.h": `#define LOCKED\n${SPLIT["shared.h"]}` });
    writeFiles(root, files);
    git(root, "add", "--all");
    assert.deepEqual(newIn(join(root, "my src")), ["data-race in janitor"]);
    git(root, "commit", "--message", "unlock");
    assert.deepEqual([newIn(root), newIn(root, "--since", "HEAD^")], [[], ["data-race in janitor"]]);
  });

  it("takes an untracked file for new, and an ignored header for old", () => {
    const root = committed({ "a.c": `#include "made.h"\n`, ".gitignore": "made.h" });
    writeFiles(root, { "made.h": RACY, "b.c": CYCLE });
    assert.deepEqual(newIn(root), ["lock-order in kant,plato"]);
  });

  it("follows renamed files and folders, with a database that knows only the new names", () => {
    const root = committed({
      "old/shared.h": SPLIT["shared.h"],
      "janitor.c": SPLIT["janitor.c"],
      "main.c": SPLIT["main.c"],
    });
    renameSync(join(root, "old"), join(root, "new"));
    renameSync(join(root, "janitor.c"), join(root, "cleaner.c"));
    const entries = ["main.c", "cleaner.c"].map((file) => ({ directory: root, file, command: `cc -Inew ${file}` }));
    writeFiles(root, { "compile_commands.json": JSON.stringify(entries) });
    assert.equal(locksight(root, ["check"]).status, 1);
    assert.deepEqual([newIn(root), newIn(root, "cleaner.c")], [[], []]);
  });

  it("looks into submodules, and takes a new one for new", () => {
    const root = project();
    committed({ "a.c": SAFE, "b.c": CYCLE }, join(root, "lib"));
    committed({ README: "" }, root);
    writeFiles(root, { "lib/a.c": RACY });
    assert.deepEqual(newIn(root), ["data-race in reset"]);
    committed({ "c.c": CYCLE }, join(root, "added"));
    assert.deepEqual(newIn(root), ["lock-order in kant,plato", "data-race in reset"]);
  });

  it("writes nothing to the repository or the tree", () => {
    const root = committed({ "a.c": SAFE, "b.c": CYCLE, "gone.c": "" });
    writeFiles(root, { "a.c": RACY });
    rmSync(join(root, "gone.c"));
    // git would like to note in its index that this file is unchanged.
    utimesSync(join(root, "b.c"), 1000, 1000);
    const state = () =>
      readdirSync(root, { recursive: true }).map((name) => [name, statSync(join(root, name)).mtimeMs]);
    const before = state();
    assert.deepEqual(newIn(root), ["data-race in reset"]);
    assert.deepEqual(state(), before);
  });

  const refusals = [
    ["no repository", project, ["--since", "HEAD"], /is in no git repository/],
    ["an unknown revision", committed, ["--since", "nowhere"], /git knows no revision "nowhere"/],
    ["a file for a revision", committed, ["--since", "HEAD:a.c"], /git knows no revision "HEAD:a\.c"/],
    ["an option for a revision", committed, ["--since=--all"], /"--all" is not a revision/],
    [
      "a baseline to write",
      committed,
      ["--since", "HEAD", "--write-baseline", "b.json"],
      /cannot be used with --since/,
    ],
  ] as const;
  for (const [name, make, args, message] of refusals) {
    it(`names the cause and exits with 2 for ${name}`, () => {
      const { status, stdout, stderr } = locksight(make({ "a.c": RACY }), ["check", ...args]);
      assert.deepEqual([status, stdout], [2, ""]);
      assert.match(stderr, message);
    });
  }

  it("stops a commit through the manual's hook", function () {
    if (process.platform === "win32") this.skip();
    const [hook] = /#!\/bin\/sh[^`]*/.exec(readFileSync(join(repository, "docs/command-line.md"), "utf8"));
    const bin = project({ locksight: `#!/bin/sh\nexec "${process.execPath}" "${executable()}" "$@"\n` });
    const root = committed({ "a.c": SAFE, "b.c": CYCLE });
    writeFiles(root, { ".git/hooks/pre-commit": hook });
    for (const script of [join(bin, "locksight"), join(root, ".git/hooks/pre-commit")]) chmodSync(script, 0o755);
    const commit = (text) => {
      writeFiles(root, { "a.c": text });
      const env = { ...environment, PATH: bin + delimiter + process.env.PATH };
      return spawnSync("git", [...IDENTITY, "commit", "--all", "--message", "edit"], {
        cwd: root,
        env,
        encoding: "utf8",
      });
    };
    const refused = commit(RACY);
    assert.deepEqual([refused.status, commit(`\n${SAFE}`).status], [1, 0]);
    assert.match(refused.stderr, /1 new defect/);
  });
});
