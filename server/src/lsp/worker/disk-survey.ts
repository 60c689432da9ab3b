/**
 * Remembers what the analysis saw of the disk, and tells which of that has changed since. It asks the disk itself:
 * some editors watch no files, none watches outside its folders, and the system's events miss network drives.
 */
import { type Dirent, readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { languageOf } from "../../workspace/inputs/languages";
import type { Lookup } from "../../workspace/inputs/lookups";
import { digestOf } from "../../workspace/texts";
import { isRecordedRun } from "../paths";

/** The coarsest step of a file system's clock. A second write within it may leave a file's times as they were. */
const CLOCK_STEP_MS = 2000;
/** A larger file is known by its size and times alone. */
const MOST_HASHED_BYTES = 16 * 2 ** 20;

interface Sighting {
  /** Differs whenever the lookup would give the analysis something else. */
  answer: string;
  /** While the path has this stamp, the answer stands. Absent if it was too new to be relied on. */
  stamp?: string;
}

export class DiskSurvey {
  private readonly sightings = new Map<string, Map<Lookup, Sighting>>();

  /** Call before the lookup is made. The first sighting counts, since caches may still hold what it saw. */
  note(lookup: Lookup, path: string): void {
    const known = this.sightings.get(path) ?? new Map<Lookup, Sighting>();
    if (!known.has(lookup)) this.sightings.set(path, known.set(lookup, sight(lookup, path)));
  }

  /** Call before these paths are read again. Until then, `changes` keeps listing them. */
  accept(paths: string[]): void {
    for (const path of paths) {
      const known = this.sightings.get(path);
      for (const lookup of known?.keys() ?? []) known!.set(lookup, sight(lookup, path));
    }
  }

  changes(checkpoint: () => void): string[] {
    const changed = new Set<string>();
    for (const [path, known] of this.sightings) {
      checkpoint();
      const stamp = stampOf(statsOf(path));
      for (const [lookup, before] of known) {
        if (before.stamp === stamp) continue;
        const now = sight(lookup, path);
        if (now.answer === before.answer) known.set(lookup, now);
        else changed.add(path);
      }
    }
    return [...changed];
  }
}

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : "";
}

function sight(lookup: Lookup, path: string): Sighting {
  const stats = statsOf(path);
  if (!stats) return { answer: "", stamp: "" };
  const isSettled = Math.abs(Date.now() - stats.ctimeMs) > CLOCK_STEP_MS;
  return { answer: answerOf(lookup, path, stats), stamp: isSettled ? stampOf(stats) : undefined };
}

function answerOf(lookup: Lookup, path: string, stats: Stats): string {
  try {
    if (lookup === "entries") return namesIn(path, mayHoldSource);
    if (lookup instanceof RegExp) return namesIn(path, ({ name }) => lookup.test(name));
    // Reading a pipe, a device or a file that the kernel makes up may never end.
    if (lookup === "kind" || !stats.isFile() || stats.size === 0) return stats.isDirectory() ? "folder" : "file";
    return stats.size > MOST_HASHED_BYTES ? stampOf(stats) : digestOf(readFileSync(path));
  } catch (error) {
    return (error as Error).message;
  }
}

function namesIn(folder: string, matters: (entry: Dirent) => boolean): string {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(matters);
  return JSON.stringify(entries.map(({ name }) => name).sort());
}

/** Not what a build or an editor drops into a folder. Files that are wanted by name have lookups of their own. */
function mayHoldSource(entry: Dirent): boolean {
  if (entry.name.startsWith(".")) return false;
  return !entry.isFile() || languageOf(entry.name) !== "other" || isRecordedRun(entry.name);
}
