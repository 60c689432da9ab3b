/** Lists the files under a folder, leaving out hidden folders and those that tools fill. */
import { join } from "node:path";
import { entriesOf, isFolder, isInside, realPath } from "./paths";

const NOT_SOURCE = /^(?:\..*|node_modules|CMakeFiles|meson-private|__pycache__)$/;

export interface WalkOptions {
  excludes?: (path: string) => boolean;
  /** No further folder is opened once this many entries have been seen. */
  mostEntries?: number;
  onUnreadable?: (folder: string) => void;
}

/** Shallow files come first. Each real folder is visited once, and a link to a folder further up is not followed. */
export function filesUnder(top: string, { excludes, mostEntries = Infinity, onUnreadable }: WalkOptions): string[] {
  const files: string[] = [];
  const folders = new Set([top]);
  let seen = 0;
  for (const folder of folders) {
    if (seen >= mostEntries) break;
    const entries = entriesOf(folder);
    if (entries === undefined) onUnreadable?.(folder);
    for (const entry of entries ?? []) {
      seen++;
      const path = join(folder, entry.name);
      if (NOT_SOURCE.test(entry.name) || excludes?.(path)) continue;
      if (entry.isDirectory()) folders.add(path);
      else if (!entry.isSymbolicLink() || !isFolder(path)) files.push(path);
      else if (!isInside(top, realPath(path))) folders.add(realPath(path));
    }
  }
  return files;
}
