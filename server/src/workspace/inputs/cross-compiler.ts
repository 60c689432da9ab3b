/** Tells from a compiler's arguments whether it builds for another machine than the one that code is read for. */
import { systemTarget } from "./system-headers";

/** The compiler may stand behind a launcher such as ccache. */
const MOST_PROGRAMS = 2;
const PREFIXED_COMPILER = /^(avr|msp430|\w+(?:-[\w.]+)+)-(?:gcc|cc|clang)(?:-[\d.]+)?(?:\.exe)?$/;
const EMBEDDED_COMPILER = /^(?:armcc|armclang|icc(?:arm|avr|rx|riscv|430)|sdcc|emcc|xc(?:8|16|32)-g?cc)(?:\.exe)?$/;
const OTHER_WORD_SIZE = /^-m(?:16|32|x32)$/;

function isHost(triple: string): boolean {
  return triple.startsWith(`${systemTarget()}-`) && triple.includes("linux");
}

/** The compiler or the option that asks for another machine. */
export function foreignTargetOf(args: string[]): string | undefined {
  for (const [at, argument] of args.entries()) {
    const triple = ["-target", "--target"].includes(argument) ? args[at + 1] : /^--target=(.+)/.exec(argument)?.[1];
    if (triple !== undefined && !isHost(triple)) return `--target=${triple}`;
    if (OTHER_WORD_SIZE.test(argument)) return argument;
  }
  const programs = args.slice(0, MOST_PROGRAMS).map((path) => path.split(/[\\/]/).at(-1)!);
  return programs.find((name) => {
    const triple = PREFIXED_COMPILER.exec(name)?.[1];
    return triple === undefined ? EMBEDDED_COMPILER.test(name) : !isHost(triple);
  });
}
