/** Finds and reads `locksight.json`. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type Code, DEFECT_CODES, HINT_CODES, type Severity } from "../../../../shared/src/findings";
import type { DeclaredModel } from "../../model/operations";
import { foldersUpFrom, realPath } from "../inputs/paths";
import { globOf, matcherOf } from "./excludes";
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

function patternOf(value: JsonValue): string {
  const glob = globOf(value.string());
  return glob === "" || glob.startsWith("!") ? value.fail('must not be empty or begin with "!"') : value.string();
}

export function parseConfiguration(file: string, text: string): Configuration {
  const folder = realPath(dirname(file));
  const settings = parseVersioned(file, text, 1).members(CONFIGURATION_KEYS);
  const list = (key: string): JsonValue[] => settings.get(key)?.items() ?? [];
  const severities = [...(settings.get("severity")?.members(CODES) ?? [])];
  // A team shares the file, so what was written on Windows must work elsewhere.
  const pathOf = (value: JsonValue): string => resolve(folder, value.string().replaceAll("\\", "/"));
  const baseline = settings.get("baseline");
  return {
    excludes: matcherOf(folder, list("exclude").map(patternOf)),
    severity: Object.fromEntries(severities.map(([code, value]) => [code, value.oneOf(SEVERITY_SETTINGS)])),
    includes: list("includes").map(pathOf),
    defines: list("defines").map((define) => define.string()),
    baseline: baseline && pathOf(baseline),
    declared: declaredModelOf(settings.get("functions"), settings.get("threadEntries")),
  };
}
