/** Small questions about paths. None of them throws. */
import { type Dirent, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import hostPaths, { basename, dirname, join, type PlatformPath, sep } from "node:path";
import { compareText } from "../../../../shared/src/collections";
import { announceLookup } from "./lookups";

/**
 * The one name of a file: without symbolic links, and on Windows in the disk's own case. The file need not exist: it may
 * be new, or just deleted.
 */
export function realPath(path: string): string {
  const absent: string[] = [];
  for (let known = path; ; known = dirname(known)) {
    try {
      return join(realpathSync.native(known), ...absent);
    } catch {
      // Some virtual drives cannot tell real paths, and editors disagree on the case of their letter.
      if (dirname(known) === known) return path.replace(/^[a-z]:/, (drive) => drive.toUpperCase());
      absent.unshift(basename(known));
    }
  }
}

/** A folder is inside itself. */
export function isInside(file: string, folder: string, paths: PlatformPath = hostPaths): boolean {
  const way = paths.relative(folder, file);
  return way.split(paths.sep)[0] !== ".." && !paths.isAbsolute(way);
}

function statOf(path: string): Stats | undefined {
  announceLookup("kind", path);
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function exists(path: string): boolean {
  return statOf(path) !== undefined;
}

export function isFolder(path: string): boolean {
  return statOf(path)?.isDirectory() ?? false;
}

/** Sorted by name. Undefined if the folder cannot be listed. */
export function entriesOf(folder: string, only?: RegExp): Dirent[] | undefined {
  announceLookup(only ?? "entries", folder);
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => only?.test(name) ?? true);
    return entries.sort((a, b) => compareText(a.name, b.name));
  } catch {
    return undefined;
  }
}

/** `folder` and those above it, up to the top of its repository or else of the disk. */
export function foldersUpFrom(folder: string): string[] {
  const isTop = dirname(folder) === folder || isRepository(folder);
  return isTop ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

/** The nearest file of this name in `folder` or above it, within the same repository. */
export function findUpwards(folder: string, name: string): string | undefined {
  return foldersUpFrom(folder)
    .map((above) => join(above, name))
    .find(exists);
}

export function isRepository(folder: string): boolean {
  return exists(join(folder, ".git"));
}

/** Orders folders by how few steps up, and then how few down, lead to them from `origin`. */
export function nearestFirst(origin: string, folders: Iterable<string>): string[] {
  const from = origin.split(sep);
  const measured = [...folders].map((folder) => {
    const to = folder.split(sep);
    let shared = 0;
    while (shared < from.length && from[shared] === to[shared]) shared++;
    return { folder, shared, depth: to.length };
  });
  measured.sort((a, b) => b.shared - a.shared || a.depth - b.depth || compareText(a.folder, b.folder));
  return measured.map(({ folder }) => folder);
}
