/** Finds and reads `locksight.json`. */
import { dirname, resolve } from "node:path";
import { type Code, CODES, type Severity } from "../../../../shared/src/findings";
import type { Note } from "../../frontend/tokens";
import type { DeclaredModel } from "../../model/operations";
import { findUpwards, realPath } from "../inputs/paths";
import { globOf, matcherOf, nearMissOf } from "./excludes";
import { type JsonValue, parseVersioned } from "./json-file";
import { declaredModelOf } from "./primitives";

export const CONFIGURATION_NAME = "locksight.json";

const SEVERITY_SETTINGS = ["error", "warning", "information", "hint", "off"] as const;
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
  "platform",
];
const LONGEST_GLOB = 4096;

/** Paths are absolute. */
export interface Configuration {
  excludes(file: string): boolean;
  severity: Partial<Record<Code, Severity | "off">>;
  includes: string[];
  defines: string[];
  baseline?: string;
  declared: DeclaredModel;
  notes: Note[];
}

export const DEFAULT_CONFIGURATION: Configuration = {
  excludes: () => false,
  severity: {},
  includes: [],
  defines: [],
  declared: { functions: {}, threadEntries: [] },
  notes: [],
};

export function findConfiguration(folder: string): string | undefined {
  return findUpwards(folder, CONFIGURATION_NAME);
}

function patternOf(value: JsonValue): string {
  const glob = globOf(value.string());
  if (glob === "" || glob.startsWith("!")) value.fail('must not be empty or begin with "!"');
  if (glob.length > LONGEST_GLOB) value.fail(`must not be longer than ${LONGEST_GLOB} characters`);
  return value.string();
}

function nearMissesAmong(folder: string, patterns: string[]): Note[] {
  return patterns.flatMap((pattern) => {
    const meant = nearMissOf(folder, pattern);
    return meant === undefined ? [] : [{ message: `the exclude "${pattern}" matches nothing; is "${meant}" meant?` }];
  });
}

export function parseConfiguration(file: string, text: string): Configuration {
  const folder = realPath(dirname(file));
  const settings = parseVersioned(file, text, 1).members(CONFIGURATION_KEYS);
  const list = (key: string): JsonValue[] => settings.get(key)?.items() ?? [];
  const severities = [...(settings.get("severity")?.members(CODES) ?? [])];
  // A team shares the file, so what was written on Windows must work elsewhere.
  const pathOf = (value: JsonValue): string => resolve(folder, value.string().replaceAll("\\", "/"));
  const baseline = settings.get("baseline");
  const patterns = list("exclude").map(patternOf);
  return {
    excludes: matcherOf(folder, patterns),
    severity: Object.fromEntries(severities.map(([code, value]) => [code, value.oneOf(SEVERITY_SETTINGS)])),
    includes: list("includes").map(pathOf),
    defines: list("defines").map((define) => define.string()),
    baseline: baseline && pathOf(baseline),
    declared: declaredModelOf(settings),
    notes: nearMissesAmong(folder, patterns),
  };
}
