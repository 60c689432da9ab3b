import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import {
  chmodSync,
  chownSync,
  linkSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeChanges } from "../../server/src/workspace/fixing-files";
import { environment, executable, locksight, project, repository } from "../support/product";
import { after, before, mainOf } from "./support";

const TWO_RACES = `#include <pthread.h>
-static int hits; /* größe */
-static long misses;
+static _Atomic int hits; /* größe */
+static _Atomic long misses;
static void *work(void *arg) { hits++; misses++; return arg; }
${mainOf("work", "work")}`;

const NEEDLESS = `#include <pthread.h>
-static pthread_mutex_t spare = PTHREAD_MUTEX_INITIALIZER;
int main(void) { return 0; }
`;

const read = (root, name) => readFileSync(join(root, name), "utf8");

const PADDING = "/* A line of somebody's work, which must not be lost. */\n".repeat(200);
const onPosix = process.platform === "win32" ? it.skip : it;
const asRoot = process.getuid?.() === 0 ? it : it.skip;

/** Runs `locksight fix` where no file may grow beyond a few kilobytes. */
function fixWithLittleRoom(root) {
  const args = ["-c", 'ulimit -f 4 && exec "$@"', "sh", process.execPath, executable(), "fix"];
  return spawnSync("sh", args, { cwd: root, env: environment, encoding: "utf8" });
}

function repositoryOf(files) {
  const root = project(files);
  assert.equal(spawnSync("git", ["init"], { cwd: root }).status, 0);
  return root;
}

