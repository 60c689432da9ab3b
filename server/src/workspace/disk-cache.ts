/**
 * Keeps results between runs. An entry is named by a digest of its inputs and begins with a digest of its contents.
 * The cache is never needed: whatever goes wrong with it, the work is simply done again.
 */
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { threadId } from "node:worker_threads";
import { build } from "./installation";
import { DIGEST_LENGTH, digestOf } from "./texts";

/** The layout's version. Entries of other builds have other names, and age away. */
const LAYOUT = "v1";
const DAY_MS = 24 * 60 * 60 * 1000;
const MAX_AGE_MS = 30 * DAY_MS;
const MAX_BYTES = 2 ** 30;
const LAST_PRUNED = "pruned";

export function defaultCacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "locksight");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "locksight", "cache");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "locksight");
}

function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export class DiskCache {
  private readonly folder: string;

  constructor(cacheFolder: string) {
    this.folder = join(cacheFolder, LAYOUT);
  }

  /** `key` is plain data that names the entry. */
  get(key: unknown): Uint8Array | undefined {
    const path = this.pathOf(key);
    const stored = attempt(() => (statSync(path).isFile() ? readFileSync(path) : undefined));
    const contents = stored?.subarray(DIGEST_LENGTH);
    if (!stored || stored.toString("latin1", 0, DIGEST_LENGTH) !== digestOf(contents!)) return undefined;
    attempt(() => utimesSync(path, new Date(), new Date()));
    return contents;
  }

  /** Renames into place, so that a run beside this one never sees half an entry. */
  put(key: unknown, contents: Uint8Array): void {
    const path = this.pathOf(key);
    const temporary = `${path}.${process.pid}-${threadId}`;
    attempt(() => {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      writeFileSync(temporary, Buffer.concat([Buffer.from(digestOf(contents)), contents]));
      renameSync(temporary, path);
    });
  }

  /** At most once a day, removes what has long been unused, and then the oldest entries while there is too much. */
  prune(): void {
    const mark = join(this.folder, LAST_PRUNED);
    if (Date.now() - (attempt(() => statSync(mark).mtimeMs) ?? 0) < DAY_MS) return;
    attempt(() => {
      writeFileSync(mark, "");
      const paths = readdirSync(this.folder).map((name) => join(this.folder, name));
      const entries = paths.flatMap((path) => attempt(() => ({ path, ...statSync(path) })) ?? []);
      let bytes = 0;
      for (const { path, size, mtimeMs } of entries.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
        bytes += size;
        if (bytes > MAX_BYTES || Date.now() - mtimeMs > MAX_AGE_MS) rmSync(path, { force: true });
      }
    });
  }

  private pathOf(key: unknown): string {
    return join(this.folder, digestOf(JSON.stringify([build?.digest, process.versions.v8, key])));
  }
}
