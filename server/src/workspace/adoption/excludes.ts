/** The `exclude` globs of `locksight.json`. */
import hostPaths, { type PlatformPath } from "node:path";
import picomatch from "picomatch";
import { entriesOf } from "../inputs/paths";

/** Without a slash at either end. A backslash is Windows' slash, unless it escapes a bracket. */
export function globOf(pattern: string): string {
  return pattern
    .trim()
    .normalize()
    .replace(/\\(?![()[\]{}])/g, "/")
    .replace(/^\.?\/|\/$/g, "");
}

/** A pattern that names a folder covers everything in it. */
export function matcherOf(
  folder: string,
  patterns: string[],
  paths: PlatformPath = hostPaths,
): (file: string) => boolean {
  const globs = patterns.map(globOf).flatMap((glob) => [glob, `${glob}/**`]);
  const matches = picomatch(globs, { dot: true, nocase: paths.sep === "\\" });
  // macOS may store an accent apart from its letter.
  return (file) => matches(paths.relative(folder, file).replaceAll(paths.sep, "/").normalize());
}

/** What a pattern that matches nothing was probably meant to name. Windows would take the two for the same. */
export function nearMissOf(folder: string, pattern: string): string | undefined {
  const loosely = (name: string): string => name.normalize("NFKC").toLowerCase().replace(/\.$/, "");
  const { base } = picomatch.scan(globOf(pattern));
  let path = folder;
  for (const part of base.split("/")) {
    const names = (entriesOf(path) ?? []).map(({ name }) => name);
    const found =
      names.find((name) => name.normalize() === part) ?? names.find((name) => loosely(name) === loosely(part));
    if (found === undefined) return undefined;
    path = hostPaths.join(path, found);
  }
  return matcherOf(folder, [base])(path) ? undefined : hostPaths.relative(folder, path);
}
