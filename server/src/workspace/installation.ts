/** Where the product's own files are, whether it runs bundled or from source, and how its threads are started. */
import { totalmem } from "node:os";
import { join } from "node:path";
import type { ResourceLimits } from "node:worker_threads";

/** Filled in by scripts/build.mjs. */
declare const LOCKSIGHT_BUILD: { version: string; digest: string } | undefined;

/** Undefined when running from source, as the tests do. */
export const build = typeof LOCKSIGHT_BUILD === "undefined" ? undefined : LOCKSIGHT_BUILD;

export const version = build?.version ?? "0.0.0";

const MEGABYTE = 2 ** 20;
const memoryMb = Math.min(totalmem(), process.constrainedMemory() || Infinity) / MEGABYTE;
/** Node's own limit stops at 4 GB, which a million lines need more than. */
const MOST_BY_DEFAULT_MB = 4096;

/** The engine recurses along call chains and expressions, and makes many short-lived objects. */
export const ANALYSIS_THREAD_LIMITS: ResourceLimits = {
  stackSizeMb: 256,
  maxYoungGenerationSizeMb: 96,
  ...(memoryMb / 2 > MOST_BY_DEFAULT_MB && { maxOldGenerationSizeMb: Math.floor(memoryMb / 2) }),
};

/** A file that the build puts beside the bundles as `name`, and that stands at `source` in the repository. */
export function assetPath(name: string, source: string): string {
  return build ? join(__dirname, name) : join(__dirname, "../../..", source);
}
