/**
 * The statement tree of a function. It needs no knowledge of types, because conditions, declarations and expressions
 * stay spans of tokens. Spans count the declaration's tokens.
 */
import type { Span } from "./cfg";
import type { Repairs } from "./syntax/repairs";
import { endOfOpenHeader, endOfStatement } from "./syntax/statement-ends";
import { MAX_DEPTH, TOO_DEEP, type TokenList, Unreadable, spanOf } from "./syntax/token-list";
import { isName, isPragma, isWord } from "./syntax/words";

/** What stands in a statement's parentheses. It may be empty. */
export interface Header {
  condition: Span;
  /** It is unfinished, or is the call of an unknown macro, so its value says nothing. */
  undecided?: boolean;
}

/** A statement's span takes in its `;` or braces. `end` is the last token before the `;`. */
export type Statement = Span &
  (
    | { kind: "block"; body: Statement[] }
    | (Header & { kind: "if"; body: Statement; otherwise?: Statement })
    | (Header & { kind: "while" | "do" | "switch"; body: Statement })
    | (Header & { kind: "for"; start: Span; step: Span; body: Statement })
    /** Microsoft's `__try`. Of `__except`, nothing is kept: exceptions are not followed. */
    | { kind: "try"; body: Statement; cleanup?: Statement }
    /** `name:`, `case …:` or `default:`, up to `colon`. Directly in a block, what it marks is the next statement. */
    | { kind: "label"; colon: number; body?: Statement }
    | { kind: "return" | "goto" | "break" | "continue"; end: number }
    /** A declaration, an expression, `asm` or nothing. */
    | { kind: "simple"; end: number }
  );

export type BlockStatement = Statement & { kind: "block" };
type IfStatement = Statement & { kind: "if" };

/** What lets an outline go on after a broken statement. */
export interface Leniency {
  repairs: Repairs;
  isUndeclared(name: string): boolean;
}

/** Parses the block whose brace is at `open`. Without `leniency`, the first fault throws `Unreadable`. */
export function outlineBlock(tokens: TokenList, open: number, leniency?: Leniency): BlockStatement {
  return new Outliner(tokens, leniency).block(open, tokens.texts.length, true);
}

/** `limit` is the index at which the enclosing block ends. */
class Outliner {
  private depth = 0;

  constructor(
    private readonly tokens: TokenList,
    private readonly leniency: Leniency | undefined,
  ) {}

  block(open: number, limit: number, isOutermost = false): BlockStatement {
    const close = this.tokens.partners[open];
    if (close < 0) this.fault("this '{' is not closed", spanOf(open));
    const end = close < 0 ? limit : close;
    const body: Statement[] = [];
    let at = this.afterPragmas(open + 1);
    while (at < end && (close > 0 || isOutermost || this.isIndentedUnder(at, open))) {
      const statement = this.statement(at, end, true);
      body.push(statement);
      at = this.afterPragmas(statement.last + 1);
    }
    return { kind: "block", first: open, last: close < 0 ? at - 1 : close, body };
  }

  private statement(first: number, limit: number, inBlock = false): Statement {
    if (++this.depth > MAX_DEPTH) throw new Unreadable(TOO_DEEP, spanOf(first));
    const statement = this.byFirstWord(first, limit, inBlock);
    this.depth--;
    return statement;
  }

  private byFirstWord(first: number, limit: number, inBlock: boolean): Statement {
    const text = this.tokens.texts[first];
    switch (text) {
      case "{":
        return this.block(first, limit);
      case "if":
        return this.ifChain(first, limit);
      case "else":
        this.fault("this 'else' has no 'if'", spanOf(first));
        return this.undecided("if", spanOf(first), spanOf(first + 1, first), limit);
      case "while":
      case "switch":
        return { kind: text, ...this.headed(first, limit) };
      case "for":
        return this.forLoop(first, limit);
      case "do":
        return this.doLoop(first, limit);
      case "__try":
        if (this.tokens.at(first + 1) === "{") return this.tryBlock(first, limit);
    }
    const colon = this.colonOfLabel(first, limit);
    if (colon === undefined) return this.macroLoop(first, limit) ?? this.simple(first, limit);
    if (inBlock) return { kind: "label", first, last: colon, colon };
    const body = this.body(spanOf(first, colon), limit);
    return { kind: "label", first, last: body.last, colon, body };
  }

