/** What has to be guessed about a tree that has no compilation database. */
import { dirname, join } from "node:path";
import type { StandIn, UnitFlags } from "../../frontend/preprocessor/flags";
import { BuildFiles } from "./build-files/build-files";
import { GuessedConfiguration } from "./build-files/configuration";
import { languageOf } from "./languages";
import { isInside, nearestFirst } from "./paths";
import { SourceTree } from "./source-tree";
import { isNamedForOtherSystem } from "./systems";
import { filesUnder } from "./tree";

/** A lone file may lie in a home folder, which is not worth walking to its end. */
const MAX_ENTRIES = 20_000;
const MAX_GUESSED_FOLDERS = 200;
const WINDOWS_DEFINES = ["_WIN32", "_WIN64", "WIN32"];

export type GuessedFlags = Pick<UnitFlags, "includes" | "guessedIncludes" | "defines" | "standIns">;

/** Guesses from a tree's names, includes and build files. Each of those is read only once something needs it. */
export class TreeGuess {
  readonly tree: SourceTree;
  /** The folders from which the tree's headers can be named. */
  private readonly folders = new Set<string>();
  private buildFiles: BuildFiles | undefined;
  private configuration: GuessedConfiguration | undefined;

  constructor(private readonly top: string) {
    this.tree = new SourceTree(filesUnder(top, { mostEntries: MAX_ENTRIES }));
    for (const file of this.tree.files) if (languageOf(file) === "header") this.addFoldersAbove(file);
  }

  /** The stand-ins that flags have been given. */
  get standIns(): StandIn[] {
    return this.configuration?.standIns ?? [];
  }

  /** An `include` folder above the source is taken as meant; any other is only tried for a header that is missing. */
  flagsFor(folder: string): GuessedFlags {
    if (this.configuration === undefined) {
      this.configuration = new GuessedConfiguration(this.build.record, this.tree, this.top);
      for (const { path } of this.standIns) this.addFoldersAbove(path);
    }
    const isIncludeFolder = (other: string): boolean => other === join(dirname(other), "include");
    return {
      defines: [...this.configuration.definesFor(folder), ...(this.tree.system === "windows" ? WINDOWS_DEFINES : [])],
      includes: nearestFirst(folder, this.folders).filter((it) => isIncludeFolder(it) && this.serves(it, folder)),
      guessedIncludes: this.headerFoldersFor(folder),
      ...(this.standIns.length > 0 && { standIns: this.standIns }),
    };
  }

  headerFoldersFor(folder: string): string[] {
    const nearest = nearestFirst(folder, this.folders);
    return nearest.filter((other) => !isNamedForOtherSystem(other, folder)).slice(0, MAX_GUESSED_FOLDERS);
  }

  /** Whether a source under `folder` is for another system than the rest. A folder that is named is wanted whole. */
  isForOtherSystem(source: string, folder: string): boolean {
    const needed = this.tree.systemNeededBy(source) ?? "posix";
    const isNamed = isNamedForOtherSystem(source, folder);
    if (!isNamed && needed === "posix" && !this.build.isOnlyForOtherSystems(source)) return false;
    if (this.tree.system !== "posix") return needed === "posix" ? isNamed : needed !== this.tree.system;
    return isNamed || !isNamedForOtherSystem(folder, this.top);
  }

  private get build(): BuildFiles {
    return (this.buildFiles ??= new BuildFiles(this.tree, this.top));
  }

  private addFoldersAbove(header: string): void {
    const { folders, top } = this;
    for (let folder = dirname(header); isInside(folder, top) && !folders.has(folder); folder = dirname(folder)) {
      folders.add(folder);
    }
  }

  private serves(includeFolder: string, folder: string): boolean {
    return includeFolder !== this.top && isInside(folder, dirname(includeFolder));
  }
}
