/** Finds the `locksight:` comments of a file, and what each one stands on. */
import { type Code, CODES } from "../../../../shared/src/findings";
import { groupBy } from "../../../../shared/src/collections";
import type { Note, SourceRange } from "../../frontend/tokens";
import { codeOf, type Declared, declaredBy, isComment, piecesOf, type Token, tokenize } from "./skim";

type Directive = { kind: "ignore"; codes: Code[] } | { kind: "guarded-by" | "requires"; lock: string };

export type Annotation = Directive & {
  /** Of the comment. */
  range: SourceRange;
  /** The line that it applies to: its own, or the next line of code if it stands alone. */
  line: number;
  declares: Declared[];
};

export interface Annotations {
  annotations: Annotation[];
  /** Comments that could not be understood. */
  notes: Note[];
}

const MARK = "locksight:";
const DIRECTIVE_START = /^\s*(?:ignore\s|(?:guarded-by|requires)\s*\()/;

/** A string is what is wrong with it. */
function parseDirective(text: string): Directive | string {
  const words = text.split(/\s--|\*\//)[0].trim();
  const lock = /^(guarded-by|requires)\s*\((.+)\)$/.exec(words);
  if (lock) return { kind: lock[1] as "guarded-by" | "requires", lock: lock[2].trim() };
  const [verb, ...codes] = words.split(/[\s,]+/);
  if (verb !== "ignore" || codes.length === 0) {
    return 'expected "ignore CODE -- reason", "guarded-by(lock)" or "requires(lock)"';
  }
  const unknown = codes.find((code) => !CODES.includes(code as Code));
  if (unknown !== undefined) return `"${unknown}" is not a finding code, and a reason goes after " -- "`;
  return { kind: "ignore", codes: codes as Code[] };
}

/** The text after each mark in a comment, and where it stands. */
function marksIn(file: string, comment: Token): { words: string; range: SourceRange }[] {
  const lines = comment.text.split("\n");
  const opening = lines.findIndex((text) => /\w/.test(text));
  return lines.flatMap((text, index) => {
    const [before, ...after] = text.split(MARK);
    const words = after.join(MARK);
    // At the start of a comment whatever follows is meant for us. Further on it may be prose.
    const isMeant = (index === opening && /^[/*!<\s]*$/.test(before)) || DIRECTIVE_START.test(words);
    if (after.length === 0 || !isMeant) return [];
    const [line, column] = [comment.line + index, index === 0 ? comment.column : 1];
    return [{ words, range: { file, line, column, endLine: line, endColumn: column + text.length } }];
  });
}

export function annotationsOf(file: string, text: string): Annotations {
  const result: Annotations = { annotations: [], notes: [] };
  if (!text.includes(MARK)) return result;

  const tokens = tokenize(text);
  const code = codeOf(tokens);
  const byLine = groupBy(code, (token) => token.line);
  const pieces = piecesOf(code);
  for (const [index, token] of tokens.entries()) {
    for (const { words, range } of isComment(token) ? marksIn(file, token) : []) {
      const directive = parseDirective(words);
      if (typeof directive === "string") {
        result.notes.push({ message: `this comment has no effect: ${directive}`, range });
        continue;
      }
      const line = lineMeantBy(tokens, index);
      // The head of a function may take several lines.
      const isOnLine = (piece: Token[]): boolean => piece[0].line <= line && line <= piece.at(-1)!.line;
      const declarations = directive.kind === "requires" ? pieces.filter(isOnLine) : [byLine.get(line) ?? []];
      result.annotations.push({ ...directive, range, line, declares: declarations.flatMap(declaredBy) });
    }
  }
  return result;
}

function lineMeantBy(tokens: Token[], comment: number): number {
  const { line } = tokens[comment];
  let at = comment;
  while (tokens[at - 1]?.line === line) at--;
  while (at < tokens.length && isComment(tokens[at])) at++;
  return tokens[at]?.line ?? line;
}