  private simple(first: number, limit: number): Statement {
    const { tokens } = this;
    const text = tokens.texts[first];
    const kind = text === "return" || text === "goto" || text === "break" || text === "continue" ? text : "simple";
    const after = endOfStatement(tokens, first, limit, this.leniency?.repairs);
    if (after < limit && tokens.texts[after] === ";") return { kind, first, last: after, end: after - 1 };
    if (!this.leniency) throw tokens.expected("';'", after);
    return { kind, first, last: after - 1, end: after - 1 };
  }

  /** A chain of `else if` is read in a loop, since it can be very long. */
  private ifChain(first: number, limit: number): IfStatement {
    const chain: IfStatement[] = [{ kind: "if", ...this.headed(first, limit) }];
    let { last } = chain[0];
    while (last + 1 < limit && this.tokens.texts[last + 1] === "else") {
      const continues = last + 2 < limit && this.tokens.texts[last + 2] === "if";
      const next: Statement = continues
        ? { kind: "if", ...this.headed(last + 2, limit) }
        : this.body(spanOf(last + 1), limit);
      chain.at(-1)!.otherwise = next;
      last = next.last;
      if (!continues || next.kind !== "if") break;
      chain.push(next);
    }
    for (const link of chain) link.last = last;
    return chain[0];
  }

  private forLoop(first: number, limit: number): Statement {
    const loop = this.headed(first, limit);
    const parts = this.tokens.split(loop.condition, ";");
    if (parts.length === 3) return { kind: "for", ...loop, start: parts[0], condition: parts[1], step: parts[2] };
    this.fault("'for' needs two ';' in its parentheses", spanOf(first, Math.max(first, loop.condition.last)));
    const none = spanOf(first + 1, first);
    return { kind: "for", ...loop, start: parts[0] ?? none, condition: none, step: none, undecided: true };
  }

  private doLoop(first: number, limit: number): Statement {
    const body = this.body(spanOf(first), limit);
    const keyword = body.last + 1;
    if (keyword >= limit || this.tokens.texts[keyword] !== "while") {
      this.fault("this 'do' has no 'while'", spanOf(first));
      return { kind: "block", first, last: body.last, body: [body] };
    }
    const { condition, last, isOpen } = this.header(keyword, limit);
    const hasSemicolon = last + 1 < limit && this.tokens.texts[last + 1] === ";";
    if (!hasSemicolon) this.fault("a ';' is missing after this statement", spanOf(keyword, last));
    return { kind: "do", first, last: hasSemicolon ? last + 1 : last, condition, undecided: isOpen, body };
  }

  private tryBlock(first: number, limit: number): Statement {
    const body = this.block(first + 1, limit);
    const next = body.last + 1;
    const keyword = next < limit ? this.tokens.texts[next] : "";
    if (keyword === "__except") return { kind: "try", first, last: this.headed(next, limit).last, body };
    if (keyword !== "__finally") return { kind: "try", first, last: body.last, body };
    const cleanup = this.body(spanOf(next), limit);
    return { kind: "try", first, last: cleanup.last, body, cleanup };
  }

  /** `each(item, list) { … }` is taken for a loop, if `each` is a macro from a header that is missing. */
  private macroLoop(first: number, limit: number): Statement | undefined {
    const { tokens, leniency } = this;
    const next = tokens.partners[first + 1] + 1;
    if (!leniency || tokens.at(first + 1) !== "(" || next <= 1 || next >= limit) return undefined;
    if (tokens.texts[next] !== "{" && !isWord(tokens.texts[next])) return undefined;
    if (!isName(tokens.texts[first]) || !leniency.isUndeclared(tokens.texts[first])) return undefined;
    const { margins } = leniency.repairs;
    // A name on the same line makes it a declaration, as in `LIST_OF(int) numbers;`.
    const isDeclared = isName(tokens.texts[next]) && !margins.startsLine(next) && tokens.at(next + 1) !== "(";
    if (tokens.texts[next] !== "{" && (isDeclared || margins.startsAnew(next, first))) return undefined;
    const call = spanOf(first, next - 1);
    return this.undecided("while", call, call, limit);
  }

