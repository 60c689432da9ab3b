/** The C files of a tree that has no database, and what their includes say about them. */
import { basename, dirname, normalize, resolve, sep } from "node:path";
import { groupBy, obtain, unique } from "../../../../shared/src/collections";
import { type Directives, directivesIn, type Include, textOrNothing } from "./directives";
import { languageOf } from "./languages";
import { type System, systemOfHeader } from "./systems";

export class SourceTree {
  private readonly byName: Map<string, string[]>;

  constructor(
    readonly files: string[],
    /** By file. Trees share it, so that each file is read once. */
    private readonly directives: Map<string, Directives>,
    /** The system that the user's macros ask for. */
    private chosen?: System,
  ) {
    this.byName = groupBy(files, (file) => basename(file));
  }

  /** The system that the tree is written for: POSIX, unless more of its sources need another. */
  get system(): System {
    if (this.chosen !== undefined) return this.chosen;
    const sources = this.files.filter((file) => languageOf(file) === "C");
    const bySystem = groupBy(sources, (file) => this.systemNeededBy(file));
    const count = (system: System): number => bySystem.get(system)?.length ?? 0;
    const rival = count("windows") >= count("other") ? "windows" : "other";
    this.chosen =
      count(rival) > count("posix") && count(rival) * (count("posix") > 0 ? 2 : 3) >= sources.length ? rival : "posix";
    return this.chosen;
  }

  /** The files whose paths end in this one. */
  endingIn(path: string): string[] {
    const end = sep + normalize(path);
    return this.byName.get(basename(path))?.filter((file) => file.endsWith(end)) ?? [];
  }

  /** The names with `HAVE_` that any file tests. */
  features(): Set<string> {
    return new Set(this.code().flatMap(({ features }) => features));
  }

  /** The names that any file includes in angle brackets, but for other systems' headers. */
  angledIncludes(): string[] {
    const names = this.code().flatMap(({ includes }) =>
      includes.filter(({ quoted }) => !quoted).map(({ name }) => name),
    );
    return unique(names).filter((name) => systemOfHeader(name) === undefined);
  }

  /** The names of the headers that mark functions for export. */
  exportingHeaders(): string[] {
    const headers = this.files.filter((file) => languageOf(file) === "header");
    return unique(headers.filter((file) => this.directivesOf(file).marksExports).map((file) => basename(file)));
  }

  private code(): Directives[] {
    return this.files
      .filter((file) => ["C", "header"].includes(languageOf(file)))
      .map((file) => this.directivesOf(file));
  }

  /** By the headers that the file includes under no condition, itself or through the tree's own headers. */
  systemNeededBy(file: string): System | undefined {
    let needed: System | undefined;
    const reached = new Set([file]);
    for (const includer of reached) {
      for (const include of this.directivesOf(includer).includes) {
        if (include.conditional) continue;
        const candidates = this.candidatesFor(include, includer);
        if (candidates.length === 1) reached.add(candidates[0]);
        const system = candidates.length === 0 && !include.quoted ? systemOfHeader(include.name) : undefined;
        if (system === "posix") needed = system;
        else if (system !== undefined) return system;
      }
    }
    return needed;
  }

  /**
   * The files that others take in by `#include`, and that do not stand alone.
   * A test that includes the file under test has a `main`, or reaches it through "..", and does not count.
   */
  includedSources(): Set<string> {
    const sources = this.files;
    const included = new Set<string>();
    for (const file of sources.length > 1 ? sources : []) {
      const { includes, mentionsMain } = this.directivesOf(file);
      for (const { name, quoted } of mentionsMain ? [] : includes) {
        if (quoted && name.endsWith(".c") && !name.startsWith("..")) included.add(resolve(dirname(file), name));
      }
    }
    return sources.every((file) => included.has(file)) ? new Set() : included;
  }

  private candidatesFor({ name, quoted }: Include, includer: string): string[] {
    const beside = resolve(dirname(includer), name);
    if (quoted && this.byName.get(basename(name))?.includes(beside)) return [beside];
    // A header that is named like the system's own is a stand-in for systems without it.
    return !quoted && systemOfHeader(name) === "posix" ? [] : this.endingIn(name);
  }

  private directivesOf(file: string): Directives {
    return obtain(this.directives, file, () => directivesIn(textOrNothing(file)));
  }
}
