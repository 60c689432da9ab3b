/** The compiler options that change how a unit is preprocessed. Plain data; paths are absolute. */

import type { BuildFacts } from "../linking/build-facts";
import type { Target } from "../target";

/** The guessed text of a header that the build has not generated yet. A real file at its path comes first. */
export interface StandIn {
  path: string;
  text: string;
  /** The file that the text was filled in from, line for line. */
  template?: string;
}

export interface UnitFlags {
  /** `-I` */
  includes: string[];
  /** `-iquote` */
  quoteIncludes: string[];
  /** `-isystem`, then the machine's own folders. The built-in headers come after these. */
  systemIncludes: string[];
  /** Folders that may hold the project's headers. They come before the system's only for a name in quotes. */
  guessedIncludes?: string[];
  standIns?: StandIn[];
  /** `-include` */
  forcedIncludes: string[];
  /** "NAME" or "NAME=VALUE". */
  defines: string[];
  /** Applied after `defines`. */
  undefines: string[];
  /** As in `-std=`, such as "gnu11". The default is "gnu17". */
  standard?: string;
  /** The default is gcc for Linux on x86-64. It must be the one that the system's headers are for. */
  target?: Target;
  /** The compiler or option that builds for a machine that is not known. Only reports use it. */
  foreignTarget?: string;
  build?: BuildFacts;
}

export function emptyFlags(): UnitFlags {
  return { includes: [], quoteIncludes: [], systemIncludes: [], forcedIncludes: [], defines: [], undefines: [] };
}
