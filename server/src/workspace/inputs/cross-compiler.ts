/** Tells from a compiler's name and options which machine it builds for. Nothing is run. */
import { basename, dirname, isAbsolute } from "node:path";
import type { Processor, Target } from "../../frontend/target";
import { hostTarget, type Installation } from "./system-headers";

export interface Toolchain extends Installation {
  /** The compiler or option that asks for a machine that is not known. `target` is then this one. */
  unknown?: string;
}

/** The compiler may stand behind a launcher such as ccache. */
const MOST_PROGRAMS = 2;
const PREFIXED_COMPILER = /^(avr|msp430|\w+(?:-[\w.]+)+)-(?:gcc|cc|clang)(?:-[\d.]+|-posix|-win32)?$/;
const NAMED_COMPILERS = new Map<string, Target>([
  ["cl", { processor: "x86_64", system: "windows", compiler: "msvc" }],
  ["clang-cl", { processor: "x86_64", system: "windows", compiler: "msvc" }],
  ["armcc", { processor: "arm", system: "none", compiler: "keil" }],
  ["armclang", { processor: "arm", system: "none", compiler: "gcc" }],
  ["iccarm", { processor: "arm", system: "none", compiler: "iar" }],
  ["iccriscv", { processor: "riscv32", system: "none", compiler: "iar" }],
]);
const UNKNOWN_COMPILER = /^(?:icc(?:avr|rx|430)|sdcc|emcc|c51|xc(?:8|16|32)-g?cc)$/;
const PROCESSORS: [RegExp, Processor][] = [
  [/^(?:x86_64|amd64)$/, "x86_64"],
  [/^i[3-6]86$/, "i386"],
  [/^(?:aarch64|arm64)$/, "aarch64"],
  [/^(?:arm|thumb)(?:v\w[\w.]*)?$/, "arm"],
  [/^riscv32/, "riscv32"],
  [/^riscv64/, "riscv64"],
  [/^xtensa$/, "xtensa"],
];

export function toolchainOf(args: string[]): Toolchain {
  const named = args.slice(0, MOST_PROGRAMS).map(toolchainNamed).find(Boolean);
  const triple = valueOf(args, "--target") ?? valueOf(args, "-target");
  const chosen = triple === undefined ? named : { home: named?.home, ...fromTriple(triple, `--target=${triple}`) };
  const toolchain = chosen ?? { target: hostTarget() };
  const unknownSize = args.find((argument) => /^-m(?:16|x32|big-endian)$/.test(argument));
  if (unknownSize !== undefined) return { target: hostTarget(), unknown: unknownSize };
  if (toolchain.unknown !== undefined) return toolchain;

  const core = (valueOf(args, "-mcpu") ?? valueOf(args, "--cpu"))?.toLowerCase();
  const processor = resized(toolchain.target.processor, args);
  return { ...toolchain, target: { ...toolchain.target, processor, ...(core && { core }) } };
}

function toolchainNamed(program: string): Toolchain | undefined {
  const path = program.replaceAll("\\", "/");
  const name = basename(path).replace(/\.exe$/i, "");
  const target = NAMED_COMPILERS.get(name.toLowerCase());
  if (target?.compiler === "msvc") return { target: { ...target, processor: microsoftProcessor(path) } };
  if (target) return { target };
  if (UNKNOWN_COMPILER.test(name.toLowerCase())) return { target: hostTarget(), unknown: name };
  const triple = PREFIXED_COMPILER.exec(name)?.[1];
  if (triple === undefined) return undefined;
  return { ...fromTriple(triple, name), home: isAbsolute(program) ? dirname(dirname(program)) : undefined };
}

/** Visual Studio has one `cl.exe` for each processor, in a folder of that name. */
function microsoftProcessor(path: string): Processor {
  const folder = basename(dirname(path)).toLowerCase();
  return folder === "x86" ? "i386" : folder === "arm64" ? "aarch64" : "x86_64";
}

function fromTriple(triple: string, spelling: string): Toolchain {
  const processor = PROCESSORS.find(([pattern]) => pattern.test(triple.split("-")[0]))?.[1];
  const system = systemOf(triple);
  if (processor === undefined || system === undefined) return { target: hostTarget(), unknown: spelling };
  return {
    target: { processor, system, compiler: /msvc|pc-win/.test(triple) && !/gnu/.test(triple) ? "msvc" : "gcc" },
    triple,
  };
}

function systemOf(triple: string): Target["system"] | undefined {
  if (/android|gnux32/.test(triple)) return undefined;
  if (triple.includes("linux")) return "linux";
  if (/mingw|windows|win32/.test(triple)) return "windows";
  return /-(?:none|elf|eabi|zephyr|rtems)/.test(triple) ? "none" : undefined;
}

/** One compiler builds for both sizes of its processor. */
function resized(processor: Processor, args: string[]): Processor {
  const width = args.findLast((argument) => argument === "-m32" || argument === "-m64");
  if (width && (processor === "x86_64" || processor === "i386")) return width === "-m32" ? "i386" : "x86_64";
  const riscv = /^rv(32|64)/.exec(valueOf(args, "-march") ?? "")?.[1];
  if (riscv && processor.startsWith("riscv")) return riscv === "32" ? "riscv32" : "riscv64";
  return processor;
}

/** After an `=`, or in the next argument. The last one counts. */
function valueOf(args: string[], option: string): string | undefined {
  const at = args.findLastIndex((argument) => argument === option || argument.startsWith(`${option}=`));
  if (at < 0) return undefined;
  return args[at] === option ? args[at + 1] : args[at].slice(option.length + 1);
}
