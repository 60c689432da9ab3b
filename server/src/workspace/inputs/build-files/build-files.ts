/** Reads a tree's build files without running them, and tells which sources they build only on other systems. */
import { basename, dirname, join, relative, sep } from "node:path";
import { obtain, unique } from "../../../../../shared/src/collections";
import type { BuildFacts } from "../../../frontend/linking/build-facts";
import { textOrNothing } from "../directives";
import { isInside } from "../paths";
import type { SourceTree } from "../source-tree";
import { isNamedForOtherSystem } from "../systems";
import { readAutoconf } from "./autoconf";
import { readCMake } from "./cmake";
import { Likelihood } from "./likelihood";
import { readMake } from "./make";
import { readMeson } from "./meson";
import { BuildRecord, knownEndOf, type Mention, Script } from "./script";

/** Within a folder they are read in this order, so that options come before their uses. */
const READERS: [RegExp, (text: string, script: Script) => void][] = [
  [/^configure\.(?:ac|in)$/, readAutoconf],
  [/^CMakeLists\.txt$/, readCMake],
  [/^meson(?:_options\.txt|\.options)$/, readMeson],
  [/^meson\.build$/, readMeson],
  [/^config\.mk$/, readMake],
  [/^(?:(?:GNUm|[Mm])akefile|.*\.am)$/, readMake],
];
const CONFIGURES = new Set(["configure", "configure.ac", "configure.in", "CMakeLists.txt", "meson.build"]);
/** No build file that people write is this long. */
const MAX_CHARACTERS = 500_000;

function readerIndexOf(file: string): number {
  return READERS.findIndex(([pattern]) => pattern.test(basename(file)));
}

export function isBuildFile(file: string): boolean {
  return readerIndexOf(file) >= 0;
}

export function configuresProject(file: string): boolean {
  return CONFIGURES.has(basename(file));
}

export class BuildFiles {
  readonly record = new BuildRecord();
  /** For each source that is mentioned, the likeliest of its mentions. */
  private readonly sources = new Map<string, Likelihood>();
  /** The same for folders that are built as a whole. */
  private readonly folders = new Map<string, Likelihood>();
  /** For each source, the lists that have it. */
  private readonly lists = new Map<string, Set<string>>();
  /** See `BuildFacts`. */
  private readonly publicHeaders: string[] | undefined;
  private exportingHeaders: string[] | undefined;

  constructor(
    private readonly tree: SourceTree,
    private readonly top: string,
  ) {
    const depthOf = (file: string): number => file.split(sep).length;
    const files = tree.files.filter((file) => isBuildFile(file) && !isNamedForOtherSystem(file, top));
    for (const file of files.sort((a, b) => depthOf(a) - depthOf(b) || readerIndexOf(a) - readerIndexOf(b))) {
      this.read(file);
    }
    const installed = unique(this.record.installs.flatMap((install) => this.headersIn(install))).sort();
    const isWhole = files.some((file) => dirname(file) === top) && this.sources.size > 0;
    if (installed.length > 0 || (isWhole && !this.record.makesLibrary)) this.publicHeaders = installed;
  }

  factsOf(source: string): BuildFacts {
    const facts: BuildFacts = {};
    if (this.sources.get(source) === Likelihood.Off) facts.optional = true;
    if (this.lists.has(source)) facts.lists = [...this.lists.get(source)!];
    if (this.publicHeaders) facts.publicHeaders = this.publicHeaders;
    this.exportingHeaders ??= this.tree.exportingHeaders();
    if (this.exportingHeaders.length > 0) facts.exportingHeaders = this.exportingHeaders;
    return facts;
  }

  private headersIn({ text, folder, whole }: BuildRecord["installs"][number]): string[] {
    const words = this.record.variables.expand(text);
    const patterns = whole
      ? words.map(knownEndOf).flatMap((name) => (name === "" ? [] : `${name}/**/*.h`))
      : words.filter((word) => word.endsWith(".h"));
    const paths = patterns.flatMap((path) => (path.includes("*") ? this.filesNamed(knownEndOf(path), folder) : path));
    return paths.map((path) => basename(path));
  }

  isOnlyForOtherSystems(source: string): boolean {
    return (this.sources.get(source) ?? this.reachOf(dirname(source))) === Likelihood.Foreign;
  }

  private read(file: string): void {
    const text = textOrNothing(file);
    if (text.length > MAX_CHARACTERS || /^#.*generated (?:by|file|from)/im.test(text.slice(0, 200))) return;
    const folder = dirname(file);
    const { mentions } = this.record;
    READERS[readerIndexOf(file)][1](text, new Script(this.record, folder, this.reachOf(folder)));
    for (const mention of mentions.splice(0)) this.note(mention);
  }

  /** Only a folder's system counts: its files are checked even if the option that builds it is off. */
  private reachOf(folder: string): Likelihood {
    const above = [...this.folders].filter(([other]) => isInside(folder, other));
    const nearest = above.sort(([a], [b]) => b.length - a.length).at(0);
    return nearest?.[1] === Likelihood.Foreign ? Likelihood.Foreign : Likelihood.Native;
  }

  private note({ path, folder, list, likelihood, options }: Mention): void {
    const raise = (table: Map<string, Likelihood>, key: string): void =>
      void table.set(key, Math.max(table.get(key) ?? likelihood, likelihood));
    if (path.endsWith("/") && path !== "./") {
      // Of a folder that only a variable names, nothing is known.
      const named = knownEndOf(path);
      if (named !== "" && !path.includes("..")) raise(this.folders, join(folder, named.slice(0, -1)));
      return;
    }
    const files = this.filesNamed(path === "./" ? "*.c" : path, folder);
    for (const file of files) {
      raise(this.sources, file);
      if (list) obtain(this.lists, file, () => new Set()).add(`${relative(this.top, folder)}:${list}`);
    }
    if (likelihood !== Likelihood.Off || files.length === 0) return;
    for (const option of options) this.record.features.add(option);
  }

  private filesNamed(path: string, folder: string): string[] {
    const exact = join(folder, path);
    if (!path.includes("*")) {
      const namesakes = this.tree.endingIn(knownEndOf(path));
      return namesakes.includes(exact) ? [exact] : namesakes;
    }
    const [start, ...rest] = exact.split("*");
    const isRecursive = rest.length > 1;
    return this.tree.files.filter(
      (file) =>
        file.startsWith(start) && file.endsWith(rest.at(-1)!) && (isRecursive || !file.includes(sep, start.length)),
    );
  }
}
