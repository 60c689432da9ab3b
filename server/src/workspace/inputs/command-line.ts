/** Turns a compiler's command into its arguments, as a shell and the compiler's driver would. Nothing is run. */
import { resolve } from "node:path";
import { InputError, readRequired } from "./input-error";

const POSIX_WORD = /(?:[^ \t\r\n"'\\]+|\\[^]?|"(?:[^"\\]+|\\[^]?)*"?|'[^']*'?)+/g;
const POSIX_QUOTING = /\\([^]?)|"((?:[^"\\]+|\\[^]?)*)"?|'([^']*)'?/g;
const WINDOWS_WORD = /(?:\\[\\"]|[^ \t\r\n"]|"(?:\\[\\"]|[^"])*"?)+/g;
const MAX_RESPONSE_FILES = 64;

export function splitCommand(command: string, windows = process.platform === "win32"): string[] {
  if (windows) {
    const words: string[] = command.match(WINDOWS_WORD) ?? [];
    // Single quotes show that it was written for a POSIX shell there, or as a response file of gcc.
    if (!words.some((word) => word.startsWith("'"))) return words.map(unquoteForWindows);
  }
  return (command.match(POSIX_WORD) ?? []).map(unquoteForPosix).filter((word) => word !== "");
}

function unquoteForPosix(word: string): string {
  return word.replace(POSIX_QUOTING, (_, escaped?: string, doubleQuoted?: string, singleQuoted?: string) => {
    if (escaped === "\n") return "";
    return escaped ?? singleQuoted ?? doubleQuoted!.replace(/\\([\\"$`])/g, "$1");
  });
}

/** There, backslashes are only special before a quote. */
function unquoteForWindows(word: string): string {
  return word.replace(/(\\+)("?)|"/g, (all, slashes = "", quote?: string) => {
    if (quote === "") return all;
    return "\\".repeat(slashes.length >> 1) + (slashes.length % 2 === 1 ? '"' : "");
  });
}

/** Replaces each `@file` by the arguments in it. One that cannot be read is reported and left out. */
export function expandResponseFiles(args: string[], folder: string, report: (problem: string) => void): string[] {
  let opened = 0;
  const expand = (argument: string): string[] => {
    if (!argument.startsWith("@")) return [argument];
    const path = resolve(folder, argument.slice(1));
    try {
      if (++opened <= MAX_RESPONSE_FILES) return splitCommand(readRequired(path)).flatMap(expand);
      report(`more than ${MAX_RESPONSE_FILES} response files in one command; does ${path} name itself?`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      report(`${error.message}; the options in it are missing`);
    }
    return [];
  };
  return args.flatMap(expand);
}
