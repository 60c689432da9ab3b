/** Adds one finding to a project's baseline. Other entries, comments and layout stay as they are. */
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { applyEdits, type JSONPath, modify } from "jsonc-parser";
import type { Finding } from "../../../../shared/src/findings";
import { type FileChange, writeChanges } from "../fixing-files";
import { InputError, readRequired } from "../inputs/input-error";
import { exists } from "../inputs/paths";
import { formatBaseline, parseBaseline } from "./baseline";
import { CONFIGURATION_NAME, findConfiguration, parseConfiguration } from "./configuration";
import type { SourceLines } from "./source-lines";

const BASELINE_NAME = "locksight-baseline.json";
const EMPTY_CONFIGURATION = '{\n  "version": 1\n}\n';

export interface Acceptance {
  baseline: string;
  /** Set if it named no baseline until now. */
  configuration?: string;
}

/** Makes the baseline and `locksight.json` if they are missing. Throws `InputError`. */
export function acceptFinding(root: string, finding: Finding, lines: SourceLines): Acceptance {
  const configuration = findConfiguration(root) ?? join(root, CONFIGURATION_NAME);
  const settings = textOr(configuration, EMPTY_CONFIGURATION);
  const named = parseConfiguration(configuration, settings).baseline;
  const baseline = named ?? join(dirname(configuration), BASELINE_NAME);
  const before = textOr(baseline, formatBaseline(baseline, [], lines));
  // A file that is no baseline is left alone.
  parseBaseline(baseline, before);

  const added = JSON.parse(formatBaseline(baseline, [finding], lines)) as { version: number; findings: unknown[] };
  let after = withValue(before, ["version"], added.version);
  for (const entry of added.findings) after = withValue(after, ["findings", -1], entry);
  const changes: FileChange[] = [{ file: baseline, before, after }];
  if (!named) {
    changes.push({ file: configuration, before: settings, after: withValue(settings, ["baseline"], BASELINE_NAME) });
  }
  for (const change of changes) if (!exists(change.file)) create(change.file, change.before);
  writeChanges(changes);
  return named ? { baseline } : { baseline, configuration };
}

function textOr(file: string, fallback: string): string {
  return exists(file) ? readRequired(file) : fallback;
}

/** The index -1 appends to a list. */
function withValue(text: string, path: JSONPath, value: unknown): string {
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = { insertSpaces: !indent.includes("\t"), tabSize: indent.length };
  return applyEdits(text, modify(text, path, value, { formattingOptions }));
}

function create(file: string, text: string): void {
  try {
    writeFileSync(file, text, { flag: "wx" });
  } catch (error) {
    throw new InputError(`cannot create ${file}: ${(error as Error).message}`);
  }
}
