/** Asks addr2line and readelf about a program or library. Every path is absolute, so none passes for an option. */
import { spawnSync } from "node:child_process";
import { basename, normalize } from "node:path";
import { correctFiles } from "./default-files";
import { TraceError } from "./error";
import { hex, type SourceLine } from "./format";

export interface Variable {
  name: string;
  start: number;
  size: number;
}

/** The code from `start` to just before `end` belongs to one source line. */
export interface CodeRange {
  fileName: string;
  line: number;
  start: number;
  end: number;
}

const MOST_OUTPUT = 500 << 20;
const TIME_LIMIT = 120_000;

/** A file that the tool cannot read gives no output. */
function outputOf(tool: string, words: string[], input = ""): string {
  // Without DEBUGINFOD_URLS the tools stay off the network.
  const env = { ...process.env, LC_ALL: "C", DEBUGINFOD_URLS: "" };
  const result = spawnSync(tool, words, { input, env, encoding: "utf8", maxBuffer: MOST_OUTPUT, timeout: TIME_LIMIT });
  if ((result.error as NodeJS.ErrnoException | undefined)?.code === "ENOENT") {
    throw new TraceError(`${tool} was not found; install binutils to get source lines`);
  }
  return result.stdout ?? "";
}

function run(tool: string, words: string[], input = ""): string[] {
  return outputOf(tool, words, input).split("\n");
}

function sourceLine(name: string, location = ""): SourceLine {
  const [, file, line] = /^(.*):([1-9]\d*)(?: \(discriminator \d+\))?$/.exec(location) ?? [];
  const known = file !== undefined && file !== "??" && file !== "";
  return { name: name === "??" ? "" : name, file: known ? normalize(file) : "", line: known ? Number(line) : 0 };
}

/** For each offset, the innermost inlined function first. */
export function linesAt(module: string, offsets: number[]): Map<number, SourceLine[]> {
  const found = new Map<number, SourceLine[]>();
  if (offsets.length === 0) return found;
  const input = offsets.map((offset) => `0x${offset.toString(16)}\n`).join("");
  const output = run("addr2line", ["-a", "-f", "-i", "-C", "-e", module], input);
  let lines: SourceLine[] = [];
  for (let index = 0; index < output.length - 1; index++) {
    if (/^0x[0-9a-f]+$/.test(output[index])) found.set(hex(output[index]), (lines = []));
    else lines.push(sourceLine(output[index], output[++index]));
  }
  correctFiles(found, outputOf("readelf", ["--wide", "--debug-dump=rawline", module]));
  return found;
}

/** nm could tell as well, but takes many times as long to start. */
export function variablesOf(module: string): Variable[] {
  return run("readelf", ["--wide", "--syms", module]).flatMap((row) => {
    const [, start, size, name] = /^ *\d+: ([0-9a-f]+) +(\w+) OBJECT +\w+ +\w+ +\d+ (\S+)/.exec(row) ?? [];
    // A function's static variable is called `name.3`.
    return name ? [{ name: name.replace(/\.\d+$|@.*/, ""), start: hex(start), size: Number(size) }] : [];
  });
}

/** readelf leaves out the folders of files. */
export function lineTable(module: string): CodeRange[] {
  const ranges: CodeRange[] = [];
  let open: Omit<CodeRange, "end"> | undefined;
  for (const row of run("readelf", ["--wide", "--debug-dump=decodedline", module])) {
    const [, file, line, address] = /^(\S.*?) +(\d+|-) +(0x[0-9a-f]+)/.exec(row) ?? [];
    if (!address) continue;
    const start = hex(address);
    if (open && open.start < start) ranges.push({ ...open, end: start });
    open = line === "-" ? undefined : { fileName: basename(file), line: Number(line), start };
  }
  return ranges;
}
