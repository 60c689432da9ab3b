#!/usr/bin/env node
/**
 * The `locksight` executable. The main thread's stack cannot be enlarged portably, so commands that analyse run on a
 * thread of their own, and this one only carries their output.
 */
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { isMainThread, Worker } from "node:worker_threads";
import { realPath } from "../workspace/inputs/paths";
import { ANALYSIS_THREAD_LIMITS } from "../workspace/installation";
import { loadBundle } from "./bytecode";
import { catchSignals } from "./interruption";
import { describeTerminal, type Output, warn, write } from "./output";
import { shortageBehind } from "./shortage";

function fail(error: unknown): void {
  warn(shortageBehind(error) ?? `internal error: ${(error as Error).message}`);
  process.exitCode = 2;
}

function runOnThread(words: string[]): void {
  // Files are shown relative to the current folder. Only on Windows can that be a link, a mapped drive or a short name.
  if (process.platform === "win32") process.chdir(realPath(process.cwd()));
  const workerData = { ...describeTerminal(), interrupted: words[0] === "check" ? catchSignals() : undefined };
  const options = { argv: words, workerData, resourceLimits: ANALYSIS_THREAD_LIMITS };
  const thread = new Worker(__filename, options);
  thread.on("message", (output: Output) => write(output));
  thread.on("error", fail);
  thread.on("exit", (status) => (process.exitCode ??= status));
}

/**
 * V8 optimises code so eagerly that its compiler takes more processor time than the analysis does. These settings cut
 * the total by a third. Its flags change between versions, and one that it does not know prints an error.
 */
function tuneEngine(): void {
  const flags = ["--wasm-tiering-budget=200000000", "--min-semi-space-size=16", "--initial-old-space-size=128"];
  if (process.versions.v8.startsWith("11.")) {
    // Left alone, the heap grows to four times what is in use before it is collected.
    flags.push("--heap-growing-percent=60");
    flags.push("--interrupt-budget=400000", "--max-inlined-bytecode-size-cumulative=300");
  }
  for (const flag of flags) setFlagsFromString(flag);
}

function runHere(words: string[]): void {
  const { main } = loadBundle<typeof import("./main")>(join(__dirname, "cli.js"));
  // Not sooner: V8 refuses bytecode, Node's own included, once a flag has changed.
  tuneEngine();
  void main(words);
}

const words = process.argv.slice(2);
if (words[0] === "record") {
  // It needs the process's own signals, and analyses nothing.
  void import("./record-main").then(({ main }) => main(words));
} else if (words[0] === "lsp" || !isMainThread) {
  // The server needs the process's own input, and starts a thread for its analysis itself.
  runHere(words);
} else {
  try {
    runOnThread(words);
  } catch (error) {
    fail(error);
  }
}
