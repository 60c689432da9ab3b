/**
 * Finds the folders in which gcc would look for `<headers>`, by looking at the disk and running nothing.
 * Code is read as for 64-bit Linux, so on other systems the built-in headers serve instead of the machine's.
 */
import { delimiter, join, resolve } from "node:path";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { entriesOf, isFolder, realPath } from "./paths";

const known = new Map<string | undefined, string[]>();

export function systemTarget(): NonNullable<UnitFlags["architecture"]> {
  return process.platform === "linux" && process.arch === "arm64" ? "aarch64" : "x86_64";
}

/** A `sysroot` takes the place of `/` for the C library's headers, if it is there. */
export function systemFolders(sysroot?: string): string[] {
  let folders = known.get(sysroot);
  if (folders === undefined) {
    const fromEnvironment = [process.env.CPATH, process.env.C_INCLUDE_PATH].flatMap((list) => list?.split(delimiter));
    const candidates = [...fromEnvironment.map((folder) => folder && resolve(folder)), ...installedFolders(sysroot)];
    folders = candidates.flatMap((folder) => (folder && isFolder(folder) ? [realPath(folder)] : []));
    known.set(sysroot, folders);
  }
  return folders;
}

function installedFolders(sysroot: string | undefined): (string | undefined)[] {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch)) return [];
  const top = sysroot !== undefined && isFolder(join(sysroot, "usr/include")) ? sysroot : "/";
  const library = ["usr/local/include", `usr/include/${systemTarget()}-linux-gnu`, "usr/include"];
  // Some of the compiler's headers only pass on to the C library's.
  if (!library.some((folder) => isFolder(join(top, folder, "bits")))) return [join(top, library[0])];
  return [compilerFolder(), ...library.map((folder) => join(top, folder))];
}

/** The headers of the newest gcc for this machine. */
function compilerFolder(): string | undefined {
  const inside = (folder: string): string[] => (entriesOf(folder) ?? []).map(({ name }) => join(folder, name));
  return ["/usr/lib/gcc", "/usr/lib64/gcc"]
    .flatMap(inside)
    .filter((folder) => folder.includes(`/${systemTarget()}-`) && folder.includes("linux"))
    .flatMap(inside)
    .map((folder) => ({ folder: join(folder, "include"), version: parseFloat(folder.split("/").at(-1)!) || 0 }))
    .filter(({ folder }) => entriesOf(folder)?.some(({ name }) => name === "stddef.h"))
    .sort((a, b) => b.version - a.version)[0]?.folder;
}
