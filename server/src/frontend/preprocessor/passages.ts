/**
 * Makes reading an edited file quick. Its text is cut into passages, which end at a directive or at a `}` in the
 * first column, and so are mostly single functions. A passage whose text and macros are as in the file's last
 * reading gives the same tokens again, moved by the lines that were added or removed above it.
 */

import type { ChunkWriter, WrittenTokens } from "./chunk-writer";
import type { Lexer } from "./lexer";
import { MAX_UNIT_TOKENS } from "./limits";
import type { MacroEffects } from "./macro-table";
import type { UnitRun } from "./unit-run";

const PASSAGE_END = /\n(?:\}|[ \t]*#)/g;

interface Passage {
  firstLine: number;
  lineBreaks: number;
  macros: MacroEffects;
  tokens: WrittenTokens;
  cost: number;
}

/** By their text, from just after the end of one to the `}` or `#` that ends the next. */
export type Passages = Map<string, Passage>;

interface Recording {
  text: string;
  end: number;
  firstLine: number;
  lineBreaks: number;
  written: number;
  spent: number;
  irregularities: number;
}

export class PassageRun {
  /** The passages of this reading. */
  readonly passages: Passages = new Map();
  private readonly writer: ChunkWriter;
  private recording: Recording | undefined;

  constructor(
    private readonly unit: UnitRun,
    private readonly earlier: Passages,
  ) {
    this.writer = unit.writer;
  }

  /** The lexer has passed a directive or such a `}`, and no token waits. Skips all known passages that follow. */
  begin(lexer: Lexer): void {
    const { text } = lexer.source;
    for (;;) {
      PASSAGE_END.lastIndex = lexer.offset;
      if (!PASSAGE_END.test(text)) return;
      const end = PASSAGE_END.lastIndex;
      const passageText = text.slice(lexer.offset, end);
      const firstLine = lexer.lineAt(lexer.offset - 1);
      const lineBreaks = lexer.lineAt(end - 1) - firstLine;

      const known = this.earlier.get(passageText);
      if (known?.lineBreaks !== lineBreaks || !this.allows(known)) {
        const { irregularities, budget, macros } = this.unit;
        const before = { written: this.writer.count, spent: budget.spent, irregularities };
        this.recording = { text: passageText, end, firstLine, lineBreaks, ...before };
        return macros.startRecording();
      }
      this.replay(known, firstLine);
      this.passages.set(passageText, known);
      const endsAtDirective = passageText.endsWith("#");
      lexer.skipTo(endsAtDirective ? text.lastIndexOf("\n", end - 1) : end);
      if (endsAtDirective) return;
    }
  }

  /** The lexer has just returned a directive's `#`, such a `}`, or the end of the file. */
  finish(lexer: Lexer, atDirective: boolean): void {
    const { recording, unit } = this;
    if (recording === undefined) return;
    this.recording = undefined;
    const macros = unit.macros.finishRecording();
    const { text, end, firstLine, lineBreaks, written } = recording;
    if (lexer.offset !== end || atDirective !== text.endsWith("#")) return;
    // Splices are gone from the text, so it does not tell where its tokens stand if it had any.
    if (unit.irregularities !== recording.irregularities || text.split("\n").length !== lineBreaks + 1) return;
    const cost = unit.budget.spent - recording.spent - Number(atDirective);
    this.passages.set(text, { firstLine, lineBreaks, macros, tokens: this.writer.since(written), cost });
  }

  private allows({ cost, macros }: Passage): boolean {
    return this.unit.budget.spent + cost <= MAX_UNIT_TOKENS && this.unit.macros.allows(macros);
  }

  private replay(passage: Passage, firstLine: number): void {
    this.unit.macros.replay(passage.macros);
    this.unit.budget.spend(passage.cost);
    this.writer.repeat(passage.tokens, firstLine - passage.firstLine);
  }
}
