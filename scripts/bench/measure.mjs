// Runs the built product from outside and measures it. Memory is read from /proc, so only Linux reports it.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { performance } from "node:perf_hooks";
import { clearInterval, setInterval } from "node:timers";
import { fileURLToPath, pathToFileURL, URL } from "node:url";
import { createProtocolConnection } from "vscode-languageserver/node";

const LOCKSIGHT = fileURLToPath(new URL("../../dist/locksight.js", import.meta.url));

function start(words, folder, cacheFolder) {
  const env = { ...process.env, XDG_CACHE_HOME: cacheFolder };
  return spawn(process.execPath, [LOCKSIGHT, ...words], { cwd: folder, env });
}

/** `field` is VmHWM for the peak, VmRSS for the present. */
function megabytesOf(child, field) {
  try {
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1]) / 1024;
  } catch {
    return 0;
  }
}

export async function timeCheck(folder, cacheFolder) {
  const began = performance.now();
  const child = start(["check", "--format", "json", "--verbose"], folder, cacheFolder);
  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  let megabytes = 0;
  const sampler = setInterval(() => (megabytes = Math.max(megabytes, megabytesOf(child, "VmHWM"))), 20);
  const [status] = await once(child, "close");
  clearInterval(sampler);
  if (status !== 0 && status !== 1) throw new Error(`locksight check failed: ${output.stderr.slice(-500)}`);

  const stages = new Map();
  for (const [, stage, ms] of output.stderr.matchAll(/^time: (.*): (\d+) ms$/gm)) {
    stages.set(stage, (stages.get(stage) ?? 0) + Number(ms));
  }
  return { seconds: (performance.now() - began) / 1000, megabytes, stages, report: JSON.parse(output.stdout) };
}

/** The folder's C files, with flags where its compilation database lists `arguments`. */
export function sourcesOf(folder) {
  const database = join(folder, "compile_commands.json");
  if (!existsSync(database)) {
    const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".c"));
    return names.map((name) => ({ file: join(folder, name), directory: folder, flags: [] }));
  }
  return JSON.parse(readFileSync(database, "utf8")).map(({ directory, file, command, arguments: words }) => ({
    file: file.startsWith("/") ? file : join(directory, file),
    directory,
    flags: (words ?? command.split(/\s+/))
      .map((word, index, all) => (/^-(I|D|U|isystem|include)$/.test(word) ? word + all[index + 1] : word))
      .filter((word) => /^-(I|D|U|isystem|include|std=|pthread)/.test(word)),
  }));
}

/** The yardstick: seconds that gcc needs just to parse the files, one after another. Undefined without gcc. */
export function timeGcc(sources) {
  const began = performance.now();
  for (const { file, directory, flags } of sources) {
    if (spawnSync("gcc", ["-fsyntax-only", "-w", ...flags, file], { cwd: directory }).error) return undefined;
  }
  return (performance.now() - began) / 1000;
}

/** Opens `file` in the language server and sends each of `texts` unsaved, timing it to the first and the final diagnostics. */
export async function timeEdits(folder, cacheFolder, file, texts) {
  const child = start(["lsp", "--stdio"], folder, cacheFolder);
  const connection = createProtocolConnection(child.stdout, child.stdin);
  const uri = pathToFileURL(file).href;
  let sent = 0;
  /** When the diagnostics of the version sent last came, each time that they changed. */
  let arrivals = [];
  let onSettled = () => {};
  connection.onNotification("textDocument/publishDiagnostics", (published) => {
    if (published.uri === uri && published.version === sent) arrivals.push(performance.now());
  });
  connection.onNotification("locksight/status", ({ busy }) => !busy && arrivals.length > 0 && onSettled());
  connection.listen();
  const died = once(child, "exit").then(() => Promise.reject(new Error("the server stopped")));
  const settle = async (method, parameters) => {
    const began = performance.now();
    arrivals = [];
    const settled = new Promise((resolve) => (onSettled = resolve));
    await connection.sendNotification(method, parameters);
    await Promise.race([settled, died]);
    const idleMs = performance.now() - began;
    return {
      idleMs,
      firstMs: arrivals[0] - began,
      finalMs: arrivals.at(-1) - began,
      megabytes: megabytesOf(child, "VmRSS"),
    };
  };

  try {
    await connection.sendRequest("initialize", { rootUri: pathToFileURL(folder).href, capabilities: {} });
    await connection.sendNotification("initialized", {});
    const textDocument = { uri, languageId: "c", version: ++sent, text: readFileSync(file, "utf8") };
    await settle("textDocument/didOpen", { textDocument });
    const steps = [];
    for (const text of texts) {
      const change = { textDocument: { uri, version: ++sent }, contentChanges: [{ text }] };
      steps.push(await settle("textDocument/didChange", change));
    }
    return steps;
  } finally {
    connection.dispose();
    child.kill();
  }
}
