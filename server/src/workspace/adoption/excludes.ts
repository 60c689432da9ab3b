/** The `exclude` globs of `locksight.json`. */
import hostPaths, { type PlatformPath } from "node:path";
import picomatch from "picomatch";

/** Without a slash at either end. A backslash is Windows' slash, unless it escapes a bracket. */
export function globOf(pattern: string): string {
  return pattern.replace(/\\(?![()[\]{}])/g, "/").replace(/^\.?\/|\/$/g, "");
}

/** A pattern that names a folder covers everything in it. */
export function matcherOf(
  folder: string,
  patterns: string[],
  paths: PlatformPath = hostPaths,
): (file: string) => boolean {
  const globs = patterns.map(globOf).flatMap((glob) => [glob, `${glob}/**`]);
  const matches = picomatch(globs, { dot: true, nocase: paths.sep === "\\" });
  return (file) => matches(paths.relative(folder, file).replaceAll(paths.sep, "/"));
}
