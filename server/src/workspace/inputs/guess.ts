/** What has to be guessed about a tree that has no compilation database. */
import { dirname, join, sep } from "node:path";
import { groupBy, obtain } from "../../../../shared/src/collections";
import type { BuildFacts } from "../../frontend/linking/build-facts";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { BuildFiles, configuresProject } from "./build-files/build-files";
import { GuessedConfiguration } from "./build-files/configuration";
import type { Directives } from "./directives";
import { languageOf } from "./languages";
import { packageFoldersFor } from "./packages";
import { isInside, nearestFirst } from "./paths";
import { SourceTree } from "./source-tree";
import { systemFolders } from "./system-headers";
import { isNamedForOtherSystem, isNamedForWindows, type System } from "./systems";
import { filesUnder } from "./tree";

/** A lone file may lie in a home folder, which is not worth walking to its end. */
const MAX_ENTRIES = 20_000;
const MAX_GUESSED_FOLDERS = 200;
const WINDOWS_DEFINES = ["_WIN32", "_WIN64", "WIN32"];

export type GuessedFlags = Pick<UnitFlags, "includes" | "guessedIncludes" | "systemIncludes" | "defines" | "standIns">;

/** The files under a folder with a build system of its own, or those of the tree that lie under none. */
interface Project {
  tree: SourceTree;
  build: BuildFiles;
  configuration: GuessedConfiguration;
  /** Of the installed libraries whose headers it includes. */
  packageFolders: string[];
}

/** Guesses from a tree's names, includes and build files. A project is read only once something needs it. */
export class TreeGuess {
  private readonly headerFolders: Set<string>;
  /** The folders that have a build system. */
  private readonly roots: Set<string>;
  private readonly filesByRoot: Map<string, string[]>;
  private readonly projects = new Map<string, Project>();
  private readonly directives = new Map<string, Directives>();

  constructor(
    private readonly top: string,
    /** Set where the user's macros say which system the code is to be read for. */
    private readonly system?: System,
  ) {
    const files = filesUnder(top, { mostEntries: MAX_ENTRIES });
    this.headerFolders = this.foldersAbove(files.filter((file) => languageOf(file) === "header"));
    this.roots = new Set(files.filter(configuresProject).map(dirname));
    this.filesByRoot = groupBy(files, (file) => this.rootOf(dirname(file)));
  }

  /** An `include` folder above the source is taken as meant; any other is only tried for a header that is missing. */
  flagsFor(folder: string): GuessedFlags {
    const { configuration, tree, packageFolders } = this.projectOf(folder);
    const { standIns } = configuration;
    const folders = new Set([...this.headerFolders, ...this.foldersAbove(standIns.map(({ path }) => path))]);
    const isMeant = (other: string): boolean =>
      other === join(dirname(other), "include") && other !== this.top && isInside(folder, dirname(other));
    return {
      defines: [...configuration.definesFor(folder), ...(tree.system === "windows" ? WINDOWS_DEFINES : [])],
      includes: nearestFirst(folder, [...folders].filter(isMeant)),
      guessedIncludes: this.headerFoldersFor(folder, folders),
      systemIncludes: [...systemFolders(), ...packageFolders],
      ...(standIns.length > 0 && { standIns }),
    };
  }

  headerFoldersFor(folder: string, folders = this.headerFolders): string[] {
    const nearest = nearestFirst(folder, folders);
    return nearest
      .filter(
        (other) =>
          !isNamedForOtherSystem(other, folder) || (this.system === "windows" && isNamedForWindows(other, folder)),
      )
      .slice(0, MAX_GUESSED_FOLDERS);
  }

  factsOf(source: string): BuildFacts {
    return this.projectOf(dirname(source)).build.factsOf(source);
  }

  includedAmong(sources: string[]): Set<string> {
    return new SourceTree(sources, this.directives).includedSources();
  }

  /** Whether a source under `folder` is for another system than the rest. A folder that is named is wanted whole. */
  isForOtherSystem(source: string, folder: string): boolean {
    const root = this.rootOf(dirname(source));
    if (isInside(root, folder) && isNamedForOtherSystem(root, folder)) return true;
    const { tree, build } = this.projectOf(root);
    const needed = tree.systemNeededBy(source) ?? "posix";
    const isNamed = isNamedForOtherSystem(source, folder);
    if (this.system === "windows")
      return (
        !isNamedForWindows(source, folder) && (isNamed || tree.systemNeededBy(source) === "posix" || needed === "other")
      );
    if (tree.system !== "posix") return needed === "posix" ? isNamed : needed !== tree.system;
    if (isNamed) return true;
    return (needed !== "posix" || build.isOnlyForOtherSystems(source)) && !isNamedForOtherSystem(folder, this.top);
  }

  private projectOf(folder: string): Project {
    const root = this.rootOf(folder);
    return obtain(this.projects, root, () => {
      const tree = new SourceTree(this.filesByRoot.get(root) ?? [], this.directives, this.system);
      const build = new BuildFiles(tree, root);
      const configuration = new GuessedConfiguration(build.record, tree, root);
      const isOwn = (name: string): boolean =>
        name.includes("config") ||
        tree.endingIn(name).length > 0 ||
        configuration.standIns.some(({ path }) => path.endsWith(sep + name));
      const names = tree.system === "posix" ? tree.angledIncludes() : [];
      const packageFolders = packageFoldersFor(
        names.filter((name) => !isOwn(name)),
        names.filter(isOwn),
      );
      return { tree, build, configuration, packageFolders };
    });
  }

  /** The highest folder with a build system, since those below it are its parts. */
  private rootOf(folder: string): string {
    let root = this.top;
    for (let above = folder; above.length >= this.top.length && above !== dirname(above); above = dirname(above)) {
      if (this.roots.has(above)) root = above;
    }
    return root;
  }

  /** The folders from which these headers can be named. */
  private foldersAbove(headers: string[]): Set<string> {
    const folders = new Set<string>();
    for (const header of headers) {
      for (let folder = dirname(header); !folders.has(folder) && isInside(folder, this.top); folder = dirname(folder)) {
        folders.add(folder);
      }
    }
    return folders;
  }
}
