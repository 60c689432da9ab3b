/** The one place where a file that people write is read from the disk. */
import { readFileSync, type Stats, statSync } from "node:fs";
import { MAX_FILE_BYTES } from "../../frontend/preprocessor/limits";
import { decodeSource, type SourceText } from "./encodings";
import { announceLookup } from "./lookups";

export { decodeSource, encodeSource } from "./encodings";

const ABSENT = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "EINVAL", "ERR_INVALID_ARG_VALUE"]);
const REASONS: Record<string, string> = {
  EACCES: "permission to read it is denied",
  EPERM: "permission to read it is denied",
  ELOOP: "it is a symbolic link that leads in a circle",
};

/** Undefined if there is no such file; a folder is none. Throws an Error that says why a file is refused. */
export function readSource(path: string, mostBytes = MAX_FILE_BYTES): SourceText | undefined {
  announceLookup("content", path);
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats === undefined || stats.isDirectory()) return undefined;
    requireReadable(stats, mostBytes);
    // Files that the kernel makes up have size 0, and reading some of them never ends.
    return decodeSource(stats.size === 0 ? Buffer.alloc(0) : readFileSync(path));
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (ABSENT.has(code)) return undefined;
    throw code in REASONS ? new Error(REASONS[code]) : error;
  }
}

function requireReadable(stats: Stats, mostBytes: number): void {
  if (stats.isFIFO()) throw new Error("it is a pipe, not a file");
  if (stats.isSocket()) throw new Error("it is a socket, not a file");
  if (!stats.isFile()) throw new Error("it is a device, not a file");
  if (stats.size > mostBytes) throw new Error(`it is larger than ${mostBytes / 2 ** 20} MB`);
}
