/**
 * The statement tree of a function. It needs no knowledge of types, because tree-sitter is shown only the skeleton:
 * each condition is respelled `0`, and each declaration, simple statement or inner block `;`. Blocks are parsed one by
 * one, since most of them look alike then. Spans count the declaration's tokens.
 */
import type { Span } from "./cfg";
import { type Node, type Parser, Respelling } from "./syntax/parser";
import { MAX_DEPTH, TOO_DEEP, type TokenList, Unreadable, spanOf } from "./syntax/token-list";
import { isName, isPragma, roleOf } from "./syntax/words";

/** A statement's span takes in its `;` or braces; a condition's leaves out the parentheses and may be empty. */
export type Statement = Span &
  (
    | { kind: "block"; body: Statement[] }
    | { kind: "if"; condition: Span; body: Statement; otherwise?: Statement }
    | { kind: "while" | "do" | "switch"; condition: Span; body: Statement }
    | { kind: "for"; start: Span; condition: Span; step: Span; body: Statement }
    /** `name:`, `case …:` or `default:`, up to `colon`. Directly in a block, what it marks is the next statement. */
    | { kind: "label"; colon: number; body?: Statement }
    | { kind: "return" | "goto" | "break" | "continue" }
    /** A declaration, an expression, `asm` or nothing. */
    | { kind: "simple" }
  );

export type BlockStatement = Statement & { kind: "block" };

/** Parses the block whose brace is at `open`. Throws `Unreadable`. */
export function outlineBlock(parser: Parser, tokens: TokenList, open: number, depth = 0): BlockStatement {
  if (depth > MAX_DEPTH / 2) throw new Unreadable(TOO_DEEP, spanOf(open));
  const close = tokens.inside(open, "{").last + 1;
  const words = new Respelling();
  words.add("{ ", open);
  let inBlock = true;
  for (let at = open + 1; at < close;) {
    if (isPragma(tokens.texts[at])) {
      at++;
      continue;
    }
    inBlock = addStatementStart(words, tokens, at, inBlock);
    at = words.lasts[words.lasts.length - 1] + 1;
  }
  words.add("} ", close);
  const inner = (brace: number): BlockStatement => outlineBlock(parser, tokens, brace, depth + 1);
  const body = parser.parse(words).children.map((child) => statementOf(tokens, child, inner));
  return { kind: "block", first: open, last: close, body };
}

/** Tells whether what follows stands directly in a block, and not as the body of another statement. */
function addStatementStart(words: Respelling, tokens: TokenList, at: number, inBlock: boolean): boolean {
  const text = tokens.texts[at];
  switch (text) {
    case "{":
      words.add("; ", at, tokens.inside(at, "{").last + 1);
      return true;
    case "do":
    case "else":
      words.add(`${text} `, at);
      return false;
    case "if":
    case "while":
    case "for":
    case "switch": {
      const { first, last } = tokens.inside(at + 1);
      words.add(text === "if" ? "if " : "while ", at);
      words.add("( ", at + 1);
      words.add("0 ", first, last);
      words.add(") ", last + 1);
      return false;
    }
  }
  const colon = colonOfLabel(tokens, at);
  if (colon === undefined) {
    words.add("; ", at, endOfSimpleStatement(tokens, at));
    return true;
  }
  if (inBlock) {
    words.add("; ", at, colon);
  } else {
    words.add("x ", at);
    words.add(": ", colon);
  }
  return inBlock;
}

function colonOfLabel(tokens: TokenList, first: number): number | undefined {
  const text = tokens.texts[first];
  if (text !== "case")
    return tokens.at(first + 1) === ":" && (text === "default" || isName(text)) ? first + 1 : undefined;
  let questions = 0;
  for (let at = first + 1; ; at = tokens.after(at)) {
    const next = tokens.at(at);
    if (next === ";" || next === "}" || next === "") throw tokens.expected("':'", at);
    if (next === "?") questions++;
    else if (next === ":" && questions-- === 0) return at;
  }
}

function endOfSimpleStatement(tokens: TokenList, first: number): number {
  for (let at = first; ; at = tokens.after(at)) {
    const text = tokens.at(at);
    if (text === ";") return at;
    if (text === "}" || text === "") throw tokens.expected("';'", at);
    if (tokens.partners[at] < 0) throw new Unreadable(`this '${text}' is not closed`, spanOf(at));
    if (text === "{" && tokens.at(at - 1) === ")" && isNestedFunction(tokens, first, at)) {
      throw new Unreadable("a ';' is missing, or this is a nested function, which is not supported", spanOf(first, at));
    }
  }
}

/** The other braces that follow a parenthesis are a compound literal's, or a record's after an attribute. */
function isNestedFunction(tokens: TokenList, first: number, brace: number): boolean {
  let open = first;
  while (tokens.after(open) < brace) open = tokens.after(open);
  const before = tokens.at(open - 1);
  return open > first && (isName(before) || (roleOf(before) === "statement" && before !== "return"));
}

function statementOf(tokens: TokenList, node: Node, block: (open: number) => BlockStatement): Statement {
  const { first, last, children } = node;
  const text = tokens.texts[first];
  const within = (group: Node): Span => spanOf(group.first + 1, group.last - 1);
  switch (node.kind) {
    case "if_statement": {
      const body = statementOf(tokens, children[1], block);
      const otherwise = children.length > 2 ? statementOf(tokens, children[2].children[0], block) : undefined;
      return { kind: "if", first, last, condition: within(children[0]), body, otherwise };
    }
    case "do_statement":
      if (tokens.at(children[1].first - 1) !== "while") throw tokens.expected("'while'", children[1].first - 1);
      if (last !== children[1].last + 1) throw tokens.expected("';'", children[1].last + 1);
      return { kind: "do", first, last, condition: within(children[1]), body: statementOf(tokens, children[0], block) };
    case "while_statement": {
      const body = statementOf(tokens, children[1], block);
      const header = within(children[0]);
      if (text !== "for") return { kind: text === "switch" ? text : "while", first, last, condition: header, body };
      const parts = tokens.split(header, ";");
      if (parts.length !== 3) throw new Unreadable("'for' needs two ';' in its parentheses", children[0]);
      return { kind: "for", first, last, start: parts[0], condition: parts[1], step: parts[2], body };
    }
    case "labeled_statement":
      return {
        kind: "label",
        first,
        last,
        colon: children[1].first - 1,
        body: statementOf(tokens, children[1], block),
      };
  }
  if (node.kind !== "expression_statement" || children.length > 0) throw tokens.expected("a statement", first);
  if (text === "{") return block(first);
  if (tokens.texts[last] === ":") return { kind: "label", first, last, colon: last };
  const jumps = text === "return" || text === "goto" || text === "break" || text === "continue";
  return { kind: jumps ? text : "simple", first, last };
}
