/**
 * The project as it was at a git revision. It is checked in place, with the old texts laid over today's, so it has the
 * same flags, configuration and generated headers, and its unchanged units come from the cache.
 */
import { dirname } from "node:path";
import { unique } from "../../../shared/src/collections";
import type { WorkspaceInputs } from "./api";
import { type Changes, changesSince } from "./inputs/git";
import { languageOf } from "./inputs/languages";
import { exists, foldersUpFrom, isFolder, isInside, realPath } from "./inputs/paths";
import type { Setup } from "./setup";
import type { UnitSpec } from "./unit-reader";

export interface Revision {
  setup: Setup;
  /** The files that read otherwise than today's. */
  texts: Map<string, string>;
}

/** The repository is that of the first path that is checked. */
function startingFolder({ root, paths }: WorkspaceInputs): string {
  const path = realPath(paths?.[0] ?? root);
  return isFolder(path) ? path : dirname(path);
}

function isAdded(file: string, { added }: Changes): boolean {
  return added.has(file) || foldersUpFrom(dirname(file)).some((folder) => added.has(folder));
}

/** No flag of today leads to a header whose folder was renamed. */
function withHeaderFolders(units: UnitSpec[], folders: string[]): UnitSpec[] {
  if (folders.length === 0) return units;
  return units.map(({ file, flags }) => ({
    file,
    flags: { ...flags, guessedIncludes: [...folders, ...(flags.guessedIncludes ?? [])] },
  }));
}

/** `units` are today's. Throws `InputError` if git cannot tell. */
export function revisionOf(name: string, inputs: WorkspaceInputs, setup: Setup, units: UnitSpec[]): Revision {
  const changes = changesSince(name, startingFolder(inputs));
  const deleted = [...changes.texts.keys()].filter((file) => !exists(file));

  const unitFolders = new Set(units.map(({ file }) => dirname(file)));
  const checked = setup.focus || !inputs.paths ? [setup.root] : inputs.paths.map(realPath);
  const wasUnit = (file: string): boolean =>
    unitFolders.has(dirname(file)) || checked.some((path) => isInside(file, path));
  const files = [...units.map(({ file }) => file), ...deleted.filter(wasUnit)];

  const headerFolders = deleted
    .filter((file) => languageOf(file) === "header")
    .flatMap((header) => foldersUpFrom(dirname(header)));
  const oldUnits = setup.unitsWith(files).filter(({ file }) => !isAdded(file, changes));
  const specs = withHeaderFolders(oldUnits, unique(headerFolders));
  return {
    setup: { ...setup, baseline: undefined, focus: undefined, key: ["revision", setup.key], unitsWith: () => specs },
    texts: changes.texts,
  };
}
