/** Finds the program to record, and checks that a library can be preloaded into it. */
import { accessSync, closeSync, constants, openSync, readSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { TraceError } from "./error";
import { fileStatus } from "./sources";

const ELF_MAGIC = "\x7fELF";
const ELF_64_BIT = 2;
const ELF_LITTLE_ENDIAN = 1;
const SEGMENT_INTERPRETER = 3;
const SET_USER = 0o4000;
const SET_GROUP = 0o2000;

/** Shorter at the end of the file, and empty if it cannot be read. */
export function firstBytes(file: string, count: number): Buffer {
  const bytes = Buffer.alloc(count);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, "r");
    return bytes.subarray(0, readSync(descriptor, bytes));
  } catch {
    return Buffer.alloc(0);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return fileStatus(file) !== undefined;
  } catch {
    return false;
  }
}

export function findProgram(name: string): string {
  const folders = name.includes("/") ? [""] : (process.env.PATH ?? "").split(delimiter);
  const found = folders.map((folder) => resolve(folder, name)).find(isExecutable);
  if (found) return found;
  if (isExecutable(resolve(name))) throw new TraceError(`${name} is not on the PATH; write ./${name}`);
  throw new TraceError(`cannot run ${name}: ${fileStatus(name) ? "it is not executable" : "no such program"}`);
}

/** Undefined where the header is not one that this reads; the system's loader then has the say. */
function hasLoader(header: Buffer): boolean | undefined {
  if (header.length < 64 || header[4] !== ELF_64_BIT || header[5] !== ELF_LITTLE_ENDIAN) return undefined;
  const start = Number(header.readBigUInt64LE(32));
  const [size, count] = [header.readUInt16LE(54), header.readUInt16LE(56)];
  if (size < 4 || start + size * count > header.length) return undefined;
  const segments = Array.from({ length: count }, (_, index) => header.readUInt32LE(start + index * size));
  return segments.includes(SEGMENT_INTERPRETER);
}

/** The word size and the instruction set that an ELF header names. */
function machineOf(header: Buffer): string {
  return [header[4], header[18], header[19]].join();
}

export function requirePreloadable(program: string, name: string, library: string): void {
  const header = firstBytes(program, 1 << 16);
  if (header.toString("latin1", 0, 4) !== ELF_MAGIC) return;
  if (machineOf(header) !== machineOf(firstBytes(library, 20))) {
    throw new TraceError(
      `${name} is built for another machine than the recorder; set CC to its compiler, as in CC="cc -m32"`,
    );
  }
  if (hasLoader(header) === false) {
    throw new TraceError(
      `${name} is statically linked, so the recorder cannot be loaded into it; link it without -static`,
    );
  }
  const { mode, uid, gid } = fileStatus(program)!;
  if ((mode & SET_USER && uid !== process.getuid?.()) || (mode & SET_GROUP && gid !== process.getgid?.())) {
    throw new TraceError(`${name} is set-user-ID or set-group-ID, so the system preloads nothing; record a copy of it`);
  }
}
