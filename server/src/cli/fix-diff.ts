/** The diff that `locksight fix --dry-run` prints. As in `git diff`, its paths start at the top of the repository. */
import { dirname, relative, sep } from "node:path";
import { formatPatch, structuredPatch } from "diff";
import { compareText } from "../../../shared/src/collections";
import { encodeChange, type EncodedChange, type FileChange } from "../workspace/fixing-files";
import { foldersUpFrom, isInside, isRepository, realPath } from "../workspace/inputs/paths";
import { printBytes, shownPath, warn } from "./output";

/** Prints nothing, and throws `InputError`, if one of the files has changed. */
export function printDiff(changes: FileChange[]): void {
  const encoded = changes.toSorted((a, b) => compareText(a.file, b.file)).map(encodeChange);
  const files = encoded.map(({ file }) => file);
  const here = realPath(process.cwd());
  const top = topOf(here, files);
  for (const change of encoded) printBytes(diffOf(change, top));
  const outside = files.filter((file) => !isInside(file, here)).map(shownPath);
  if (outside.length === 0) return;
  warn(`git apply skips ${outside.join(", ")} when run in this folder; run it in ${shownPath(top)}`);
}

/** The repository's top or else `here`, or the nearest folder above that which holds all the files. */
function topOf(here: string, files: string[]): string {
  let top = foldersUpFrom(here).find(isRepository) ?? here;
  while (dirname(top) !== top && !files.every((file) => isInside(file, top))) top = dirname(top);
  return top;
}

/** Each byte is taken for a character, so that the diff holds the file's own bytes whatever its encoding. */
function diffOf({ file, before, after }: EncodedChange, top: string): Buffer {
  const [from, to] = [before, after].map((bytes) => bytes.toString("latin1"));
  const path = relative(top, file).replaceAll(sep, "/");
  const patch = formatPatch({
    ...structuredPatch(`a/${path}`, `b/${path}`, from, to, undefined, undefined, { context: 3 }),
    isGit: true,
  });
  return Buffer.from(patch, "latin1");
}
