/** Finds and reads `compile_commands.json`, whose entries have either a `command` or `arguments`. */
import { dirname, join, resolve } from "node:path";
import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { expandResponseFiles, splitCommand } from "./command-line";
import { CompilerOptions } from "./compiler-options";
import { InputError, readRequired } from "./input-error";
import { type Language, languageOf } from "./languages";
import { entriesOf, nearestFirst, realPath, statOf } from "./paths";

export const DATABASE_NAME = "compile_commands.json";
const MAX_DATABASE_BYTES = 256 * 2 ** 20;
const BUILD_FOLDER = /^(?:[._]?build|cmake-build|out$)/i;

export interface Entry {
  /** A real path. */
  file: string;
  language: Language;
  flags(): UnitFlags;
}

export class Database {
  /** By file. Of a file's several entries, the first that compiles it as C counts. */
  readonly entries = new Map<string, Entry>();

  /** Throws an `InputError` if the file is no database. `report` hears of lesser problems. */
  constructor(
    readonly path: string,
    private readonly report: (problem: string) => void,
  ) {
    const items = parseJson(path);
    if (!Array.isArray(items)) throw new InputError(`${path}: expected a list of compile commands`);
    items.forEach((item, index) => {
      const entry = this.entryOf(item ?? {}, index);
      if (this.entries.get(entry.file)?.language !== "C") this.entries.set(entry.file, entry);
    });
  }

  /** The file's own entry, or else that of the C file nearest to it. */
  nearest(file: string): Entry | undefined {
    const own = this.entries.get(file);
    if (own !== undefined) return own;
    const entries = [...this.entries.values()].filter(({ language }) => language === "C");
    const [folder] = nearestFirst(dirname(file), new Set(entries.map((entry) => dirname(entry.file))));
    return entries.find((entry) => dirname(entry.file) === folder);
  }

  private entryOf(item: Record<string, unknown>, index: number): Entry {
    const { directory = ".", file, command } = item;
    const lacks = (what: string): InputError => new InputError(`${this.path}: entry ${index + 1} needs ${what}`);
    if (typeof file !== "string") throw lacks('a "file" that is a string');
    if (typeof directory !== "string") throw lacks('a "directory" that is a string');
    const args = item.arguments ?? (typeof command === "string" ? splitCommand(command) : undefined);
    if (!isStringList(args) || args.length === 0) throw lacks('"arguments", a list of strings, or "command", a string');

    const folder = resolve(dirname(this.path), directory);
    const written = resolve(folder, file);
    const real = realPath(written);
    const options = new CompilerOptions(expandResponseFiles(args, folder, this.report), folder);
    return {
      file: real,
      language: languageFrom(options.language) ?? languageOf(written),
      flags: () => withLinkFolder(options.flags(), written, real),
    };
  }
}

/** The database in `folder`, or in a build folder right under it. */
export function databaseIn(folder: string): string | undefined {
  const builds = (entriesOf(folder) ?? []).map(({ name }) => name).filter((name) => BUILD_FOLDER.test(name));
  return [".", ...builds].map((name) => join(folder, name, DATABASE_NAME)).find((path) => statOf(path) !== undefined);
}

/** A file that is compiled through a symbolic link finds its headers beside the link. */
export function withLinkFolder(flags: UnitFlags, written: string, real: string): UnitFlags {
  const folder = written === real ? dirname(real) : realPath(dirname(written));
  return folder === dirname(real) ? flags : { ...flags, quoteIncludes: [folder, ...flags.quoteIncludes] };
}

function languageFrom(option: string | undefined): Language | undefined {
  if (option === undefined) return undefined;
  return option === "c" ? "C" : option === "c++" ? "C++" : "other";
}

function isStringList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

/** The slower parser puts up with comments and trailing commas, and says where an error is. */
function parseJson(path: string): unknown {
  const text = readRequired(path, MAX_DATABASE_BYTES);
  try {
    return JSON.parse(text);
  } catch {
    const errors: ParseError[] = [];
    const value = parseLeniently(path, text, errors);
    if (errors.length === 0) return value;
    const lines = text.slice(0, errors[0].offset).split(/\r\n?|\n/);
    const problem = printParseErrorCode(errors[0].error).replace(/(?<=.)[A-Z]/g, " $&");
    const place = `${path}:${lines.length}:${lines.at(-1)!.length + 1}`;
    throw new InputError(`${place}: not valid JSON: ${problem.toLowerCase()}`);
  }
}

function parseLeniently(path: string, text: string, errors: ParseError[]): unknown {
  try {
    return parse(text, errors, { allowTrailingComma: true });
  } catch {
    throw new InputError(`${path}: not valid JSON: it nests too deeply`);
  }
}
