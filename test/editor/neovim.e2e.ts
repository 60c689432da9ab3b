import assert from "node:assert/strict";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { repository } from "../support/product";
import { installTools, run } from "./tools";

describe("the server in Neovim", () => {
  const scratch = mkdtempSync(join(tmpdir(), "locksight-neovim-"));
  const folder = join(scratch, "my café");
  let seen;

  before(function () {
    this.timeout(1_200_000);
    installTools();
    cpSync(join(repository, "examples/bank"), folder, { recursive: true });
    const env = { NODE: process.execPath, LOCKSIGHT: join(repository, "dist/locksight.js"), XDG_CACHE_HOME: scratch };
    // The last command is reached only if the script fails.
    const args = ["--headless", "--clean", "-n", "bank.c", "-S", join(__dirname, "neovim.lua"), "-c", "cquit"];
    seen = JSON.parse(run(folder, "nvim", args, env));
  });
  after(() => rmSync(scratch, { recursive: true, force: true }));

  it("marks the race", () => {
    const lines = readFileSync(join(folder, "bank.c"), "utf8").split("\n");
    assert.deepEqual(seen.races, [lines.findIndex((line) => line.includes("fees -= 2")) + 1]);
  });

  it("answers a hover", () => {
    assert.match(seen.hover, /teller/);
  });

  it("follows a header that is saved without a word to the server", () => {
    assert.equal(seen.problemsInSavedHeader, 1);
  });

  it("follows an unsaved edit", () => {
    assert.deepEqual([seen.racesAfterEdit, seen.cycleSitesAfterEdit], [0, 2]);
  });
});
