/** Finds the `locksight:` comments of a file, and what each one stands on. */
import type { Code } from "../../../../shared/src/findings";
import { groupBy } from "../../analysis/collections";
import type { Note, SourceRange } from "../../frontend/tokens";
import { CODES } from "./configuration";
import { codeOf, type Declared, declaredBy, isComment, type Token, tokenize } from "./skim";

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

/** A string is what is wrong with it. */
function parseDirective(text: string): Directive | string {
  const words = text.split(/\s--|\n|\*\//)[0].trim();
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

export function annotationsOf(file: string, text: string): Annotations {
  const result: Annotations = { annotations: [], notes: [] };
  if (!text.includes(MARK)) return result;

  const tokens = tokenize(text);
  const codeByLine = groupBy(codeOf(tokens), (token) => token.line);
  for (const [index, comment] of tokens.entries()) {
    if (!isComment(comment)) continue;
    const body = comment.text.replace(/^[/*!\s]+/, "");
    if (!body.startsWith(MARK)) continue;
    const { line, column } = comment;
    const range = { file, line, column, endLine: line, endColumn: column + comment.text.split("\n")[0].length };
    const directive = parseDirective(body.slice(MARK.length));
    if (typeof directive === "string") {
      result.notes.push({ message: `this comment has no effect: ${directive}`, range });
      continue;
    }
    const target = lineMeantBy(tokens, index);
    result.annotations.push({ ...directive, range, line: target, declares: declaredBy(codeByLine.get(target) ?? []) });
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
