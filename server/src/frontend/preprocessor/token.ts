/** A token on its way through the preprocessor. Its range is always in the file that is being read. */

import { FROM_MACRO_ARGUMENT, FROM_MACRO_BODY, IS_LINE_NUMBER, type SourceRange } from "../tokens";
import { Word } from "./words";

/** The flags that reach the output. */
export const PUBLIC_FLAGS = FROM_MACRO_BODY | FROM_MACRO_ARGUMENT | IS_LINE_NUMBER;
export const AFTER_SPACE = 8;
/** A macro's name met inside its own expansion, which C never expands again. */
export const NEVER_EXPAND = 16;
/** The `#` that opens a directive. */
export const OPENS_DIRECTIVE = 32;

export class Token {
  constructor(
    readonly word: Word,
    public flags: number,
    readonly line: number,
    readonly column: number,
    readonly endLine: number,
    readonly endColumn: number,
    /** Where a `#define` spells it. */
    readonly spelledAt: SourceRange | undefined,
  ) {}

  /** A token in this one's place. */
  replacedBy(word: Word, flags: number, spelledAt?: SourceRange): Token {
    return new Token(word, flags, this.line, this.column, this.endLine, this.endColumn, spelledAt);
  }

  rangeIn(file: string): SourceRange {
    return { file, line: this.line, column: this.column, endLine: this.endLine, endColumn: this.endColumn };
  }

  /** A `}` in the file's first column. */
  get endsFunction(): boolean {
    return this.column === 1 && this.word.spelling === "}" && !(this.flags & (FROM_MACRO_BODY | FROM_MACRO_ARGUMENT));
  }

  /** The text that `#` and `##` see. */
  get spelling(): string {
    return this.flags & IS_LINE_NUMBER ? String(this.line) : this.word.spelling;
  }
}

/** Follows the last token of a file, a directive or an argument. */
export const END = new Token(new Word("", "end"), 0, 1, 1, 1, 1, undefined);

/** The tokens' text, with one space wherever there was any. */
export function spell(tokens: Token[], spellOne = (token: Token): string => token.spelling): string {
  return tokens.map((token, index) => (index > 0 && token.flags & AFTER_SPACE ? " " : "") + spellOne(token)).join("");
}

export function escapeString(text: string): string {
  return text.replace(/[\\"]/g, "\\$&");
}
