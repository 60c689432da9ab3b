/** Tokens with their brackets paired, so that a group can be stepped over without being read. */
import type { Span } from "../cfg";
import { isDecoration, roleOf } from "./words";

/** Ends the reading of one declaration. Its message is shown to the user. */
export class Unreadable extends Error {
  constructor(
    message: string,
    readonly span: Span,
  ) {
    super(message);
  }
}

export const TOO_DEEP = "it is nested too deeply";
/** How deep statements and expressions may nest. */
export const MAX_DEPTH = 1000;

export function spanOf(first: number, last = first): Span {
  return { first, last };
}

export function isEmpty(span: Span): boolean {
  return span.last < span.first;
}

export class TokenList {
  /** For an opening bracket, the index of its partner or -1. Zero for other tokens. */
  readonly partners: Int32Array;
  private beforeBraces: Set<string> | undefined = undefined;

  constructor(readonly texts: string[]) {
    this.partners = pairBrackets(texts);
  }

  get wordsBeforeBraces(): ReadonlySet<string> {
    return (this.beforeBraces ??= new Set(this.texts.filter((_, at) => this.at(at + 1) === "{")));
  }

  /** Empty outside the list. */
  at(index: number): string {
    return index >= 0 && index < this.texts.length ? this.texts[index] : "";
  }

  /** The index after this token, or after the group that it opens. */
  after(index: number): number {
    const partner = this.partners[index];
    return partner > 0 ? partner + 1 : index + 1;
  }

  /** What stands between the bracket at `open` and its partner. */
  inside(open: number, bracket = "("): Span {
    if (this.at(open) !== bracket) throw this.expected(`'${bracket}'`, open);
    if (this.partners[open] < 0) throw new Unreadable(`this '${bracket}' is not closed`, spanOf(open));
    return spanOf(open + 1, this.partners[open] - 1);
  }

  /** For a block's brace, the parenthesis that opens the condition before it, which may be lines above. */
  startOfHeader(brace: number): number {
    const open = this.at(brace - 1) === ")" ? this.partners.lastIndexOf(brace - 1, brace) : -1;
    return open < 0 ? brace : open;
  }

  /** The first `text` outside brackets, or the index after `last`. */
  find(text: string, first: number, last: number): number {
    let at = first;
    while (at <= last && this.texts[at] !== text) at = this.after(at);
    return Math.min(at, last + 1);
  }

  /** The parts between separators outside brackets. An empty span has none. */
  split(span: Span, separator = ","): Span[] {
    const parts: Span[] = [];
    if (isEmpty(span)) return parts;
    for (let first = span.first; first <= span.last + 1;) {
      const end = this.find(separator, first, span.last);
      parts.push(spanOf(first, end - 1));
      first = end + 1;
    }
    return parts;
  }

  /** The index after the attribute or assembler name at `index`; `index` itself if there is none. */
  afterAttribute(index: number): number {
    const text = this.at(index);
    if (text === "[") return this.at(index + 1) === "[" ? this.after(index) : index;
    if (isDecoration(text)) return index + 1;
    if (this.at(index + 1) !== "(") return index;
    const role = roleOf(text);
    return role === "attribute" || role === "asm" ? this.after(index + 1) : index;
  }

  afterAttributes(index: number): number {
    let at = index;
    for (let next = this.afterAttribute(at); next > at; next = this.afterAttribute(at)) at = next;
    return at;
  }

  expected(what: string, index: number): Unreadable {
    const at = Math.max(0, Math.min(index, this.texts.length - 1));
    const where = index < this.texts.length ? `before '${this.texts[at].slice(0, 40)}'` : "at the end";
    return new Unreadable(`expected ${what} ${where}`, spanOf(at));
  }
}

/** Braces are trusted over other brackets, so that an open parenthesis does no harm outside its block. */
function pairBrackets(texts: string[]): Int32Array {
  const partners = new Int32Array(texts.length);
  const open: number[] = [];
  let openBraces = 0;
  for (let at = 0; at < texts.length; at++) {
    const text = texts[at];
    if (text.length !== 1) continue;
    if (text === "(" || text === "[" || text === "{") {
      partners[at] = -1;
      open.push(at);
      if (text === "{") openBraces++;
    } else if (text === "}" && openBraces > 0) {
      while (texts[open[open.length - 1]] !== "{") open.pop();
      partners[open[open.length - 1]] = at;
      open.pop();
      openBraces--;
    } else if ((text === ")" || text === "]") && open.length > 0) {
      // In `f(a[)`, it is the square bracket that is not closed.
      if (text === ")" && texts[open[open.length - 1]] === "[" && texts[open[open.length - 2]] === "(") open.pop();
      const top = open[open.length - 1];
      if (texts[top] !== (text === ")" ? "(" : "[")) continue;
      partners[top] = at;
      open.pop();
    }
  }
  return partners;
}