  private undecided(kind: "if" | "while", head: Span, condition: Span, limit: number): Statement {
    const body = this.body(head, limit);
    return {
      kind,
      first: head.first,
      last: body.last,
      condition,
      undecided: true,
      body,
    };
  }

  /** A keyword, its parentheses and the statement that they govern. */
  private headed(first: number, limit: number): Span & Header & { body: Statement } {
    const { condition, last, isOpen } = this.header(first, limit);
    const next = last + 1;
    // While the header is being typed, the statement below it is not yet its body.
    const isAlone = isOpen && next < limit && this.tokens.texts[next] !== "{" && !this.isIndentedUnder(next, first);
    const body = isAlone ? nothingAfter(last) : this.body(spanOf(first, last), limit);
    return { first, last: body.last, condition, undecided: isOpen && body.last === last, body };
  }

  private header(keyword: number, limit: number): { condition: Span; last: number; isOpen: boolean } {
    const { tokens } = this;
    const hasParenthesis = keyword + 1 < limit && tokens.texts[keyword + 1] === "(";
    const close = hasParenthesis ? tokens.partners[keyword + 1] : -1;
    if (close > 0) return { condition: spanOf(keyword + 2, close - 1), last: close, isOpen: false };
    if (!this.leniency) throw tokens.expected("a condition in parentheses", keyword + 1);
    const last = endOfOpenHeader(tokens, keyword, limit, this.leniency.repairs) - 1;
    const lacking = hasParenthesis ? "')'" : "'('";
    this.fault(`a ${lacking} is missing after '${tokens.texts[keyword]}'`, spanOf(keyword, last));
    return { condition: spanOf(Math.min(keyword + (hasParenthesis ? 2 : 1), last + 1), last), last, isOpen: true };
  }

  /** The statement that follows `head`. */
  private body(head: Span, limit: number): Statement {
    const first = this.afterPragmas(head.last + 1);
    if (first < limit && this.tokens.texts[first] !== "else") return this.statement(first, limit);
    this.fault("a statement is missing after this", head);
    return nothingAfter(head.last);
  }

  private colonOfLabel(first: number, limit: number): number | undefined {
    const { tokens } = this;
    const text = tokens.texts[first];
    if (text !== "case")
      return tokens.at(first + 1) === ":" && (text === "default" || isName(text)) ? first + 1 : undefined;
    const end = endOfStatement(tokens, first, limit, this.leniency?.repairs);
    let questions = 0;
    for (let at = first + 1; at < end; at = tokens.after(at)) {
      if (tokens.texts[at] === "?") questions++;
      else if (tokens.texts[at] === ":" && questions-- === 0) return at;
    }
    return undefined;
  }

  /** A label may stand further left than the statements around it. */
  private isIndentedUnder(at: number, opener: number): boolean {
    const { tokens } = this;
    const { margins } = this.leniency!.repairs;
    const start = tokens.startOfHeader(opener);
    const isCase = tokens.texts[at] === "case" || tokens.texts[at] === "default";
    if (isCase && tokens.at(start - 1) === "switch") return margins.indentOf(at) >= margins.indentOf(start);
    return (!isCase && tokens.at(at + 1) === ":") || !margins.startsAnew(at, start);
  }

  private afterPragmas(first: number): number {
    const { tokens } = this;
    let at = first;
    while (isPragma(tokens.at(at)) || tokens.at(at) === "__pragma") at = Math.max(at + 1, tokens.afterAttribute(at));
    return at;
  }

  private fault(message: string, span: Span): void {
    if (!this.leniency) throw new Unreadable(message, span);
    this.leniency.repairs.note(message, span);
  }
}

function nothingAfter(last: number): Statement {
  return { kind: "simple", first: last + 1, last, end: last };
}
