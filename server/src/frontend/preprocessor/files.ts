/** The files that have been read, each with what is remembered about it until it changes. */

import { basename, join } from "node:path";
import type { Note, TokenChunk } from "../tokens";
import { BUILT_IN_FOLDER, builtInHeader, isBuiltIn } from "./headers/built-in";
import type { StandIn } from "./flags";
import type { Lookup } from "./include-search";
import { MAX_FILE_BYTES } from "./limits";
import type { Macro } from "./macro";
import type { MacroEffects } from "./macro-table";
import { Source } from "./source";

export interface FileReader {
  /** The decoded text, or undefined if there is no such file. May throw an Error that says why a file is refused. */
  read(path: string): string | undefined;
  /** The path without symbolic links, under which the file is reported and edited. */
  realPath?(path: string): string;
}

/** All that one `#include` of a file did, nested ones included, and all that it depended on. */
export interface Inclusion {
  /** The search folder that held the file, from which `#include_next` goes on. */
  folder: string | undefined;
  system: boolean;
  macros: MacroEffects;
  lookups: Lookup[];
  chunks: TokenChunk[];
  notes: Note[];
  /** How many levels of includes it opened, and how much of the budget it spent. */
  depth: number;
  cost: number;
}

export class SourceFile {
  /** Most recently used first. */
  inclusions: Inclusion[] = [];
  /** By the offset of the `#define`. */
  readonly macros = new Map<number, Macro>();
  /** By first line, so that inclusions that differ elsewhere still share equal chunks. */
  readonly chunks = new Map<number, TokenChunk[]>();

  constructor(
    readonly source: Source,
    /** Why the file cannot be read. Its source is then empty. */
    readonly refused?: string,
    /** The path by which it was found, which may lead through a symbolic link. Its own includes lie beside that. */
    readonly foundAt = source.path,
  ) {}

  isAt(path: string): boolean {
    return path === this.foundAt || path === this.source.path;
  }
}

export class Files {
  private readonly known = new Map<string, SourceFile | undefined>();
  /** The files that were found through a symbolic link. */
  private readonly linked = new Set<SourceFile>();
  /** By path, each with the text that it was made from. */
  private readonly standIns = new Map<string, { text: string; file: SourceFile }>();

  constructor(private readonly reader: FileReader) {}

  get(path: string): SourceFile | undefined {
    if (!this.known.has(path)) this.known.set(path, this.load(path));
    return this.known.get(path);
  }

  standIn({ path, text, template }: StandIn): SourceFile {
    const known = this.standIns.get(path);
    if (known?.text === text) return known.file;
    const source = new Source(template ?? join(BUILT_IN_FOLDER, "guessed", basename(path)), text);
    const file = new SourceFile(source, undefined, path);
    this.standIns.set(path, { text, file });
    return file;
  }

  isStandIn(file: SourceFile): boolean {
    return this.standIns.get(file.foundAt)?.file === file;
  }

  forget(path: string): void {
    this.known.delete(path);
    for (const file of this.linked) {
      if (!file.isAt(path)) continue;
      this.known.delete(file.foundAt);
      this.linked.delete(file);
    }
  }

  /** Frees the inclusions that read the old text of `path`, and so can never apply again. */
  dropInclusionsOf(path: string): void {
    const isCurrent = ({ lookups }: Inclusion): boolean => lookups.every(({ file }) => !file?.isAt(path));
    for (const file of this.known.values()) {
      if (file !== undefined) file.inclusions = file.inclusions.filter(isCurrent);
    }
  }

  private load(path: string): SourceFile | undefined {
    const refuse = (reason: string): SourceFile => new SourceFile(new Source(path, ""), reason);
    let text: string | undefined;
    let real = path;
    try {
      text = isBuiltIn(path) ? builtInHeader(path) : this.reader.read(path);
      if (text !== undefined && !isBuiltIn(path)) real = this.reader.realPath?.(path) ?? path;
      if (real !== path) text = this.reader.read(real);
    } catch (error) {
      return refuse(error instanceof Error ? error.message : String(error));
    }
    if (text === undefined) return undefined;
    if (text.length > MAX_FILE_BYTES) return refuse(`it is larger than ${MAX_FILE_BYTES / 2 ** 20} MB`);
    const file = new SourceFile(new Source(real, text), undefined, path);
    if (real !== path) this.linked.add(file);
    return file;
  }
}
