/** Macro definitions. Most are never used, so a body is only read when its macro is first expanded. */

import type { SourceRange } from "../tokens";
import { Lexer } from "./lexer";
import type { Source } from "./source";
import { AFTER_SPACE, END, type Token } from "./token";
import type { Word, WordTable } from "./words";

/** A token of a macro's body, with the `#` before it and the `##` after it folded in. */
export interface BodyPart {
  word: Word;
  /** `AFTER_SPACE` or 0. */
  space: number;
  spelledAt: SourceRange;
  /** The index of the parameter that it names, or -1. */
  parameter: number;
  stringised: boolean;
  pastedToNext: boolean;
  /** For `__VA_OPT__`, what its parentheses hold. */
  optional: BodyPart[] | undefined;
}

export interface Definition {
  /** Absent for an object-like macro. */
  parameters: Word[] | undefined;
  variadic: boolean;
  body: BodyPart[];
}

export class Macro {
  /** Set while its expansion is being read. */
  expanding = false;
  private parsed: Definition | undefined = undefined;

  constructor(
    /** All that follows the name. Macros with equal texts expand alike. */
    readonly text: string,
    /** Absent for the macros that the preprocessor computes, and for its own state. */
    readonly origin?: { source: Source; name: Token; offset: number; endOffset: number },
  ) {}

  definition(words: WordTable): Definition | undefined {
    if (this.parsed === undefined && this.origin !== undefined) {
      const { source, name, offset } = this.origin;
      const lexer = new Lexer(source, words, undefined, offset, name.line);
      lexer.inDirective = true;
      this.parsed = parseDefinition(lexer.restOfLine(), source.path, words);
    }
    return this.parsed;
  }

  /** Whether `other` is the same line of the same file, although the file may have changed elsewhere. */
  standsAt(other: Macro): boolean {
    const [here, there] = [this.origin, other.origin];
    if (here === undefined || there === undefined) return here === there;
    return (
      this.text === other.text &&
      here.source.path === there.source.path &&
      here.name.endLine === there.name.endLine &&
      here.name.endColumn === there.name.endColumn &&
      [here, there].every(({ source, name, endOffset }) => source.lineStarts[name.endLine] > endOffset)
    );
  }
}

/** Reads the rest of a `#define` whose `name` the lexer has just returned. */
export function readMacro(lexer: Lexer, name: Token): Macro {
  const { source, offset } = lexer;
  lexer.skipLine();
  return new Macro(source.text.slice(offset, lexer.offset), { source, name, offset, endOffset: lexer.offset });
}

function parseDefinition(tokens: Token[], file: string, words: WordTable): Definition {
  if (tokens[0]?.word.text !== "(" || tokens[0].flags & AFTER_SPACE) {
    return { parameters: undefined, variadic: false, body: parseBody(tokens, file, undefined, false) };
  }
  const parameters: Word[] = [];
  let variadic = false;
  let at = 1;
  for (; at < tokens.length && tokens[at].word.text !== ")"; at++) {
    const { word } = tokens[at];
    if (word.kind === "name") parameters.push(word);
    if (word.text !== "...") continue;
    variadic = true;
    if (tokens[at - 1].word.kind !== "name") parameters.push(words.name("__VA_ARGS__"));
  }
  const indices = new Map(parameters.map((word, index) => [word, index]));
  return { parameters, variadic, body: parseBody(tokens.slice(at + 1), file, indices, variadic) };
}

function parseBody(
  tokens: Token[],
  file: string,
  parameters: Map<Word, number> | undefined,
  allowsOptional: boolean,
): BodyPart[] {
  const opensOptional = (at: number): boolean =>
    allowsOptional && tokens[at]?.word.text === "__VA_OPT__" && tokens[at + 1]?.word.text === "(";
  const body: BodyPart[] = [];
  for (let at = 0; at < tokens.length; at++) {
    if (tokens[at].word.text === "##" && body.length > 0 && at + 1 < tokens.length) {
      body[body.length - 1].pastedToNext = true;
      continue;
    }
    const space = at > 0 ? tokens[at].flags & AFTER_SPACE : 0;
    const stringised =
      tokens[at].word.text === "#" && (parameters?.has((tokens[at + 1] ?? END).word) || opensOptional(at + 1));
    if (stringised) at++;
    const token = tokens[at];
    let optional: BodyPart[] | undefined;
    if (opensOptional(at)) {
      const close = closingParenthesis(tokens, at + 1);
      optional = parseBody(tokens.slice(at + 2, close), file, parameters, false);
      at = close;
    }
    const parameter = parameters?.get(token.word) ?? -1;
    const spelledAt = token.rangeIn(file);
    body.push({ word: token.word, space, spelledAt, parameter, stringised, pastedToNext: false, optional });
  }
  return body;
}

function closingParenthesis(tokens: Token[], open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    if (tokens[at].word.text === "(") depth++;
    if (tokens[at].word.text === ")" && --depth === 0) return at;
  }
  return tokens.length;
}
