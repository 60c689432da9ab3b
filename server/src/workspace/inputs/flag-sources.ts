/** Finds a file's flags: in a compilation database, else in `compile_flags.txt`, else by guessing. */
import { dirname, join } from "node:path";
import { obtain } from "../../../../shared/src/collections";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { expandResponseFiles, splitCommand } from "./command-line";
import { CompilerOptions } from "./compiler-options";
import { Database, DATABASE_NAME, databaseIn } from "./database";
import { TreeGuess } from "./guess";
import { InputError, readRequired } from "./input-error";
import { exists, findUpwards, foldersUpFrom, isFolder, isInside, isRepository } from "./paths";
import type { System } from "./systems";

export const FLAGS_NAME = "compile_flags.txt";
/** A flag and its value, two flags, or quotes. */
const SHELL_LINE = /^-[a-zA-Z]+\s|^-.*\s-[a-zA-Z]|^["']|^-I["']/;

export interface Problems {
  note(message: string): void;
  /** Runs `read`. If that throws an `InputError` which is to be put up with, gives undefined. */
  attempt<Result>(read: () => Result): Result | undefined;
}

export class FlagSources {
  private readonly chosen: { database?: Database; flags?: UnitFlags } = {};
  private readonly databases = new Map<string, Database | undefined>();
  private readonly flagsByFolder = new Map<string, UnitFlags>();
  private readonly trees = new Map<string, TreeGuess>();

  constructor(
    /** The folders that are being checked, and the current one. */
    private readonly tops: string[],
    private readonly problems: Problems,
    private readonly system?: System,
  ) {}

  /** Uses what lies at `path`, and looks no further. */
  choose(path: string): void {
    if (!exists(path)) throw new InputError(`${path} does not exist; it should hold ${DATABASE_NAME}`);
    const candidates = isFolder(path) ? [join(path, DATABASE_NAME), join(path, FLAGS_NAME)] : [path];
    const file = candidates.find(exists);
    if (file === undefined) throw new InputError(`${path} has neither ${DATABASE_NAME} nor ${FLAGS_NAME}`);
    if (file.endsWith(FLAGS_NAME)) this.chosen.flags = this.readFlagsFile(file);
    else this.chosen.database = new Database(file, this.problems.note);
  }

  get chosenDatabase(): Database | undefined {
    return this.chosen.database;
  }

  /** The nearest database at or above `folder`, unless a `compile_flags.txt` is nearer. */
  databaseFor(folder: string): Database | undefined {
    if (this.chosen.database ?? this.chosen.flags) return this.chosen.database;
    const top = this.topOf(folder);
    for (const above of foldersUpFrom(folder)) {
      const database = this.databaseAt(above);
      // Further up than the project, a database may well be another project's.
      if (database && (isInside(above, top) || lists(database, top))) return database;
      if (exists(join(above, FLAGS_NAME))) break;
    }
    return undefined;
  }

  flagsFor(file: string): UnitFlags {
    const folder = dirname(file);
    const database = this.databaseFor(folder);
    const entry = database?.nearest(file);
    if (entry === undefined) return this.chosen.flags ?? this.flagsWithoutDatabase(folder);
    return entry.file === file
      ? entry.flags()
      : { ...entry.flags(), guessedIncludes: this.guessFor(folder).headerFoldersFor(folder) };
  }

  guessFor(folder: string): TreeGuess {
    const top = this.topOf(folder);
    return obtain(this.trees, top, () => new TreeGuess(top, this.system));
  }

  private databaseAt(folder: string): Database | undefined {
    if (!this.databases.has(folder)) {
      const path = databaseIn(folder);
      const read = (): Database | undefined => (path ? new Database(path, this.problems.note) : undefined);
      this.databases.set(folder, this.problems.attempt(read));
    }
    return this.databases.get(folder);
  }

  private flagsWithoutDatabase(folder: string): UnitFlags {
    return obtain(this.flagsByFolder, folder, () => {
      const file = findUpwards(folder, FLAGS_NAME);
      const listed = file === undefined ? undefined : this.problems.attempt(() => this.readFlagsFile(file));
      return listed ?? { ...new CompilerOptions([], folder).flags(), ...this.guessFor(folder).flagsFor(folder) };
    });
  }

  /** Each line is one argument. People also write several on a line, which is taken as meant. */
  private readFlagsFile(file: string): UnitFlags {
    const args = readRequired(file)
      .split(/[\r\n]+/)
      .map((line) => line.trim())
      .filter((line) => line !== "" && !line.startsWith("#"))
      .flatMap((line) => (SHELL_LINE.test(line) ? splitCommand(line) : [line]));
    return new CompilerOptions(expandResponseFiles(args, dirname(file), this.problems.note), dirname(file)).flags();
  }

  /** The project that `folder` belongs to: its repository, else the widest folder that the user has named. */
  private topOf(folder: string): string {
    const highest = foldersUpFrom(folder).at(-1)!;
    if (isRepository(highest)) return highest;
    const named = this.tops.filter((top) => isInside(folder, top) && dirname(top) !== top);
    return named.sort((a, b) => a.length - b.length)[0] ?? folder;
  }
}

function lists(database: Database, folder: string): boolean {
  return [...database.entries.keys()].some((file) => isInside(file, folder));
}
