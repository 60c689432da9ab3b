/**
 * Finds where each top-level declaration ends. Brackets decide while they balance. In half-typed code the layout
 * decides instead, so that the damage stays within one declaration.
 */
import type { Span } from "../cfg";
import { FROM_MACRO_ARGUMENT, POSITION_SLOTS } from "../tokens";
import { tagHead } from "./declared-names";
import { type TokenList, Unreadable, spanOf } from "./token-list";
import { isName, isPragma, isWord, roleOf } from "./words";

export interface Boundary extends Span {
  /** The brace that opens a function's body. */
  body?: number;
  /** What is wrong with its brackets or its end. */
  fault?: Unreadable;
}

export function findBoundaries(tokens: TokenList, positions: Int32Array): Boundary[] {
  return new BoundaryFinder(tokens, positions).all();
}

class BoundaryFinder {
  private readonly found: Boundary[] = [];

  constructor(
    private readonly tokens: TokenList,
    private readonly positions: Int32Array,
  ) {}

  all(): Boundary[] {
    const { texts } = this.tokens;
    for (let at = 0; at < texts.length;) {
      if (texts[at] === ";") {
        at++;
        continue;
      }
      const boundary = texts[at] === "}" ? this.strayBrace(at) : this.declarationAt(at);
      this.found.push(boundary);
      at = boundary.last + 1;
    }
    return this.found;
  }

  private declarationAt(first: number): Boundary {
    const { tokens } = this;
    const { texts } = tokens;
    if (isPragma(texts[first])) return spanOf(first);
    let initializes = false;
    let unclosed = false;
    let recordBody = -1;
    for (let at = first; at < texts.length; at = tokens.after(at)) {
      const text = texts[at];
      if (text === ";") return spanOf(first, at);
      if (text === "}" || (at > first && this.startsAnother(first, at, unclosed))) return this.unfinished(first, at);
      unclosed ||= tokens.partners[at] < 0;
      if (text === "=") initializes = true;
      else if (text === "struct" || text === "union" || text === "enum") recordBody = tagHead(tokens, at).end;
      else if (text === "(" && !initializes) {
        const body = this.oldStyleBody(at);
        if (body !== undefined) return this.withBraces(first, body, body);
      } else if (text === "{") {
        if (!initializes && at !== recordBody) return this.withBraces(first, at, at);
        if (tokens.partners[at] < 0) return this.withBraces(first, at, undefined);
      }
    }
    return this.unfinished(first, texts.length);
  }

  private unfinished(first: number, end: number): Boundary {
    return { first, last: end - 1, fault: new Unreadable("expected ';' after this", spanOf(end - 1)) };
  }

  /** A line starts with what cannot continue the declaration before it, which must lack its `;`. */
  private startsAnother(first: number, at: number, unclosed: boolean): boolean {
    if (!this.atMargin(at)) return false;
    const { tokens } = this;
    const text = tokens.texts[at];
    const previous = tokens.texts[at - 1];
    const role = roleOf(text);
    const startsType =
      role === "basic" || role === "tag" || text === "static" || text === "extern" || text === "typedef";
    if (!startsType && !(isName(text) && this.startsFunction(at) && tokens.at(at + 1) !== "(")) return false;
    if (unclosed) return true;
    if (roleOf(previous) === "tag") return startsType;
    if (roleOf(previous) === "basic") return startsType && role !== "basic";
    if (isWord(previous)) return isName(previous) && (startsType || at - first > 2) && !this.onlySpecifiers(first, at);
    if (previous === ")") return !this.onlySpecifiers(first, at);
    return previous === "*" ? startsType : tokens.afterAttributes(first) < at;
  }

  private onlySpecifiers(first: number, end: number): boolean {
    const { tokens } = this;
    for (let at = tokens.afterAttributes(first); at < end; at = tokens.afterAttributes(at + 1)) {
      const role = roleOf(tokens.texts[at]);
      if (role !== "storage" && role !== "qualifier") return false;
    }
    return true;
  }

  /** For `f(a, b) int a; char *b; {`, given the parenthesis: the brace. */
  private oldStyleBody(open: number): number | undefined {
    const { tokens } = this;
    const close = tokens.partners[open];
    const next = tokens.at(close + 1);
    if (close < open + 2 || !isWord(next) || tokens.afterAttribute(close + 1) > close + 1) return undefined;
    if (!isName(tokens.at(open - 1))) return undefined;
    for (let at = open + 1; at < close; at += 2) {
      if (!isName(tokens.texts[at]) || (at + 1 < close && tokens.texts[at + 1] !== ",")) return undefined;
    }
    let end = close;
    for (let count = 0; count < (close - open) / 2; count++) {
      end = tokens.find(";", end + 1, tokens.texts.length - 1);
      if (tokens.at(end + 1) === "{") return end + 1;
    }
    return undefined;
  }

  private withBraces(first: number, open: number, body: number | undefined): Boundary {
    const close = this.tokens.partners[open];
    if (close > 0) return { first, last: close, body };
    return { first, last: this.endByLayout(open), body, fault: new Unreadable("a '}' is missing", spanOf(open)) };
  }

  /** Before the next function: at a `}` that has a line to itself, else before the first declaration at the margin. */
  private endByLayout(open: number): number {
    const { texts } = this.tokens;
    let closing: number | undefined;
    let declaration: number | undefined;
    let at = open + 1;
    for (; at < texts.length; at++) {
      if (!this.atMargin(at)) continue;
      if (this.startsFunction(at)) break;
      const role = roleOf(texts[at]);
      if (texts[at] === "}" && (at + 1 === texts.length || this.atMargin(at + 1))) closing = at;
      else if (role !== undefined && role !== "statement") declaration ??= at;
    }
    return closing ?? (declaration ?? at) - 1;
  }

  private startsFunction(first: number): boolean {
    const { tokens } = this;
    let at = tokens.afterAttributes(first);
    while (tokens.at(at) === "*" || (isWord(tokens.at(at)) && roleOf(tokens.at(at)) !== "statement")) {
      at = tokens.afterAttributes(at + 1);
    }
    return tokens.at(at) === "(" && isName(tokens.at(at - 1)) && tokens.at(tokens.after(at)) === "{";
  }

  /** The function before it was closed too early, unless that ended at the margin and only declarations followed. */
  private strayBrace(at: number): Boundary {
    const fault = new Unreadable("this '}' closes nothing", spanOf(at));
    const index = this.found.findLastIndex(({ body, first }) => body !== undefined && this.startsFunction(first));
    const owner = this.found[index];
    if (index < 0 || (this.atMargin(owner.last) && this.atMargin(owner.last + 1) && owner.last + 1 < at)) {
      return { first: at, last: at, fault };
    }
    this.found.length = index;
    return { first: owner.first, last: at, body: owner.body, fault };
  }

  /** The token is the first of its line, in column 1. */
  private atMargin(at: number): boolean {
    const { positions } = this;
    const slot = at * POSITION_SLOTS;
    if (positions[slot + 1] !== 1 || positions[slot + 4] & FROM_MACRO_ARGUMENT) return false;
    return at === 0 || positions[slot - POSITION_SLOTS + 2] < positions[slot];
  }
}
