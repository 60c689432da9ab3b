import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { RACY } from "../lsp/programs";
import { environment, project, repository } from "../support/product";

const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" });

/** Installs into a new project outside the checkout, and uses the command that npm linked. */
function installAndUse(source) {
  const home = project({ "package.json": "{}", "src/a.c": RACY });
  run(home, "npm", "install", "--no-audit", "--no-fund", source);
  const installed = (...args) =>
    spawnSync(join(home, "node_modules/.bin/locksight"), args, { cwd: home, env: environment, encoding: "utf8" });

  const { status, stdout, stderr } = installed("check", "src");
  assert.equal(status, 1, stderr);
  assert.match(stdout, /src\/a\.c:\d+:5: warning: .*hits/);
  assert.match(installed("explain", "lock-order").stdout, /^# lock-order/);
  const packages = readdirSync(join(home, "node_modules")).filter((name) => !name.startsWith("."));
  assert.deepEqual(packages, ["locksight"]);
  assert(!existsSync(join(home, "node_modules/locksight/server")));
}

describe("installing", function () {
  this.timeout(600_000);

  it("works from the tarball of npm pack", () => {
    const folder = project();
    run(repository, "npm", "pack", "--pack-destination", folder);
    installAndUse(join(folder, readdirSync(folder)[0]));
  });

  it("works from a git URL", () => {
    // A repository of its own, so that it is today's files that are tested, committed or not.
    const copy = project();
    const skipped = [".git", "node_modules", "dist", "build"];
    for (const name of readdirSync(repository).filter((entry) => !skipped.includes(entry))) {
      cpSync(join(repository, name), join(copy, name), { recursive: true });
    }
    const git = (...args) => run(copy, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", ...args);
    git("init");
    git("add", "--all");
    git("commit", "--no-gpg-sign", "--message", "Test");
    installAndUse(`git+${pathToFileURL(copy)}`);
  });
});
