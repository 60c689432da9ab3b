/** Finds and reads `compile_commands.json`, whose entries have either a `command` or `arguments`. */
import { dirname, join, resolve } from "node:path";
import { getNodeValue } from "jsonc-parser";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { expandResponseFiles, splitCommand } from "./command-line";
import { CompilerOptions } from "./compiler-options";
import { InputError, readRequired } from "./input-error";
import { parseJsonTree } from "./json";
import { type Language, languageOf } from "./languages";
import { entriesOf, exists, nearestFirst, realPath } from "./paths";

export const DATABASE_NAME = "compile_commands.json";
const MAX_DATABASE_BYTES = 256 * 2 ** 20;
export const BUILD_FOLDER = /^(?:[._]?build|cmake-build|out$)/i;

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
    if (args.length === 1)
      this.report(
        `the command for ${file} is a single word, so none of its flags are known: ${JSON.stringify(args[0])}`,
      );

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
  const builds = (entriesOf(folder, BUILD_FOLDER) ?? []).map(({ name }) => name);
  return [".", ...builds].map((name) => join(folder, name, DATABASE_NAME)).find(exists);
}

/** A file that is compiled through a symbolic link finds its headers beside the link. */
export function withLinkFolder(flags: UnitFlags, written: string, real: string): UnitFlags {
  const folder = written === real ? dirname(real) : realPath(dirname(written));
  return folder === dirname(real) ? flags : { ...flags, quoteIncludes: [folder, ...flags.quoteIncludes] };
}

function languageFrom(option: string | undefined): Language | undefined {
  if (option === undefined) return undefined;
  if (option === "c") return "C";
  return option === "c++" ? "C++" : "other";
}

function isStringList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

/** A database can be large, so the slower, lenient parser only gets what the built-in one refuses. */
function parseJson(file: string): unknown {
  const text = readRequired(file, MAX_DATABASE_BYTES);
  try {
    return JSON.parse(text);
  } catch {
    return getNodeValue(parseJsonTree({ file, text }));
  }
}
