/** Decides which files are checked, and with which flags. */
import { basename, dirname, relative } from "node:path";
import { compareText, obtain } from "../../../../shared/src/collections";
import { listOf } from "../../../../shared/src/words";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import type { Gap, Note } from "../../frontend/tokens";
import { isBuildFile } from "./build-files/build-files";
import { headerMadeFrom } from "./build-files/templates";
import { macroNameOf } from "./compiler-options";
import { DATABASE_NAME, type Entry, withLinkFolder } from "./database";
import { FLAGS_NAME, FlagSources, type Problems } from "./flag-sources";
import { InputError } from "./input-error";
import { languageOf } from "./languages";
import { exists, isFolder, isInside, realPath } from "./paths";
import { filesUnder } from "./tree";

export { InputError } from "./input-error";

/** Paths are absolute. */
export interface DiscoveryRequest {
  root: string;
  /** Left out: the database's files, else all of `root`. */
  paths?: string[];
  /** The folder of `compile_commands.json`. Left out: it is looked for. */
  database?: string;
  includes?: string[];
  defines?: string[];
  excludes?: (file: string) => boolean;
  /** Unusable inputs become notes, not an `InputError`. */
  tolerant?: boolean;
  /** Where a database lists one of the files in `paths`, its other files are units too. */
  withinProject?: boolean;
}

export interface Unit {
  /** A real path. */
  file: string;
  flags: UnitFlags;
}

export interface Discovery {
  /** Sorted by file. */
  units: Unit[];
  notes: Note[];
  /** The units that `paths` stand for, if `withinProject` has added others. */
  named?: string[];
  /** For a file that is none of the units, such as a new document. */
  flagsFor(file: string): UnitFlags;
}

/** Why files are left out, as the end of a note. */
const SKIPPED = {
  cpp: "skipped, because only C is checked and not C++",
  missing: `listed in ${DATABASE_NAME}, but not found`,
  unlisted: `skipped, because not listed in ${DATABASE_NAME}`,
  included: "only read where another C file includes it",
  foreign: "skipped, because written for another system",
  excluded: "excluded by the configuration",
};
/** The reasons that leave a part of the program unseen. */
const GAPS: Partial<Record<keyof typeof SKIPPED, Gap>> = {
  cpp: { kind: "c++" },
  missing: { kind: "unread-file", reason: `it is listed in ${DATABASE_NAME}, but not found` },
};

export function discoverUnits(request: DiscoveryRequest): Discovery {
  return new UnitSearch(request).run();
}

/** Whether a change to this file's content can change the units or their flags. */
export function affectsDiscovery(path: string): boolean {
  const givesFlags = [DATABASE_NAME, FLAGS_NAME].includes(basename(path)) || path.endsWith(".rsp");
  return givesFlags || isBuildFile(path) || headerMadeFrom(path) !== undefined;
}

class UnitSearch implements Problems {
  private readonly root: string;
  private readonly sources: FlagSources;
  private readonly units = new Map<string, UnitFlags>();
  private readonly messages = new Set<string>();
  private readonly skipped = new Map<keyof typeof SKIPPED, Set<string>>();

  constructor(private readonly request: DiscoveryRequest) {
    this.root = realPath(request.root);
    const tops = [this.root, ...(request.paths ?? []).map(realPath).filter(isFolder)];
    const isForWindows = request.defines?.some((define) => macroNameOf(define) === "_WIN32");
    this.sources = new FlagSources(tops, this, isForWindows ? "windows" : undefined);
  }

  readonly note = (message: string): void => void this.messages.add(message);

