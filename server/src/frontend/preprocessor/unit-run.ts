/**
 * One run over one unit. Every `#include` is recorded, and is replayed instead of read whenever the macros and
 * files that it depended on are as they were. Include guards need no special case: a guarded header that is
 * included again is an inclusion that tested one macro and did nothing.
 */

import type { Note, TokenChunk } from "../tokens";
import type { ChunkWriter } from "./chunk-writer";
import { FileRun } from "./file-run";
import type { Inclusion, SourceFile } from "./files";
import type { IncludeRequest, IncludeSearch, Lookup } from "./include-search";
import { Budget, MAX_INCLUDE_DEPTH, MAX_UNIT_TOKENS, Refusal } from "./limits";
import type { MacroTable } from "./macro-table";
import type { WordTable } from "./words";

const MAX_INCLUSIONS_PER_FILE = 48;
/** What an `#include` costs in the budget, so that headers that multiply without any output also end. */
const INCLUDE_COST = 200;

export class UnitRun {
  readonly chunks: TokenChunk[] = [];
  readonly notes: Note[] = [];
  readonly budget = new Budget();
  /** Counts what keeps a passage from being replayed: notes, directives, and `__LINE__` turned into text. */
  irregularities = 0;
  /** The look-ups of each open file, the main file first. */
  private readonly lookups = [new Set<Lookup>()];
  private deepest = 0;
  /** Counts the uses of `__INCLUDE_LEVEL__`, on which an inclusion must not depend if it is to be replayed. */
  private levelReads = 0;

  constructor(
    readonly words: WordTable,
    readonly macros: MacroTable,
    readonly writer: ChunkWriter,
    private readonly search: IncludeSearch,
  ) {}

  private get depth(): number {
    return this.lookups.length - 1;
  }

  includeLevel(): number {
    this.levelReads++;
    return this.depth;
  }

  allLookups(): Lookup[] {
    return this.lookups.flatMap((level) => [...level]);
  }

  find(request: IncludeRequest, key?: string): Lookup {
    const lookup = this.search.find(request, key);
    this.lookups[this.depth].add(lookup);
    return lookup;
  }

  include(file: SourceFile, folder: string | undefined, system: boolean): void {
    if (this.depth >= MAX_INCLUDE_DEPTH) {
      throw new Refusal(`includes nest more than ${MAX_INCLUDE_DEPTH} deep; does ${file.source.path} include itself?`);
    }
    this.budget.spend(INCLUDE_COST);
    const known = file.inclusions.find((it) => it.folder === folder && it.system === system && this.allows(it));
    if (known !== undefined) this.replay(known);
    const inclusion = known ?? this.record(file, folder, system);
    if (inclusion === undefined || inclusion === file.inclusions[0]) return;
    const others = file.inclusions.filter((other) => other !== inclusion);
    file.inclusions = [inclusion, ...others.slice(0, MAX_INCLUSIONS_PER_FILE - 1)];
  }

  /** An inclusion that would pass a limit is read again, so that the refusal is that of a fresh run. */
  private allows(inclusion: Inclusion): boolean {
    return (
      this.depth + inclusion.depth <= MAX_INCLUDE_DEPTH &&
      this.budget.spent + inclusion.cost <= MAX_UNIT_TOKENS &&
      this.macros.allows(inclusion.macros) &&
      inclusion.lookups.every((lookup) => this.search.confirms(lookup))
    );
  }

  private replay(inclusion: Inclusion): void {
    this.macros.replay(inclusion.macros);
    for (const { request, key } of inclusion.lookups) this.find(request, key);
    for (const chunk of inclusion.chunks) this.chunks.push(chunk);
    for (const note of inclusion.notes) this.notes.push(note);
    this.deepest = Math.max(this.deepest, this.depth + inclusion.depth);
    this.budget.spend(inclusion.cost);
  }

  private record(file: SourceFile, folder: string | undefined, system: boolean): Inclusion | undefined {
    const { deepest, levelReads } = this;
    const before = { chunks: this.chunks.length, notes: this.notes.length, spent: this.budget.spent };
    const lookups = new Set<Lookup>();
    this.lookups.push(lookups);
    this.deepest = this.depth;
    this.macros.startRecording();

    new FileRun(this, file, folder, system).read();

    this.lookups.pop();
    for (const lookup of lookups) this.lookups[this.depth].add(lookup);
    const inclusion: Inclusion = {
      folder,
      system,
      macros: this.macros.finishRecording(),
      lookups: [...lookups],
      chunks: this.chunks.slice(before.chunks),
      notes: this.notes.slice(before.notes),
      depth: this.deepest - this.depth,
      cost: this.budget.spent - before.spent,
    };
    this.deepest = Math.max(this.deepest, deepest);
    return this.levelReads === levelReads ? inclusion : undefined;
  }
}
