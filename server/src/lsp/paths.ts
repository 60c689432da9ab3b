/** The analysis knows files by their real paths, the editor by the URIs that it chose. */
import { realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";
import { URI } from "vscode-uri";

/** Undefined for what is not a file, such as an old revision in a diff view. */
export function fileOf(uri: string): string | undefined {
  return /^file:/i.test(uri) ? realPath(URI.parse(uri).fsPath) : undefined;
}

/** The file need not exist: it may be new, or just deleted. */
function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

export function isInside(file: string, folder: string): boolean {
  const way = relative(folder, file);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** Goes through the folder's own URI, which may be that of a symbolic link. */
export function uriOf(file: string, folder?: { uri: string; root: string }): string {
  return URI.file(folder ? join(URI.parse(folder.uri).fsPath, relative(folder.root, file)) : file).toString();
}
