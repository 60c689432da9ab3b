/** What has to be guessed about a tree that has no compilation database. */
import { dirname, join, relative, resolve, sep } from "node:path";
import type { UnitFlags } from "../../frontend/preprocessor/flags";
import { languageOf } from "./languages";
import { isInside, nearestFirst } from "./paths";
import { readSource } from "./source-text";
import { filesUnder } from "./tree";

/** A lone file may lie in a home folder, which is not worth walking to its end. */
const MAX_ENTRIES = 20_000;
const MAX_GUESSED_FOLDERS = 200;
const OTHER_SYSTEM = /^(?:win(?:32|64|dows|ce)?|msvc\w*|mingw\w*|vms|os2|os400|m?s?dos)$/i;

/** The folders of a tree from which its headers can be named. */
export class HeaderFolders {
  private readonly folders = new Set<string>();

  constructor(private readonly top: string) {
    for (const file of filesUnder(top, { mostEntries: MAX_ENTRIES })) {
      if (languageOf(file) !== "header") continue;
      for (let folder = dirname(file); isInside(folder, top) && !this.folders.has(folder); folder = dirname(folder)) {
        this.folders.add(folder);
      }
    }
  }

  /** An `include` folder above the source is taken as meant; any other is only tried for a header that is missing. */
  flagsFor(folder: string): Pick<UnitFlags, "includes" | "guessedIncludes"> {
    const nearest = nearestFirst(folder, this.folders);
    const isForeign = (other: string): boolean =>
      relative(folder, other)
        .split(sep)
        .some((name) => OTHER_SYSTEM.test(name));
    return {
      includes: nearest.filter((other) => other === join(dirname(other), "include") && this.serves(other, folder)),
      guessedIncludes: nearest.filter((other) => !isForeign(other)).slice(0, MAX_GUESSED_FOLDERS),
    };
  }

  private serves(includeFolder: string, folder: string): boolean {
    return includeFolder !== this.top && isInside(folder, dirname(includeFolder));
  }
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
