/** Finds the file that an `#include` names, in gcc's order of folders, and remembers each answer. */

import { isAbsolute, join, normalize } from "node:path";
import type { Files, SourceFile } from "./files";
import type { StandIn, UnitFlags } from "./flags";
import { BUILT_IN_FOLDER, builtInHeader, isBuiltIn } from "./headers/built-in";

export interface IncludeRequest {
  name: string;
  /** For a name in quotes: the folder of the including file. */
  beside?: string;
  /** For `#include_next`: the search folder that held the including file. */
  after?: string;
}

export interface Lookup {
  key: string;
  request: IncludeRequest;
  file: SourceFile | undefined;
  /** The search folder that held it, unless it lay beside the including file. */
  folder: string | undefined;
  system: boolean;
  /** The paths that were tried first. */
  missing: string[];
}

export class IncludeSearch {
  private readonly folders: string[];
  private readonly guessed: string[];
  private readonly standIns: Map<string, StandIn>;
  private readonly firstAngled: number;
  private readonly firstSystem: number;
  private readonly lookups = new Map<string, Lookup>();
  private readonly tried = new Set<string>();

  constructor(
    private readonly files: Files,
    flags: UnitFlags,
  ) {
    const system = new Set([...flags.systemIncludes, BUILT_IN_FOLDER]);
    const angled = new Set(flags.includes.filter((folder) => !system.has(folder)));
    const quoted = new Set(flags.quoteIncludes.filter((folder) => !system.has(folder)));
    this.folders = [...quoted, ...angled, ...system];
    this.guessed = flags.guessedIncludes ?? [];
    this.standIns = new Map(flags.standIns?.map((standIn) => [standIn.path, standIn]));
    this.firstAngled = quoted.size;
    this.firstSystem = quoted.size + angled.size;
  }

  find(request: IncludeRequest, key = `${request.name}\n${request.beside}\n${request.after}`): Lookup {
    let lookup = this.lookups.get(key);
    if (lookup === undefined) this.lookups.set(key, (lookup = this.search(request, key)));
    return lookup;
  }

  /** Whether a look-up, perhaps made with other flags or before files changed, has the same answer now. */
  confirms(earlier: Lookup): boolean {
    const now = this.find(earlier.request, earlier.key);
    return now.file === earlier.file && now.folder === earlier.folder && now.system === earlier.system;
  }

  /** Returns whether any answer rested on `path`. */
  forget(path: string): boolean {
    if (!this.tried.delete(path)) return false;
    for (const [key, { file, missing }] of this.lookups) {
      if (file?.isAt(path) || missing.includes(path)) this.lookups.delete(key);
    }
    return true;
  }

  private search(request: IncludeRequest, key: string): Lookup {
    const { name, beside, after } = request;
    const lookup: Lookup = { key, request, file: undefined, folder: undefined, system: false, missing: [] };
    const exists = (path: string): boolean => {
      this.tried.add(path);
      const standIn = this.standIns.get(path);
      lookup.file = this.files.get(path) ?? (standIn && this.files.standIn(standIn));
      if (lookup.file !== undefined) this.tried.add(lookup.file.source.path);
      if (lookup.file === undefined && !isBuiltIn(path)) lookup.missing.push(path);
      return lookup.file !== undefined;
    };

    if (isAbsolute(name)) {
      exists(normalize(name));
      return lookup;
    }
    if (beside !== undefined && exists(join(beside, name))) return lookup;
    let first = beside === undefined ? this.firstAngled : 0;
    if (after !== undefined) first = this.folders.lastIndexOf(after) + 1;
    const own = this.folders.slice(first, this.firstSystem);
    const system = this.folders.slice(Math.max(first, this.firstSystem));
    const guessed = after === undefined ? this.guessed : [];
    // A guess must not put a project's stand-in for a standard header in the place of the real one.
    const guessesFirst = beside !== undefined && builtInHeader(join(BUILT_IN_FOLDER, name)) === undefined;
    for (const group of guessesFirst ? [own, guessed, system] : [own, system, guessed]) {
      const folder = group.find((candidate) => exists(join(candidate, name)));
      if (folder !== undefined) return { ...lookup, folder, system: group === system };
    }
    return lookup;
  }
}
