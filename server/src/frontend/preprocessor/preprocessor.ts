/**
 * The C preprocessor: C11 with the GNU and C23 additions. It reads files only through a `FileReader` and never
 * throws. One instance serves a whole project, so that units share the work on their headers, and its chunks.
 */

import { basename, join } from "node:path";
import type { Gap, Note, PreprocessedUnit } from "../tokens";
import { ChunkWriter } from "./chunk-writer";
import { FEATURE_TESTS } from "./features";
import { FileRun } from "./file-run";
import { type FileReader, Files, SourceFile } from "./files";
import type { UnitFlags } from "./flags";
import { BUILT_IN_FOLDER, isBuiltIn } from "./headers/built-in";
import { platformsBehind } from "./headers/platforms/platforms";
import { IncludeSearch } from "./include-search";
import { Refusal } from "./limits";
import { Macro } from "./macro";
import { MacroTable } from "./macro-table";
import { PassageRun, type Passages } from "./passages";
import { commandLineMacros, predefinedMacros } from "./predefined";
import { Source } from "./source";
import { escapeString } from "./token";
import { UnitRun } from "./unit-run";
import { WordTable } from "./words";

export type { FileReader } from "./files";
export { emptyFlags, type UnitFlags } from "./flags";
export { isBuiltIn } from "./headers/built-in";

const COMPUTED_MACROS = ["__LINE__", "__FILE__", "__FILE_NAME__", "__COUNTER__", "__INCLUDE_LEVEL__", ...FEATURE_TESTS];
const COMPUTED = new Macro("\ncomputed");
/** Sets of flags that are remembered at once. */
const MAX_FLAG_SETS = 256;
const MAX_EDITED_FILES = 8;
/** Spellings that edits may leave behind before everything is read afresh. */
const MAX_STALE_WORDS = 500_000;

export class Preprocessor {
  private session: Session;

  constructor(private readonly reader: FileReader) {
    this.session = new Session(reader);
  }

  run(file: string, flags: UnitFlags): PreprocessedUnit {
    if (this.session.staleWords > MAX_STALE_WORDS) this.session = new Session(this.reader);
    return this.session.run(file, flags);
  }

  /** The file has changed, appeared or vanished. */
  forget(path: string): void {
    this.session.forget(path);
  }
}

/** All that is remembered between runs. */
class Session {
  /** The spellings that were first met when a unit was read again. */
  staleWords = 0;
  private readonly words = new WordTable();
  private readonly macros = new MacroTable();
  private readonly writer = new ChunkWriter();
  private readonly files: Files;
  private readonly searches = new Map<string, IncludeSearch>();
  private readonly preludes = new Map<string, SourceFile>();
  private readonly units = new Set<string>();
  /** Only for main files that have been edited, since recording passages would slow a run that reads each once. */
  private readonly edited = new Map<string, Passages>();

  constructor(reader: FileReader) {
    this.files = new Files(reader);
  }

  forget(path: string): void {
    this.files.forget(path);
    if (this.units.has(path)) remembered(this.edited, path, () => new Map(), MAX_EDITED_FILES);
    const affected = [...this.searches.values()].filter((search) => search.forget(path));
    if (affected.length > 0) this.files.dropInclusionsOf(path);
  }

  run(file: string, flags: UnitFlags): PreprocessedUnit {
    const searchKey = JSON.stringify([
      flags.quoteIncludes,
      flags.includes,
      flags.systemIncludes,
      flags.guessedIncludes,
      flags.standIns,
    ]);
    const search = remembered(this.searches, searchKey, () => new IncludeSearch(this.files, flags));
    const unit = new UnitRun(this.words, this.macros, this.writer, search);
    const wordsBefore = this.words.size;
    let refused: string | undefined;
    try {
      this.read(unit, file, flags);
    } catch (error) {
      refused = error instanceof Refusal ? error.message : `the preprocessor failed: ${String(error)}`;
    }
    this.macros.clear();
    this.writer.count = 0;
    if (this.units.has(file)) this.staleWords += this.words.size - wordsBefore;
    this.units.add(file);

    const reads = new Set([file]);
    const missing = new Set<string>();
    for (const lookup of unit.allLookups()) {
      if (lookup.file !== undefined && !isBuiltIn(lookup.file.source.path)) reads.add(lookup.file.source.path);
      for (const path of lookup.missing) missing.add(path);
      if (lookup.file && lookup.file.foundAt !== lookup.file.source.path) missing.add(lookup.file.foundAt);
      if (lookup.file && this.files.isStandIn(lookup.file)) unit.notes.push(guessNote(lookup.file.foundAt));
    }
    const platforms = platformsBehind(
      [...unit.allLookups()].flatMap(({ request, file }) => (file ? request.name : [])),
    );
    const paths = { file, reads: [...reads], missing: [...missing], platforms };
    if (refused === undefined)
      return { ...paths, target: flags.target, chunks: unit.chunks, notes: distinct(unit.notes) };
    const range = { file, line: 1, column: 1, endLine: 1, endColumn: 1 };
    const gap: Gap = { kind: "unread-file", reason: refused };
    return { ...paths, chunks: [], notes: [{ message: `this file is not checked: ${refused}`, range, gap }], refused };
  }

  private read(unit: UnitRun, path: string, flags: UnitFlags): void {
    const file = this.files.get(path);
    if (file === undefined) throw new Refusal("it does not exist");
    if (file.refused !== undefined) throw new Refusal(file.refused);

    for (const name of COMPUTED_MACROS) this.macros.set(this.words.name(name), COMPUTED);
    const target = JSON.stringify([flags.standard, flags.target]);
    const options = commandLineMacros(flags);
    const baseFile = prelude("base file", `#define __BASE_FILE__ "${escapeString(path)}"`);
    new FileRun(unit, baseFile, undefined, true).read();
    for (const macros of [
      remembered(this.preludes, target, () => prelude("predefined", predefinedMacros(flags))),
      remembered(this.preludes, options, () => prelude("command line", options)),
    ]) {
      unit.include(macros, undefined, true);
    }

    for (const name of ["stdc-predef.h", ...flags.forcedIncludes]) {
      const { file: header, folder, system } = unit.find({ name });
      if (header !== undefined && header.refused === undefined) unit.include(header, folder, system);
      else if (name !== "stdc-predef.h") {
        const gap: Gap = { kind: "missing-header", names: [`"${name}"`] };
        unit.notes.push({ message: `cannot read ${name}, which -include names`, gap });
      }
    }
    const earlier = this.edited.get(path);
    const passageRun = earlier && new PassageRun(unit, earlier);
    new FileRun(unit, file, undefined, false).read(passageRun);
    if (passageRun !== undefined) this.edited.set(path, passageRun.passages);
  }
}

function guessNote(path: string): Note {
  const name = basename(path);
  const gap: Gap = { kind: "guessed-header", names: [name] };
  return { message: `${name}: not generated yet, so guessed from the build files`, gap };
}

function prelude(name: string, text: string): SourceFile {
  return new SourceFile(new Source(join(BUILT_IN_FOLDER, name), text));
}

/** Looks in a cache that drops what was least recently used. */
function remembered<Value>(cache: Map<string, Value>, key: string, make: () => Value, most = MAX_FLAG_SETS): Value {
  const value = cache.get(key) ?? make();
  cache.delete(key);
  cache.set(key, value);
  if (cache.size > most) cache.delete(cache.keys().next().value ?? key);
  return value;
}

/** A header that is included twice gives its notes twice. */
function distinct(notes: Note[]): Note[] {
  return [...new Map(notes.map((note) => [JSON.stringify(note), note])).values()];
}
