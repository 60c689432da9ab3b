import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeChanges } from "../../server/src/workspace/fixing-files";
import { environment, executable, locksight, project } from "../support/product";
import { after, before, mainOf } from "./support";

const TWO_RACES = `#include <pthread.h>
-static int hits; /* größe */
-static long misses;
+static _Atomic int hits; /* größe */
+static _Atomic long misses;
void *work(void *arg) { hits++; misses++; return arg; }
${mainOf("work", "work")}`;

const NEEDLESS = `#include <pthread.h>
-static pthread_mutex_t spare = PTHREAD_MUTEX_INITIALIZER;
int main(void) { return 0; }
`;

const read = (root, name) => readFileSync(join(root, name), "utf8");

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
      "#include <pthread.h>\npthread_mutex_t m;\nint main(void) { pthread_mutex_lock(&m); pthread_mutex_lock(&m); }\n";
    const root = project({ "a.c": source });
    const { status, stderr } = locksight(root, ["fix"]);
    assert.match(stderr, /a\.c:3:\d+: no fix for self-deadlock on m: /);
    assert.equal(status, 1);
    assert.equal(read(root, "a.c"), source);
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
});