describe("locksight fix", function () {
  this.timeout(120_000);

  it("fixes one finding after another, and exits as check would afterwards", () => {
    const root = project({ "a.c": before(TWO_RACES) });
    const { status, stderr } = locksight(root, ["fix"]);
    assert.match(stderr, /2 findings fixed, 0 left/);
    assert.equal(status, 0);
    assert.equal(read(root, "a.c"), after(TWO_RACES));
  });

  it("says why a defect stays, and exits with 1", () => {
    const source =
      "#include <pthread.h>\npthread_mutex_t m;\nint main(void) { pthread_mutex_lock(&m); return pthread_mutex_lock(&m); }\n";
    const root = project({ "a.c": source });
    const { status, stderr } = locksight(root, ["fix"]);
    assert.match(stderr, /a\.c:3:\d+: no fix for self-deadlock on m: /);
    assert.equal(status, 1);
    assert.equal(read(root, "a.c"), source);
  });

  it("leaves a fix that is not small, unless --max-lines allows it", () => {
    const steps = '    sum += 1;\n    puts("step");\n'.repeat(12);
    const source = `#include <pthread.h>\n#include <stdio.h>\ndouble sum;\nvoid *work(void *arg) {\n${steps}    return arg;\n}\n${mainOf("work", "work")}`;
    const root = project({ "a.c": source });
    const { status, stderr } = locksight(root, ["fix"]);
    assert.match(stderr, /"Guard sum with a new lock, sum_lock" would add 25 lines, more than --max-lines allows/);
    assert.deepEqual([status, read(root, "a.c")], [1, source]);

    assert.equal(locksight(root, ["fix", "--max-lines", "25"]).status, 0);
    const bad = locksight(root, ["fix", "--max-lines", "many"]);
    assert.deepEqual([bad.status, /needs a whole number/.test(bad.stderr)], [2, true]);
  });

  it("fixes two programs whose functions and variables have the same names", () => {
    const source = `#include <pthread.h>\n-int hits;\n+_Atomic int hits;\nvoid *work(void *arg) { hits++; return arg; }\n${mainOf("work", "work")}`;
    const root = project({ "one.c": before(source), "two.c": before(source) });
    assert.match(locksight(root, ["fix"]).stderr, /2 findings fixed, 0 left/);
    assert.deepEqual([read(root, "one.c"), read(root, "two.c")], [after(source), after(source)]);
  });

  it("fixes hints only when they are named, and rejects an unknown code", () => {
    const root = project({ "a.c": before(NEEDLESS) });
    locksight(root, ["fix"]);
    assert.equal(read(root, "a.c"), before(NEEDLESS));
    assert.equal(locksight(root, ["fix", "--code", "races"]).status, 2);
    locksight(root, ["fix", "--code", "needless-lock", "--code", "data-race"]);
    assert.equal(read(root, "a.c"), after(NEEDLESS));
  });

  const forms = {
    "Latin-1 with CRLF and no last line end": (text) => Buffer.from(text.trimEnd().replaceAll("\n", "\r\n"), "latin1"),
    "UTF-8 with a byte-order mark": (text) => Buffer.from(`\ufeff${text}`),
  };
  for (const [form, encode] of Object.entries(forms)) {
    it(`keeps ${form}, and prints a diff that git apply takes`, () => {
      const name = "src/größe 1.c";
      const [dry, wet] = [1, 2].map(() => project({ [name]: encode(before(TWO_RACES)) }));
      const diff = spawnSync(process.execPath, [executable(), "fix", "--dry-run"], {
        cwd: dry,
        env: environment,
      }).stdout;
      assert.deepEqual(readFileSync(join(dry, name)), encode(before(TWO_RACES)));
      const git = spawnSync("git", ["apply"], { cwd: dry, input: diff });
      assert.equal(git.status, 0, String(git.stderr));
      locksight(wet, ["fix"]);
      for (const root of [dry, wet]) assert.deepEqual(readFileSync(join(root, name)), encode(after(TWO_RACES)));
    });
  }

  it("writes none of a fix's files if one has changed meanwhile", () => {
    const root = project({ "a.c": "one", "b.c": "two" });
    const changes = ["a.c", "b.c"].map((name) => ({ file: join(root, name), before: read(root, name), after: "new" }));
    writeFileSync(join(root, "b.c"), "edited");
    assert.throws(() => writeChanges(changes), /b\.c: it has changed since it was checked/);
    assert.deepEqual([read(root, "a.c"), read(root, "b.c")], ["one", "edited"]);
  });

  for (const flags of [[], ["--dry-run"]]) {
    it(`${["fix", ...flags].join(" ")} keeps a line that is saved while it works on an earlier file`, () => {
      const root = project({ "a.c": before(TWO_RACES), "b.c": before(TWO_RACES) });
      const { status, stdout, stderr } = locksight(root, ["fix", ...flags], {
        NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, "meanwhile.cjs"))}`,
        SAVED_MEANWHILE: join(root, "b.c"),
      });
      assert.equal(read(root, "b.c"), `${before(TWO_RACES)}/* saved meanwhile */\n`);
      assert.match(stderr, /b\.c: it has changed since it was checked/);
      assert.deepEqual([status, stdout], [2, ""]);
    });
  }

  for (const names of [["a.c"], ["a.c", "a.txt"]]) {
    onPosix(`leaves a file with ${names.length} names whole when the new text cannot be written`, () => {
      const source = before(TWO_RACES) + PADDING;
      const root = project({ "a.c": source });
      for (const name of names.slice(1)) linkSync(join(root, "a.c"), join(root, name));
      const { status, stderr } = fixWithLittleRoom(root);
      for (const name of names) assert.equal(read(root, name), source);
      assert.match(stderr, /cannot write .*a\.c: EFBIG.*no file of this fix was changed/);
      assert.equal(status, 2);
      assert.deepEqual(readdirSync(root).sort(), names);
    });
  }

  onPosix("keeps modes, symbolic links and hard links, and leaves nothing behind", () => {
    const root = project({ "store/linked.txt": before(TWO_RACES), "twin.c": before(TWO_RACES) });
    symlinkSync("store/linked.txt", join(root, "link.c"));
    linkSync(join(root, "twin.c"), join(root, "twin.txt"));
    const names = ["link.c", "twin.c", "twin.txt"];
    for (const name of names) chmodSync(join(root, name), 0o764);
    assert.equal(locksight(root, ["fix"]).status, 0);
    for (const name of names) {
      assert.equal(read(root, name), after(TWO_RACES));
      assert.equal(statSync(join(root, name)).mode & 0o777, 0o764);
    }
    assert(lstatSync(join(root, "link.c")).isSymbolicLink());
    assert.equal(readdirSync(root, { recursive: true }).length, 5);
  });

  asRoot("keeps a file's owner and group", () => {
    const root = project({ "a.c": before(TWO_RACES) });
    chownSync(join(root, "a.c"), 1234, 5678);
    assert.equal(locksight(root, ["fix"]).status, 0);
    const { uid, gid } = statSync(join(root, "a.c"));
    assert.deepEqual([read(root, "a.c"), uid, gid], [after(TWO_RACES), 1234, 5678]);
  });

  for (const [folder, mode] of [
    ["writable", 0o777],
    ["read-only", 0o555],
  ] as const) {
    asRoot(`keeps the owner of another user's file in a ${folder} folder`, () => {
      const root = mkdtempSync(join(tmpdir(), "locksight-shared-"));
      const change = { file: join(root, "a.c"), before: "a longer text", after: "short" };
      const script = `const { writeChanges } = require("./server/src/workspace/fixing-files");
        process.setgid(5678); process.setuid(1234); writeChanges([${JSON.stringify(change)}]);`;
      try {
        writeFileSync(change.file, change.before);
        chmodSync(change.file, 0o666);
        chmodSync(root, mode);
        execFileSync(process.execPath, ["--require", "tsx/cjs", "--eval", script], { cwd: repository });
        assert.deepEqual([read(root, "a.c"), statSync(change.file).uid, readdirSync(root)], ["short", 0, ["a.c"]]);
      } finally {
        rmSync(root, { recursive: true });
      }
    });
  }

  it("puts back the files that it has written when a later one fails", () => {
    const root = project({ "a.c": "one", "b.c": "two" });
    // Writing b.c changes its other name, which is then refused.
    linkSync(join(root, "b.c"), join(root, "c.c"));
    const names = ["a.c", "b.c", "c.c"];
    const changes = names.map((name) => ({ file: join(root, name), before: read(root, name), after: "a longer text" }));
    assert.throws(() => writeChanges(changes), /c\.c: it has changed.*no file of this fix was changed/);
    assert.deepEqual(
      names.map((name) => read(root, name)),
      ["one", "two", "two"],
    );
    assert.deepEqual(readdirSync(root).sort(), names);
  });

  for (const place of ["src/deep", "."]) {
    it(`prints a diff in a repository's subfolder that git apply takes in ${place}`, () => {
      const root = repositoryOf({ "src/deep/a.c": before(TWO_RACES) });
      const { stdout } = locksight(join(root, "src/deep"), ["fix", "--dry-run"]);
      assert.equal(spawnSync("git", ["apply"], { cwd: join(root, place), input: stdout }).status, 0);
      assert.equal(read(root, "src/deep/a.c"), after(TWO_RACES));
    });
  }

  it("says where to apply a diff that reaches outside the current folder", () => {
    const root = repositoryOf({ "src/a.c": before(TWO_RACES), "build/.keep": "" });
    const { stdout, stderr } = locksight(join(root, "build"), ["fix", "--dry-run", "../src"]);
    assert.match(stderr, /git apply skips \.\.\/src\/a\.c when run in this folder; run it in \.\.$/m);
    assert.equal(spawnSync("git", ["apply"], { cwd: root, input: stdout }).status, 0);
    assert.equal(read(root, "src/a.c"), after(TWO_RACES));
  });
});
