/** Works out what to check and by which rules: the configuration, the baseline and the translation units. */
import type { Code } from "../../../shared/src/findings";
import { compareText } from "../../../shared/src/collections";
import type { Note } from "../frontend/tokens";
import { type Baseline, parseBaseline } from "./adoption/baseline";
import {
  type Configuration,
  DEFAULT_CONFIGURATION,
  findConfiguration,
  parseConfiguration,
} from "./adoption/configuration";
import type { WorkspaceInputs } from "./api";
import { InputError, readRequired } from "./inputs/input-error";
import { languageOf } from "./inputs/languages";
import { realPath } from "./inputs/paths";
import { discoverUnits } from "./inputs/units";
import type { Focus } from "./scope";
import type { UnitSpec } from "./unit-reader";

export interface Setup {
  /** A real path. */
  root: string;
  configuration: Configuration;
  baseline?: Baseline;
  codes?: Code[];
  /** Set if more is analysed than was named. */
  focus?: Focus;
  notes: Note[];
  /** Plain data with all that a report depends on, beside the units. */
  key: unknown;
  /** Sorted by file. An open C file is a unit even if no database lists it, or it is not on the disk yet. */
  unitsWith(openFiles: string[]): UnitSpec[];
}

type Parser<Value> = (file: string, text: string) => Value;

/** Throws `InputError`, unless it is `tolerant`: then what is unusable is left out, with a note. */
export function setUp(inputs: WorkspaceInputs, tolerant = false): Setup {
  const notes: Note[] = [];
  const sources: string[] = [];
  const load = <Value>(file: string | false | undefined, parse: Parser<Value>): Value | undefined => {
    if (!file) return undefined;
    try {
      const text = readRequired(file);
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

  const { root, paths, database, withinProject, codes } = inputs;
  const includes = [...(inputs.includes ?? []), ...configuration.includes];
  const defines = [...configuration.defines, ...(inputs.defines ?? [])];
  const found = discoverUnits({
    root,
    paths,
    database,
    includes,
    defines,
    excludes: configuration.excludes,
    tolerant,
    withinProject,
  });
  const focus = paths && found.named && { paths: paths.map(realPath), units: found.named };

  const listed = new Set(found.units.map((unit) => unit.file));
  const unitsWith = (openFiles: string[]): UnitSpec[] => {
    const more = openFiles.filter(
      (file) => languageOf(file) === "C" && !listed.has(file) && !configuration.excludes(file),
    );
    const units = [...found.units, ...more.map((file) => ({ file, flags: found.flagsFor(file) }))];
    return units.sort((a, b) => compareText(a.file, b.file));
  };
  return {
    root: realPath(root),
    configuration,
    baseline,
    codes,
    focus,
    notes: [...notes, ...configuration.notes, ...found.notes],
    key: [root, sources, found.notes, configuration.notes, codes, focus],
    unitsWith,
  };
}
