/** What has to be guessed about a tree that has no compilation database. */
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { BUILT_IN_NAMES } from "../../frontend/preprocessor/headers/built-in";
import { languageOf } from "./languages";
import { isInside, nearestFirst } from "./paths";
import { readSource } from "./source-text";
import { filesUnder } from "./tree";

/** A lone file may lie in a home folder, which is not worth walking to its end. */
const MAX_ENTRIES = 20_000;
const MAX_GUESSED_FOLDERS = 200;
/** These only count as the whole name of a folder, since `win.c` may well be about windows. */
const OTHER_SYSTEM = /^(?:win(?:dows|ce)?|msvc\d+|vms|os2|os400|msdos)$/i;
const SYSTEM_NAMES = [
  ["win32", "win64", "w32", "msvc", "mingw", "cygwin", "darwin", "macos", "osx"],
  ["freebsd", "netbsd", "openbsd", "dragonfly", "solaris", "sunos", "aix", "hpux"],
  ["ibmi", "os390", "haiku", "hurd", "qnx", "vxworks"],
].flat();
/** One of those as a word of a name. */
const FOR_OTHER_SYSTEM = new RegExp(`(?:^|[-_])(?:${SYSTEM_NAMES.join("|")})[-_.]|[-_]windows\\.`, "i");
const CONFIGURES = new Set(["configure", "configure.ac", "configure.in", "CMakeLists.txt", "meson.build"]);
/** What a build system finds on any Linux. Without these, code often leaves its threads out. */
const CONFIGURED_DEFINES = [
  "_GNU_SOURCE",
  "STDC_HEADERS",
  "HAVE_PTHREAD",
  "HAVE_LIBPTHREAD",
  ...BUILT_IN_NAMES.map((name) => `HAVE_${name.toUpperCase().replace(/\W/g, "_")}`),
];

export type GuessedFlags = Pick<UnitFlags, "includes" | "guessedIncludes" | "defines">;

/** Guesses flags from the names of a tree's files. */
export class FlagGuesser {
  /** The folders from which the tree's headers can be named. */
  private readonly folders = new Set<string>();
  private readonly defines: string[];

  constructor(private readonly top: string) {
    const files = filesUnder(top, { mostEntries: MAX_ENTRIES });
    const hasBuildSystem = files.some((file) => dirname(file) === top && CONFIGURES.has(basename(file)));
    const isConfigured = files.some((file) => basename(file) === "config.h" && !isForOtherSystem(file, top));
    this.defines = hasBuildSystem && !isConfigured ? CONFIGURED_DEFINES : [];
    for (const file of files) {
      if (languageOf(file) !== "header") continue;
      for (let folder = dirname(file); isInside(folder, top) && !this.folders.has(folder); folder = dirname(folder)) {
        this.folders.add(folder);
      }
    }
  }

  /** An `include` folder above the source is taken as meant; any other is only tried for a header that is missing. */
  flagsFor(folder: string): GuessedFlags {
    const nearest = nearestFirst(folder, this.folders);
    return {
      defines: this.defines,
      includes: nearest.filter((other) => other === join(dirname(other), "include") && this.serves(other, folder)),
      guessedIncludes: nearest.filter((other) => !isForOtherSystem(other, folder)).slice(0, MAX_GUESSED_FOLDERS),
    };
  }

  private serves(includeFolder: string, folder: string): boolean {
    return includeFolder !== this.top && isInside(folder, dirname(includeFolder));
  }
}

/** Whether the way from `folder` to `path` names an operating system other than Linux. */
export function isForOtherSystem(path: string, folder: string): boolean {
  const names = relative(folder, path).split(sep);
  return names.some((name) => OTHER_SYSTEM.test(name) || FOR_OTHER_SYSTEM.test(`${name}.`));
}

/**
 * The files that others among `files` take in by `#include`, and that do not stand alone.
 * A test that includes the file under test has a `main`, or reaches it through "..", and does not count.
 */
export function includedSources(files: string[]): Set<string> {
  const included = new Set<string>();
  for (const file of files.length > 1 ? files : []) {
    const text = textOrNothing(file);
    if (!text.includes('.c"') || /\bmain\s*\(/.test(text)) continue;
    for (const [, name] of text.matchAll(/^[ \t]*#[ \t]*include[ \t]*"([^"\n]+\.c)"/gm)) {
      if (!name.startsWith("..")) included.add(resolve(dirname(file), name));
    }
  }
  return files.every((file) => included.has(file)) ? new Set() : included;
}

/** A file that cannot be read gets its note when it is preprocessed. */
function textOrNothing(file: string): string {
  try {
    return readSource(file)?.text ?? "";
  } catch {
    return "";
  }
}
