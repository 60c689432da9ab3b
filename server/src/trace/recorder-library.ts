/** Builds the recorder with the user's compiler on first use, and keeps it in the cache. */
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { TraceError } from "./error";

const FLAGS = [
  "-std=gnu11",
  "-O2",
  "-shared",
  "-fPIC",
  "-fvisibility=hidden",
  "-fasynchronous-unwind-tables",
  "-pthread",
  // Binding a symbol on first use takes kilobytes of the caller's stack.
  "-Wl,-z,now",
];

function compile(compiler: string, sources: string[], library: string): void {
  const [command, ...options] = compiler.split(/\s+/);
  // Renamed into place, since another recording may start meanwhile.
  const temporary = `${library}.${process.pid}.tmp`;
  const words = [...options, ...FLAGS, ...sources, "-o", temporary, "-ldl"];
  const { error, status, stderr } = spawnSync(command, words, {
    encoding: "utf8",
    stdio: ["ignore", "ignore", "pipe"],
  });
  if (error) {
    throw new TraceError(
      `the recorder needs a C compiler, and ${command} cannot be run; install gcc or clang, or set CC`,
    );
  }
  if (status !== 0 || !existsSync(temporary)) {
    const reason = stderr.split("\n").find((line) => /error/.test(line)) ?? `status ${status}`;
    throw new TraceError(`${compiler} could not build the recorder (${reason}); set CC to gcc or clang`);
  }
  renameSync(temporary, library);
}

/** LD_PRELOAD cannot name a path with a space or a colon. */
function usableFolder(cacheFolder: string): string {
  try {
    if (!/[\s:]/.test(cacheFolder)) {
      mkdirSync(cacheFolder, { recursive: true });
      rmSync(mkdtempSync(join(cacheFolder, "probe")), { recursive: true });
      return cacheFolder;
    }
  } catch {
    // A cache that cannot be written only costs a build each time.
  }
  const folder = mkdtempSync(join(tmpdir(), "locksight-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function recorderLibrary(sourceFolder: string, cacheFolder: string): string {
  const compiler = process.env.CC?.trim() || "cc";
  const names = readdirSync(sourceFolder).filter((name) => /^recorder.*\.[ch]$/.test(name));
  const files = names.sort().map((name) => join(sourceFolder, name));
  const hash = createHash("sha256").update([compiler, process.arch, ...FLAGS].join("\0"));
  for (const file of files) hash.update(readFileSync(file));

  const library = join(usableFolder(cacheFolder), `recorder-${hash.digest("hex").slice(0, 16)}.so`);
  const sources = files.filter((file) => file.endsWith(".c"));
  if (!existsSync(library)) compile(compiler, sources, library);
  return library;
}