  attempt<Result>(read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InputError && this.request.tolerant)) throw error;
      this.note(error.message);
      return undefined;
    }
  }

  run(): Discovery {
    const { paths, database, tolerant } = this.request;
    if (database !== undefined) this.attempt(() => this.sources.choose(realPath(database)));
    const chosen = paths === undefined ? this.sources.chosenDatabase : undefined;
    if (chosen !== undefined) this.addListed(chosen.entries.values());
    else for (const path of paths ?? [this.root]) this.attempt(() => this.addPath(path));

    const named = paths && this.request.withinProject ? this.addRestOfProject() : undefined;

    const reasons = this.describeSkipped();
    if (this.units.size === 0 && paths?.length !== 0 && !tolerant) {
      const places = chosen?.path ?? (paths ?? [this.root]).join(", ");
      throw new InputError([`no C files to check in ${places}`, ...reasons.map(({ message }) => message)].join("; "));
    }
    return {
      units: [...this.units.keys()].sort(compareText).map((file) => ({
        file,
        flags: this.withUserFlags(this.units.get(file)!),
      })),
      notes: [...[...this.messages].map((message) => ({ message })), ...reasons],
      named,
      flagsFor: (file) => this.withUserFlags(this.units.get(file) ?? this.sources.flagsFor(file)),
    };
  }

  /** Returns the units that there were before, if it has added any. */
  private addRestOfProject(): string[] | undefined {
    const named = [...this.units.keys()];
    const databases = named.flatMap((file) => {
      const database = this.sources.databaseFor(dirname(file));
      return database?.entries.has(file) ? [database] : [];
    });
    for (const database of new Set(databases)) this.addListed(database.entries.values());
    return this.units.size > named.length ? named : undefined;
  }

  private addPath(path: string): void {
    if (!exists(path)) throw new InputError(`${path} does not exist`);
    const real = realPath(path);
    if (isFolder(real)) return this.addFolder(real);
    const database = this.sources.databaseFor(dirname(real));
    const language = database?.entries.get(real)?.language ?? languageOf(path);
    if (language === "C++") this.skip("cpp", real);
    else if (language === "other") throw new InputError(`${path} is not a C file: its name ends in neither .c nor .h`);
    else this.addFound(path, real);
  }

  private addFolder(folder: string): void {
    const { excludes, paths } = this.request;
    const database = this.sources.databaseFor(folder);
    // A project's own database may also list files outside of it, such as generated ones.
    const takesAll = paths === undefined && database !== undefined && isInside(database.path, folder);
    const entries = [...(database?.entries.values() ?? [])];
    const listsAny = this.addListed(entries.filter(({ file }) => takesAll || isInside(file, folder)));

    const onUnreadable = (unreadable: string): void => this.note(`cannot list the folder ${unreadable}`);
    const files = filesUnder(folder, { excludes, onUnreadable });
    const sources = files.filter((file) => languageOf(file) === "C" && !file.endsWith(".i"));
    const included = listsAny ? new Set() : this.sources.guessFor(folder).includedAmong(sources);
    for (const file of sources) {
      const real = realPath(file);
      // A folder further down may have a database of its own.
      const nearest = listsAny ? database : this.sources.databaseFor(dirname(real));
      const entry = nearest?.entries.get(real);
      if (entry) this.addListed([entry]);
      else if (listsAny || (nearest && nearest !== database)) this.skip("unlisted", real);
      else if (included.has(file)) this.skip("included", real);
      else if (this.sources.guessFor(folder).isForOtherSystem(file, folder)) this.skip("foreign", real);
      else this.addFound(file, real);
    }
    for (const file of listsAny ? [] : files) {
      if (languageOf(file) === "C++") this.skip("cpp", file);
    }
  }

  /** Returns whether any of them is a C file that exists. */
  private addListed(entries: Iterable<Entry>): boolean {
    let found = false;
    for (const { file, language, flags } of entries) {
      if (language === "C++") this.skip("cpp", file);
      if (language !== "C") continue;
      if (exists(file)) {
        found = true;
        this.add(file, flags);
      } else this.skip("missing", file);
    }
    return found;
  }

  private addFound(path: string, real: string): void {
    this.add(real, () => {
      const flags = withLinkFolder(this.sources.flagsFor(real), path, real);
      const folder = dirname(real);
      const build = this.sources.databaseFor(folder) ? {} : this.sources.guessFor(folder).factsOf(real);
      return Object.keys(build).length > 0 ? { ...flags, build } : flags;
    });
  }

  private add(file: string, flags: () => UnitFlags): void {
    if (this.request.excludes?.(file)) this.skip("excluded", file);
    else if (!this.units.has(file)) this.units.set(file, flags());
  }

  private skip(reason: keyof typeof SKIPPED, file: string): void {
    obtain(this.skipped, reason, () => new Set()).add(file);
  }

  private describeSkipped(): Note[] {
    return [...this.skipped].flatMap(([reason, files]) => {
      const left = [...files].filter((file) => !this.units.has(file)).sort(compareText);
      if (left.length === 0 || (reason === "excluded" && this.units.size > 0)) return [];
      const names = left.map((file) => (isInside(file, this.root) ? relative(this.root, file) : file));
      const message = `${listOf(names)}: ${SKIPPED[reason]}`;
      const unseen = names.filter((_, index) => !this.request.excludes?.(left[index]));
      const gap = unseen.length > 0 ? GAPS[reason] : undefined;
      return [gap ? { message, gap: { ...gap, names: unseen } } : { message }];
    });
  }

  private withUserFlags(flags: UnitFlags): UnitFlags {
    const { includes = [], defines = [] } = this.request;
    return {
      ...flags,
      includes: [...includes.map(realPath), ...flags.includes],
      defines: [...flags.defines, ...defines],
      undefines: flags.undefines.filter((name) => !defines.some((define) => macroNameOf(define) === name)),
    };
  }
}
