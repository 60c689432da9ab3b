/** Finds and reads `locksight.json`. */
import { existsSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import picomatch from "picomatch";
import { type Code, DEFECT_CODES, HINT_CODES, type Severity } from "../../../../shared/src/findings";
import type { DeclaredModel } from "../../model/operations";
import { foldersUpFrom } from "../inputs/paths";
import { type JsonValue, parseVersioned } from "./json-file";
import { declaredModelOf } from "./primitives";

export const CONFIGURATION_NAME = "locksight.json";
export const CODES: readonly Code[] = [...DEFECT_CODES, ...HINT_CODES];
export const SEVERITY_SETTINGS = ["error", "warning", "information", "hint", "off"] as const;
export const CONFIGURATION_KEYS = [
  "$schema",
  "version",
  "exclude",
  "severity",
  "includes",
  "defines",
  "baseline",
  "functions",
  "threadEntries",
];

/** Paths are absolute. */
export interface Configuration {
  excludes(file: string): boolean;
  severity: Partial<Record<Code, Severity | "off">>;
  includes: string[];
  defines: string[];
  baseline?: string;
  declared: DeclaredModel;
}

export const DEFAULT_CONFIGURATION: Configuration = {
  excludes: () => false,
  severity: {},
  includes: [],
  defines: [],
  declared: { functions: {}, threadEntries: [] },
};

/** The nearest one in `folder` or above it, within the same repository. */
export function findConfiguration(folder: string): string | undefined {
  const candidates = foldersUpFrom(folder).map((above) => join(above, CONFIGURATION_NAME));
  return candidates.find((file) => existsSync(file));
}

/** A pattern that names a folder covers everything in it. */
function matcherOf(folder: string, patterns: JsonValue[]): (file: string) => boolean {
  const globs = patterns.flatMap((pattern) => {
    const glob = pattern.string().replace(/^\.?\/|\/$/g, "");
    if (glob === "" || glob.startsWith("!")) pattern.fail('must not be empty or begin with "!"');
    return [glob, `${glob}/**`];
  });
  const matches = picomatch(globs, { dot: true });
  return (file) => matches(relative(folder, file).replaceAll(sep, "/"));
}

export function parseConfiguration(file: string, text: string): Configuration {
  const folder = dirname(file);
  const settings = parseVersioned(file, text, 1).members(CONFIGURATION_KEYS);
  const list = (key: string): JsonValue[] => settings.get(key)?.items() ?? [];
  const severities = [...(settings.get("severity")?.members(CODES) ?? [])];
  const baseline = settings.get("baseline")?.string();
  return {
    excludes: matcherOf(folder, list("exclude")),
    severity: Object.fromEntries(severities.map(([code, value]) => [code, value.oneOf(SEVERITY_SETTINGS)])),
    includes: list("includes").map((include) => resolve(folder, include.string())),
    defines: list("defines").map((define) => define.string()),
    baseline: baseline === undefined ? undefined : resolve(folder, baseline),
    declared: declaredModelOf(settings.get("functions"), settings.get("threadEntries")),
  };
}
