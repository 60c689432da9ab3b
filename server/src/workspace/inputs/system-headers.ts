/**
 * Finds the folders in which gcc would look for `<headers>`, by looking at the disk and running nothing.
 * The machine's own serve only for its own Linux. Where a target's are not found, the built-in headers serve.
 */
import { basename, delimiter, join, resolve } from "node:path";
import { obtain } from "../../../../shared/src/collections";
import { DEFAULT_TARGET, type Target } from "../../frontend/target";
import { entriesOf, exists, isFolder, realPath } from "./paths";

/** What tells where a compiler's headers lie. */
export interface Installation {
  target: Target;
  /** As in `arm-none-eabi`. */
  triple?: string;
  /** The folder above the compiler's `bin`, if the command tells. */
  home?: string;
}

const known = new Map<string, string[]>();

/** Code is read as for 64-bit Linux, also on other systems, unless its flags say otherwise. */
export function hostTarget(): Target {
  return process.platform === "linux" && process.arch === "arm64"
    ? { ...DEFAULT_TARGET, processor: "aarch64" }
    : DEFAULT_TARGET;
}

/** A `sysroot` takes the place of `/` for the C library's headers, if it is there. */
export function systemFolders(sysroot?: string, installation: Installation = { target: hostTarget() }): string[] {
  return obtain(known, JSON.stringify([sysroot, installation]), () => {
    const fromEnvironment = [process.env.CPATH, process.env.C_INCLUDE_PATH].flatMap((list) => list?.split(delimiter));
    const installed = usesOwnHeaders(installation.target) ? ownFolders(sysroot) : crossFolders(sysroot, installation);
    const candidates = [...fromEnvironment.map((folder) => folder && resolve(folder)), ...installed];
    return candidates.flatMap((folder) => (folder && isFolder(folder) ? [realPath(folder)] : []));
  });
}

export function ownTriple(): string {
  return `${hostTarget().processor}-linux-gnu`;
}

/** The headers of x86-64 also serve `-m32`, if its part of them is installed. */
function usesOwnHeaders({ processor, system }: Target): boolean {
  if (system !== "linux") return false;
  const has32Bits = (folder: string): boolean => exists(join("/usr/include", folder, "gnu/stubs-32.h"));
  return processor === hostTarget().processor || (processor === "i386" && [".", ownTriple()].some(has32Bits));
}

function ownFolders(sysroot: string | undefined): (string | undefined)[] {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch)) return [];
  const top = sysroot !== undefined && isFolder(join(sysroot, "usr/include")) ? sysroot : "/";
  const library = ["usr/local/include", `usr/include/${ownTriple()}`, "usr/include"];
  // Some of the compiler's headers only pass on to the C library's.
  if (!library.some((folder) => isFolder(join(top, folder, "bits")))) return [join(top, library[0])];
  const isOwn = (name: string): boolean => name.startsWith(`${hostTarget().processor}-`) && name.includes("linux");
  const compilers = ["/usr/lib/gcc", "/usr/lib64/gcc"].flatMap(inside).filter((folder) => isOwn(basename(folder)));
  return [newestHeadersOf(compilers), ...library.map((folder) => join(top, folder))];
}

/** A cross gcc keeps its C library under its triple, beside its `bin`. */
function crossFolders(
  sysroot: string | undefined,
  { triple = "", home = "/usr" }: Installation,
): (string | undefined)[] {
  const roots = [sysroot, ...(triple ? ["", "sysroot", "libc"].map((name) => join(home, triple, name)) : [])];
  const folders = roots.flatMap((root) => (root ? [join(root, "include"), join(root, "usr/include")] : []));
  const library = folders.find((folder) => exists(join(folder, "stdio.h")));
  if (library === undefined) return [];
  const compilers = triple ? ["lib/gcc", "lib/gcc-cross"].map((folder) => join(home, folder, triple)) : [];
  return [newestHeadersOf(compilers), join(library, triple), library];
}

function inside(folder: string): string[] {
  return (entriesOf(folder) ?? []).map(({ name }) => join(folder, name));
}

/** Each of `compilers` has a folder for each version of gcc. */
function newestHeadersOf(compilers: string[]): string | undefined {
  return compilers
    .flatMap(inside)
    .map((folder) => ({ folder: join(folder, "include"), version: parseFloat(basename(folder)) || 0 }))
    .filter(({ folder }) => exists(join(folder, "stddef.h")))
    .sort((a, b) => b.version - a.version)[0]?.folder;
}
