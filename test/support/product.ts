/** Scratch projects, and the bundled product to run on them. */
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const repository = join(__dirname, "../..");
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "locksight-test-")));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** Keeps the tests out of the user's cache, and colours out of the output. */
export const environment = { ...process.env, XDG_CACHE_HOME: join(scratch, "cache"), FORCE_COLOR: undefined };

let bundle;

/** Built afresh, so that the tests never meet an old `dist`. */
export function executable() {
  if (!bundle) {
    const product = join(scratch, "product");
    execFileSync(process.execPath, [join(repository, "scripts/build.mjs"), join(product, "dist")]);
    cpSync(join(repository, "docs/codes"), join(product, "docs/codes"), { recursive: true });
    bundle = join(product, "dist/locksight.js");
  }
  return bundle;
}

export function locksight(cwd, args, env = {}) {
  const options = { cwd, env: { ...environment, ...env }, encoding: "utf8", maxBuffer: 1 << 28 } as const;
  return spawnSync(process.execPath, [executable(), ...args], options);
}

export function writeFiles(root, files) {
  for (const [name, text] of Object.entries<string>(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
}

/** A new folder with these files. */
export function project(files = {}) {
  const root = mkdtempSync(join(scratch, "project-"));
  writeFiles(root, files);
  return root;
}
