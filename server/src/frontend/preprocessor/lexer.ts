/**
 * Cuts a source into tokens on demand, and skips text without cutting it.
 * A half-typed literal or comment ends with its line, so that it does not swallow the rest of the file.
 */

import { Refusal } from "./limits";
import type { Source } from "./source";
import { AFTER_SPACE, END, escapeString, OPENS_DIRECTIVE, Token } from "./token";
import type { WordKind, WordTable } from "./words";

const NEWLINE = 10;
const SPACE = 32;
const QUOTE = 34;
const HASH = 35;
const PERCENT = 37;
const APOSTROPHE = 39;
const STAR = 42;
const PLUS = 43;
const MINUS = 45;
const DOT = 46;
const SLASH = 47;
const COLON = 58;
const BACKSLASH = 92;

const NAME_CHARACTERS = asciiSet(/[\w$]/);
/** Characters that can be the second of a punctuator. */
const PUNCTUATOR_TAILS = asciiSet(/[-+<>=&|#.:%]/);
const LONG_PUNCTUATOR = /%:%:|\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||##|<[:%]|[:%]>|%:|[-+*/%&|^<>=!]=/y;
const LITERAL_PREFIX = /^(?:[LuU]|u8)$/;
const RAW_STRING_START = /(?:[LuU]|u8)?R"[^\s()\\"]{0,16}\(/y;
/** The end of each is searched for in all the rest of the file. */
const MAX_UNCLOSED_RAW_STRINGS = 20;
const UNIVERSAL_CHARACTER = /\\u[\da-fA-F]{4}|\\U[\da-fA-F]{8}/y;
const HEADER_NAME = /<[^>\n]*>|"[^"\n]*"/y;

export class Lexer {
  /** Inside a directive, the end of the line is the end of the tokens. */
  inDirective = false;
  private readonly text: string;
  private atLineStart = true;
  /** No comment that opens at or after this offset is closed. */
  private unclosedFrom = Infinity;
  private unclosedRawStrings = 0;

  constructor(
    readonly source: Source,
    private readonly words: WordTable,
    private readonly complain: (message: string, at: Token) => void = () => {},
    public offset = 0,
    /** A line at or before `offset`. */
    private line = 1,
  ) {
    this.text = source.text;
  }

  next(): Token {
    const { text } = this;
    const before = this.offset;
    const start = this.skipSpace();
    if (start >= text.length) return END;
    const first = text.charCodeAt(start);
    if (first === NEWLINE) return END;

    let flags = start > before ? AFTER_SPACE : 0;
    const atLineStart = this.atLineStart;
    this.atLineStart = false;

    if (isDigit(first) || (first === DOT && isDigit(text.charCodeAt(start + 1)))) {
      return this.cut(start, this.endOfNumber(start), "number", flags);
    }
    if (first === QUOTE || first === APOSTROPHE) return this.literal(start, start, flags);

    let end = this.endOfName(start);
    if (end > start) {
      const after = text.charCodeAt(end);
      if (after === QUOTE || after === APOSTROPHE) {
        if (LITERAL_PREFIX.test(text.slice(start, end))) return this.literal(start, end, flags);
        if (this.match(RAW_STRING_START, start) > 0) return this.rawString(start, end, flags);
      }
      return this.cut(start, end, "name", flags);
    }

    end = start + 1;
    if (PUNCTUATOR_TAILS[text.charCodeAt(end) & 127] === 1) end = Math.max(end, this.match(LONG_PUNCTUATOR, start));
    const isHash = first === HASH ? end === start + 1 : end === start + 2 && this.isHashDigraph(start);
    if (isHash && atLineStart && !this.inDirective) flags |= OPENS_DIRECTIVE;
    return this.cut(start, end, "punctuator", flags);
  }

  /** The remaining tokens of a directive. */
  restOfLine(): Token[] {
    const tokens: Token[] = [];
    for (let token = this.next(); token !== END; token = this.next()) tokens.push(token);
    return tokens;
  }

  /** `<name>` or `"name"` as one token, inside which nothing is a comment or an escape. */
  headerName(): Token | undefined {
    const start = this.skipSpace();
    const end = this.match(HEADER_NAME, start);
    return end < 0 ? undefined : this.cut(start, end, "string", 0);
  }

  /** Moves to the end of the line, which a comment can carry past a line break. */
  skipLine(): void {
    const { text } = this;
    let at = this.offset;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (code === NEWLINE) break;
      if (code === SLASH) at = Math.max(at + 1, this.endOfComment(at));
      else if (code === QUOTE || code === APOSTROPHE) at = Math.abs(this.endOfLiteral(at));
      else if (isDigit(code)) at = this.endOfNumber(at);
      else at = Math.max(at + 1, this.endOfName(at));
    }
    this.offset = at;
  }

  /** Skips the rest of this line and all text up to the next directive. Returns its name, or nothing at the end. */
  skipToDirective(): Token | undefined {
    for (;;) {
      this.skipLine();
      this.inDirective = false;
      const start = this.skipSpace();
      if (start >= this.text.length) return undefined;
      if (this.text.charCodeAt(start) !== HASH && !this.isHashDigraph(start)) continue;
      this.inDirective = true;
      if (this.next().word.text === "#") return this.next();
    }
  }

  /** The line of an offset that is not before the last token. */
  lineAt(offset: number): number {
    let line = this.line;
    while (this.source.lineStarts[line] <= offset) line++;
    return line;
  }

  /** Goes forward to a point right after a token, or at the end of a line. */
  skipTo(offset: number): void {
    this.line = this.lineAt(offset - 1);
    this.offset = offset;
    this.atLineStart = false;
  }

  /** Goes back to a point on the line of `token`, or after it. */
  rewind(offset: number, token: Token): void {
    this.offset = offset;
    this.line = token.line;
  }

  private isHashDigraph(at: number): boolean {
    return this.text.charCodeAt(at) === PERCENT && this.text.charCodeAt(at + 1) === COLON;
  }

  private match(pattern: RegExp, at: number): number {
    pattern.lastIndex = at;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }

  private skipSpace(): number {
    const { text } = this;
    let at = this.offset;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (code === NEWLINE) {
        if (this.inDirective) break;
        this.atLineStart = true;
        at++;
      } else if (code <= SPACE || (code > 127 && isWideSpace(code))) {
        at++;
      } else {
        const end = code === SLASH ? this.endOfComment(at) : at;
        if (end === at) break;
        if (at >= this.unclosedFrom && text.charCodeAt(at + 1) === STAR) {
          this.complain("this comment is never closed", this.cut(at, at + 2, "punctuator", 0));
        }
        at = end;
      }
    }
    this.offset = at;
    return at;
  }

  /** The end of the comment that starts at the slash at `start`, or `start` if none does. */
  private endOfComment(start: number): number {
    const second = this.text.charCodeAt(start + 1);
    if (second !== STAR && second !== SLASH) return start;
    if (second === STAR && start < this.unclosedFrom) {
      const close = this.text.indexOf("*/", start + 2);
      if (close >= 0) return close + 2;
      this.unclosedFrom = start;
    }
    const end = this.text.indexOf("\n", start);
    return end < 0 ? this.text.length : end;
  }

  private endOfName(start: number): number {
    const { text } = this;
    let at = start;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (code > 127 ? !isWideSpace(code) : NAME_CHARACTERS[code] === 1) at++;
      else if (code === BACKSLASH && this.match(UNIVERSAL_CHARACTER, at) > 0) at += 2;
      else break;
    }
    return at;
  }

  private endOfNumber(start: number): number {
    const { text } = this;
    for (let at = this.endOfName(start + 1); ; at = this.endOfName(at + 1)) {
      const code = text.charCodeAt(at);
      const isExponentSign = (code === PLUS || code === MINUS) && "eEpP".includes(text[at - 1]);
      const isSeparator = code === APOSTROPHE && NAME_CHARACTERS[text.charCodeAt(at + 1)] === 1;
      if (code !== DOT && !isExponentSign && !isSeparator) return at;
    }
  }

  /** The end of the literal whose quote is at `open`; if the line does not close it, the line's end, negated. */
  private endOfLiteral(open: number): number {
    const { text } = this;
    const quote = text.charCodeAt(open);
    let at = open + 1;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === quote) return at + 1;
      if (code === NEWLINE) break;
      if (code === BACKSLASH && at + 1 < text.length && text.charCodeAt(at + 1) !== NEWLINE) at++;
    }
    return -at;
  }

  private literal(start: number, open: number, flags: number): Token {
    const quote = this.text[open];
    const kind = quote === '"' ? "string" : "character";
    let end = this.endOfLiteral(open);
    if (end > 0) return this.cut(start, end, kind, flags);

    // Punctuation that ends the line was most likely there before the quote was typed.
    end = -end;
    while (end > open + 1 && " \t)]{};,:".includes(this.text[end - 1])) end--;
    const closed = this.text.slice(start, open + 1) + (kind === "string" ? "" : " ") + quote;
    const token = this.cut(start, open + 1, "punctuator", flags, end);
    this.complain(`this ${quote} is never closed`, token);
    return token.replacedBy(this.words.intern(closed, 0, closed.length, kind), flags);
  }

  /** GNU C has C++'s `R"(text)"`. It becomes an ordinary literal, so that later stages need not know. */
  private rawString(start: number, quote: number, flags: number): Token {
    const { text } = this;
    const first = text.indexOf("(", quote) + 1;
    const closing = `)${text.slice(quote + 1, first - 1)}"`;
    const last = text.indexOf(closing, first);
    const content = text.slice(first, last);
    if (last < 0 || (this.inDirective && content.includes("\n"))) {
      if (++this.unclosedRawStrings > MAX_UNCLOSED_RAW_STRINGS) {
        throw new Refusal(`more than ${MAX_UNCLOSED_RAW_STRINGS} raw strings in ${this.source.path} are never closed`);
      }
      const name = this.cut(start, quote, "name", flags);
      this.complain("this raw string is never closed", name);
      return name;
    }
    const literal = `${text.slice(start, quote - 1)}"${escapeString(content).replaceAll("\n", "\\n")}"`;
    const token = this.cut(start, quote, "name", flags, last + closing.length);
    return token.replacedBy(this.words.intern(literal, 0, literal.length, "string"), flags);
  }

  private cut(start: number, wordEnd: number, kind: WordKind, flags: number, end = wordEnd): Token {
    const starts = this.source.lineStarts;
    const line = this.lineAt(start);
    let endLine = line;
    while (starts[endLine] < end) endLine++;
    this.line = line;
    this.offset = end;
    const word = this.words.intern(this.text, start, wordEnd, kind);
    return new Token(
      word,
      flags,
      line,
      start - starts[line - 1] + 1,
      endLine,
      end - starts[endLine - 1] + 1,
      undefined,
    );
  }
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

/** Such spaces come with pasted text, and cannot be seen. As in Clang, they part tokens. */
function isWideSpace(code: number): boolean {
  return /[\s\u200b]/.test(String.fromCharCode(code));
}

function asciiSet(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 128 }, (_, code) => (pattern.test(String.fromCharCode(code)) ? 1 : 0));
}
