/** Installs what the real-editor tests need, once. The npm packages go to the user's cache folder. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

const CODE_SERVER = "4.100.3";
const PLAYWRIGHT = "1.66.1";
const DEBIAN_PACKAGES = {
  chromium: "chromium",
  nvim: "neovim",
  rg: "ripgrep",
  python3: "python3",
  make: "make",
  "g++": "g++",
};

const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const folder = join(cache, "locksight-editor-tests", `${CODE_SERVER}-${PLAYWRIGHT}`);

export const codeServer = join(folder, "node_modules/code-server/out/node/entry.js");

export function playwright() {
  return createRequire(join(folder, "package.json"))("playwright-core");
}

export function findProgram(name) {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, name));
  return candidates.find((path) => existsSync(path));
}

export function installTools() {
  installSystemPrograms();
  const finished = join(folder, "installed");
  if (existsSync(finished)) return;
  console.log(`Installing code-server ${CODE_SERVER} into ${folder}; this takes about two minutes.`);
  rmSync(folder, { recursive: true, force: true });
  installCodeServer();
  writeFileSync(finished, "");
}

function installSystemPrograms() {
  const missing = Object.entries(DEBIAN_PACKAGES)
    .filter(([program]) => !findProgram(program))
    .map(([, name]) => name);
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0 || !findProgram("apt-get")) {
    throw new Error(`The editor tests need more programs. On Debian: sudo apt-get install ${missing.join(" ")}`);
  }
  console.log(`Installing ${missing.join(", ")} with apt-get.`);
  run("/", "apt-get", ["update"]);
  run("/", "apt-get", ["install", "--yes", "--no-install-recommends", ...missing], {
    DEBIAN_FRONTEND: "noninteractive",
  });
}

/** code-server's own install script downloads binaries from outside npm, so its steps are done by hand. */
function installCodeServer() {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true }));
  const install = ["install", "--ignore-scripts", "--omit=dev", "--no-audit", "--no-fund"];
  run(folder, "npm", [...install, `code-server@${CODE_SERVER}`, `playwright-core@${PLAYWRIGHT}`]);
  run(folder, "npm", ["rebuild", "argon2"], { npm_config_build_from_source: "true" });

  const vscode = join(folder, "node_modules/code-server/lib/vscode");
  run(vscode, "npm", install);
  run(vscode, "npm", ["rebuild", "@vscode/spdlog", "native-watchdog"]);
  run(join(vscode, "extensions"), "npm", install);
  symlinkSync("node_modules", join(vscode, "node_modules.asar"));
  const ripgrepFolder = join(vscode, "node_modules/@vscode/ripgrep/bin");
  mkdirSync(ripgrepFolder, { recursive: true });
  symlinkSync(findProgram("rg"), join(ripgrepFolder, "rg"));
}

/** Quiet unless it fails; the error then carries the program's output. */
export function run(cwd, program, args, env = {}) {
  return execFileSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: 1 << 28,
  });
}
