/**
 * Respells a declarator and parses it. Qualifiers and attributes are hidden, array sizes and parameters are left for
 * later, and a declarator without a name is given one.
 */
import type { Span } from "../cfg";
import { type Node, type Parser, Respelling } from "./parser";
import type { TokenList } from "./token-list";
import { isName, roleOf } from "./words";

/** One step from the specifiers' type towards the declared one. A pointer's span has its qualifiers. */
export interface Derivation extends Span {
  kind: "pointer" | "array" | "function";
}

export interface DeclaratorSyntax {
  /** The token of the declared name. */
  name: number | undefined;
  derivations: Derivation[];
  /** The first token of each attribute. */
  attributes: number[];
  /** The index after the declarator. */
  end: number;
}

/** `startsParameters` tells, where the name may be absent, a parameter list from a pair of grouping parentheses. */
export function parseDeclarator(
  parser: Parser,
  tokens: TokenList,
  span: Span,
  startsParameters: (open: number) => boolean,
): DeclaratorSyntax {
  const words = new Respelling();
  const attributes: number[] = [];
  let at = span.first;
  const current = (): string => {
    for (let next = tokens.afterAttribute(at); at <= span.last && next > at; next = tokens.afterAttribute(at)) {
      attributes.push(at);
      at = next;
    }
    return at <= span.last ? tokens.at(at) : "";
  };

  words.add("int ", at);
  let groups = 0;
  for (let text = current(); text === "*" || (text === "(" && !startsParameters(at)); text = current()) {
    const first = at++;
    if (text === "(") groups++;
    else while (roleOf(current()) === "qualifier") at++;
    words.add(`${text} `, first, at - 1);
  }
  const name = isName(current()) ? at++ : undefined;
  words.add("x ", at - 1);
  for (let text = current(); text === "(" || text === "[" || (text === ")" && groups > 0); text = current()) {
    words.add(`${text} `, at);
    if (text === ")") groups--;
    else words.add(text === "(" ? ") " : "] ", (at = tokens.inside(at, text).last + 1));
    at++;
  }
  if (groups > 0) throw tokens.expected("')'", at);
  if (words.firsts.length === 2) return { name, derivations: [], attributes, end: at };
  words.add("; ", at - 1);
  return { name, derivations: derivationsOf(tokens, parser.parse(words).children[1]), attributes, end: at };
}

function derivationsOf(tokens: TokenList, declarator: Node): Derivation[] {
  const derivations: Derivation[] = [];
  for (let node = declarator; node.kind !== "identifier"; node = node.children[0]) {
    const inner = node.children[0];
    if (node.kind === "pointer_declarator") {
      let last = node.first;
      while (roleOf(tokens.at(tokens.afterAttributes(last + 1))) === "qualifier") {
        last = tokens.afterAttributes(last + 1);
      }
      derivations.push({ kind: "pointer", first: node.first, last });
    } else if (node.kind !== "parenthesized_declarator") {
      const kind = node.kind === "array_declarator" ? "array" : "function";
      derivations.push({ kind, first: tokens.afterAttributes(inner.last + 1) + 1, last: node.last - 1 });
    }
  }
  return derivations;
}
