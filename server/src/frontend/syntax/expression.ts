/**
 * Respells an expression and parses it. Every operand becomes `0`, so that tree-sitter cannot take it for a type; that
 * includes forms with a syntax of their own, which are parsed when they are lowered. Every prefix operator, casts too,
 * becomes `*`, and `++` after an operand becomes a member access. A node's tokens tell which it really is.
 */
import type { Span } from "../cfg";
import { type Node, type Parser, Respelling } from "./parser";
import { type TokenList, isEmpty } from "./token-list";
import { isCharacter, isName, isNumber, isString, keywordOf } from "./words";

/** What only the scope can tell. */
export interface NameTests {
  /** Whether the parenthesis at `open` holds a type name. */
  holdsType(open: number): boolean;
  /** Whether the name and its parentheses are an unknown macro's call, which is then one operand. */
  callsMacro(name: number): boolean;
}

/** They look like calls, but take types or leave operands unevaluated. */
export const SPECIAL_FORMS = new Set([
  "_Generic",
  "__builtin_va_arg",
  "__builtin_offsetof",
  "__builtin_types_compatible_p",
  "__builtin_choose_expr",
  "__builtin_constant_p",
  "__builtin_classify_type",
  "__builtin_object_size",
  "__builtin_dynamic_object_size",
  "__builtin_has_attribute",
  "__builtin_convertvector",
]);

const PREFIXES = new Set(["*", "&", "-", "+", "!", "~", "++", "--", "__extension__"]);
export const ASSIGNMENTS = new Set(["=", "+=", "-=", "*=", "/=", "%=", "<<=", ">>=", "&=", "|=", "^="]);
/** Operators of one precedence share a word. */
const INFIXES = new Map(
  [[...ASSIGNMENTS].join(" "), "/ * %", "+ -", "<< >>", "< > <= >=", "== !=", ..."& ^ | && || ? : , [ (".split(" ")]
    .map((group) => group.split(" "))
    .flatMap((group) => group.map((operator): [string, string] => [operator, `${group[0]} `])),
);

export function parseExpression(parser: Parser, tokens: TokenList, span: Span, tests: NameTests): Node {
  if (isEmpty(span)) throw tokens.expected("an expression", span.first);
  const words = new Respelling();
  words.add("return ", span.first);
  let wantsOperand = true;
  for (let at = span.first; at <= span.last; at = words.lasts[words.lasts.length - 1] + 1) {
    wantsOperand = wantsOperand ? addOperand(words, tokens, at, tests) : addOperator(words, tokens, at);
  }
  if (wantsOperand) throw tokens.expected("an expression", span.last + 1);
  if (words.lasts[words.lasts.length - 1] > span.last) throw tokens.expected("an expression", span.last);
  if (words.firsts.length === 2) return { kind: "number_literal", first: span.first, last: span.last, children: [] };
  words.add("; ", span.last);
  return parser.parse(words).children[0];
}

/** Adds what stands where an operand is due, and tells whether one still is. */
function addOperand(words: Respelling, tokens: TokenList, at: number, tests: NameTests): boolean {
  const last = endOfOperand(tokens, at, tests);
  if (last !== undefined) {
    words.add(ASSIGNMENTS.has(tokens.at(last + 1)) ? "x " : "0 ", at, last);
    return false;
  }
  const text = tokens.texts[at];
  const previous = tokens.at(at - 1);
  if (text === ")" && previous === "(") {
    words.add(") ", at);
    return false;
  }
  if (text === "(" && tests.holdsType(at)) words.add("* ", at, tokens.inside(at).last + 1);
  else if (text === "(") words.add("( ", at);
  else if (text === ":" && previous === "?") words.add(": ", at);
  else if (PREFIXES.has(text) || keywordOf(text)?.role === "operator") words.add("* ", at);
  else throw tokens.expected("an expression", at);
  return true;
}

/** The last token of the operand that starts here, unless an operator or a plain parenthesis does. */
function endOfOperand(tokens: TokenList, at: number, { holdsType, callsMacro }: NameTests): number | undefined {
  const text = tokens.texts[at];
  if (startsStrings(tokens, at)) return endOfStrings(tokens, at);
  if (isName(text)) return SPECIAL_FORMS.has(text) || callsMacro(at) ? tokens.inside(at + 1).last + 1 : at;
  if (text === "(") {
    const close = tokens.inside(at).last + 1;
    if (tokens.at(at + 1) === "{") return close;
    const isLiteral = tokens.at(close + 1) === "{" && holdsType(at);
    return isLiteral ? tokens.inside(close + 1, "{").last + 1 : undefined;
  }
  if (isNumber(text) || isCharacter(text)) return at;
  if (text === "&&" && isName(tokens.at(at + 1))) return at + 1;
  if (keywordOf(text)?.role !== "operator" || tokens.at(at + 1) !== "(" || !holdsType(at + 1)) return undefined;
  const close = tokens.inside(at + 1).last + 1;
  return tokens.at(close + 1) === "{" ? undefined : close;
}

/** Next to a string, such a name is a macro from a header that is missing. */
function isMacroName(text: string): boolean {
  return /^(?:[A-Z][A-Z\d_]+|(?:PRI|SCN|__)\w+)$/.test(text);
}

function afterMacro(tokens: TokenList, name: number): number {
  return tokens.at(name + 1) === "(" ? tokens.after(name + 1) : name + 1;
}

/** Whether a string stands here, or after some macros. */
export function startsStrings(tokens: TokenList, first: number): boolean {
  let at = first;
  while (isName(tokens.at(at)) && isMacroName(tokens.texts[at])) at = afterMacro(tokens, at);
  return isString(tokens.at(at));
}

function endOfStrings(tokens: TokenList, first: number): number {
  let at = first;
  while (isString(tokens.at(at)) || (isName(tokens.at(at)) && isMacroName(tokens.texts[at]))) {
    at = isString(tokens.at(at)) ? at + 1 : afterMacro(tokens, at);
  }
  return at - 1;
}

/** Adds what follows an operand, and tells whether another operand is due. */
function addOperator(words: Respelling, tokens: TokenList, at: number): boolean {
  const text = tokens.texts[at];
  const infix = INFIXES.get(text);
  if (infix !== undefined) {
    words.add(infix, at);
    return true;
  }
  if (text === ")" || text === "]") {
    words.add(text === ")" ? ") " : "] ", at);
  } else if (text === "." || text === "->") {
    if (!isName(tokens.at(at + 1))) throw tokens.expected("a member's name", at + 1);
    words.add(". ", at);
    words.add("x ", at + 1);
  } else if (text === "++" || text === "--") {
    words.add(". ", at);
    words.add("x ", at);
  } else {
    throw tokens.expected("';' or an operator", at);
  }
  return false;
}
