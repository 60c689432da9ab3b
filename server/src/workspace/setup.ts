/** Works out what to check and by which rules: the configuration, the baseline and the translation units. */
import type { Note } from "../frontend/tokens";
import { type Baseline, parseBaseline } from "./adoption/baseline";
import {
  type Configuration,
  DEFAULT_CONFIGURATION,
  findConfiguration,
  parseConfiguration,
} from "./adoption/configuration";
import type { WorkspaceInputs } from "./api";
import { compareText } from "./findings";
import { readSource } from "./inputs/source-text";
import { discoverUnits, InputError } from "./inputs/units";
import type { UnitSpec } from "./unit-reader";

export interface Setup {
  configuration: Configuration;
  baseline?: Baseline;
  notes: Note[];
  /** The path and text of the configuration and of the baseline. */
  sources: string[];
  /** Sorted by file. An open C file is a unit even if no database lists it, or it is not on the disk yet. */
  unitsWith(openFiles: string[]): UnitSpec[];
}

type Parser<Value> = (file: string, text: string) => Value;

function readSettingsFile(file: string): string {
  let text: string | undefined;
  try {
    text = readSource(file)?.text;
  } catch (error) {
    throw new InputError(`cannot read ${file}: ${(error as Error).message}`);
  }
  if (text === undefined) throw new InputError(`${file} does not exist`);
  return text;
}

/** Throws `InputError`, unless it is `tolerant`: then what is unusable is left out, with a note. */
export function setUp(inputs: WorkspaceInputs, tolerant = false): Setup {
  const notes: Note[] = [];
  const sources: string[] = [];
  const load = <Value>(file: string | false | undefined, parse: Parser<Value>): Value | undefined => {
    if (!file) return undefined;
    try {
      const text = readSettingsFile(file);
      sources.push(file, text);
      return parse(file, text);
    } catch (error) {
      if (!tolerant || !(error instanceof InputError)) throw error;
      notes.push({ message: error.message });
      return undefined;
    }
  };
  const configuration =
    load(inputs.configuration ?? findConfiguration(inputs.root), parseConfiguration) ?? DEFAULT_CONFIGURATION;
  const baseline = load(inputs.baseline ?? configuration.baseline, parseBaseline);

  const { root, paths, database } = inputs;
  const includes = [...(inputs.includes ?? []), ...configuration.includes];
  const defines = [...configuration.defines, ...(inputs.defines ?? [])];
  const found = discoverUnits({ root, paths, database, includes, defines, excludes: configuration.excludes, tolerant });

  const listed = new Set(found.units.map((unit) => unit.file));
  const unitsWith = (openFiles: string[]): UnitSpec[] => {
    const more = openFiles.filter((file) => file.endsWith(".c") && !listed.has(file) && !configuration.excludes(file));
    const units = [...found.units, ...more.map((file) => ({ file, flags: found.flagsFor(file) }))];
    return units.sort((a, b) => compareText(a.file, b.file));
  };
  return { configuration, baseline, notes: [...notes, ...found.notes], sources, unitsWith };
}
