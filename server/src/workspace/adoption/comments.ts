/**
 * Finds the `locksight:` comments of a file, and what each one stands on. It reads the text before preprocessing,
 * because comments do not survive that, and follows braces just enough to tell members, globals and statements apart.
 */
import type { Code } from "../../../../shared/src/findings";
import type { Note, SourceRange } from "../../frontend/tokens";
import { CODES } from "./configuration";

/** What the code beside a comment declares. Locals are not listed: the CFG knows where they are declared. */
export type Declared =
  | { kind: "variable"; name: string }
  /** `records` are the tags and typedef names of the structs around it. */
  | { kind: "member"; name: string; records: string[] }
  | { kind: "function"; name: string };

export type Directive =
  { kind: "ignore"; codes: Code[] } | { kind: "guarded-by" | "requires"; lock: string } | { kind: "unchecked" };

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

/** The body of a struct or union, or else a block. */
interface Scope {
  recordNames?: string[];
  parent?: Scope;
}

export interface Token {
  text: string;
  line: number;
  column: number;
  scope?: Scope;
}

const MARK = "locksight:";
const TOKEN =
  /\/\/(?:\\\n|[^\n])*|\/\*[^]*?(?:\*\/|$)|"(?:\\[^]|[^"\\\n])*"?|'(?:\\[^]|[^'\\\n])*'?|[\p{L}\p{N}_$]+|->|\S/gu;
const IDENTIFIER = /^[\p{L}_$]/u;
/** Words before a parenthesis that does not hold a function's parameters. */
const NOT_A_FUNCTION = /^(__attribute(__)?|_Atomic|_Alignas|alignas|(__)?typeof(__)?|(__)?asm(__)?|[A-Z_\d]+)$/;

export function tokenize(saved: string): { code: Token[]; comments: Token[] } {
  const text = saved.replace(/\r\n?/g, "\n");
  const code: Token[] = [];
  const comments: Token[] = [];
  let line = 1;
  let lineStart = 0;
  let lineEnd = text.indexOf("\n");
  for (const match of text.matchAll(TOKEN)) {
    while (lineEnd >= 0 && lineEnd < match.index) {
      line++;
      lineStart = lineEnd + 1;
      lineEnd = text.indexOf("\n", lineStart);
    }
    const token = { text: match[0], line, column: match.index - lineStart + 1 };
    (/^\/[/*]/.test(token.text) ? comments : code).push(token);
  }
  return { code, comments };
}

/** The names by which the brace at `open` begins a struct or union, or undefined if it begins a block. */
function recordNamesAt(code: Token[], open: number): string[] | undefined {
  let start = open;
  while (start > 0 && ![";", "{", "}", "="].includes(code[start - 1].text)) start--;
  const head = withoutAttributes(code.slice(start, open)).map((token) => token.text);
  const isKeyword = (text?: string): boolean => text === "struct" || text === "union";
  if (isKeyword(head.at(-1))) return [];
  return isKeyword(head.at(-2)) ? [head.at(-1)!] : undefined;
}

export function assignScopes(code: Token[]): void {
  let scope: Scope | undefined;
  code.forEach((token, index) => {
    if (token.text === "}" && scope) {
      const next = code[index + 1]?.text ?? "";
      if (!scope.parent?.recordNames && IDENTIFIER.test(next)) scope.recordNames?.push(next);
      scope = scope.parent;
    }
    token.scope = scope;
    if (token.text === "{") scope = { recordNames: recordNamesAt(code, index), parent: scope };
  });
}

export function endOfGroup(tokens: Token[], open: number): number {
  let depth = 0;
  for (let index = open; index < tokens.length; index++) {
    if ("([{".includes(tokens[index].text)) depth++;
    if (")]}".includes(tokens[index].text) && --depth === 0) return index;
  }
  return tokens.length;
}

function withoutAttributes(tokens: Token[]): Token[] {
  const kept: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const isAttribute = tokens[index + 1]?.text === "(" && NOT_A_FUNCTION.test(tokens[index].text);
    if (isAttribute) index = endOfGroup(tokens, index + 1);
    else kept.push(tokens[index]);
  }
  return kept;
}

/** The names that one line of a declaration declares. */
function declaratorsOf(line: Token[]): { name: string; isFunction: boolean }[] {
  const tokens = withoutAttributes(line);
  const declarators = [];
  let inInitializer = false;
  for (let index = 0; index < tokens.length; index++) {
    const { text } = tokens[index];
    const next = tokens[index + 1]?.text ?? ";";
    const opensPointer = (at: number): boolean => tokens[at]?.text === "(" && tokens[at + 1]?.text === "*";
    if ("([{".includes(text) && (inInitializer || !opensPointer(index))) index = endOfGroup(tokens, index);
    else if (text === "=" || text === ":") inInitializer = true;
    else if (text === "," || text === ";") inInitializer = false;
    else if (!inInitializer && IDENTIFIER.test(text) && ";,=[:()".includes(next) && !opensPointer(index + 1)) {
      declarators.push({ name: text, isFunction: next === "(" });
    }
  }
  return declarators;
}

export function declaredOn(line: Token[]): Declared[] {
  if (line.length === 0 || line[0].text === "#") return [];
  const { scope } = line[0];
  if (scope && !scope.recordNames) return [];
  const records: string[] = [];
  for (let outer = scope; outer?.recordNames; outer = outer.parent) records.push(...outer.recordNames);
  return declaratorsOf(line).map(({ name, isFunction }) =>
    scope ? { kind: "member", name, records } : { kind: isFunction ? "function" : "variable", name },
  );
}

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

  const { code, comments } = tokenize(text);
  assignScopes(code);
  for (const comment of comments) {
    const body = comment.text.replace(/^[/*!\s]+/, "");
    if (!body.startsWith(MARK)) continue;
    const { line, column } = comment;
    const range = { file, line, column, endLine: line, endColumn: column + comment.text.split("\n")[0].length };
    const directive = parseDirective(body.slice(MARK.length));
    if (typeof directive === "string") {
      result.notes.push({ message: `this comment has no effect: ${directive}`, range });
      continue;
    }
    const target = code.find((token) => token.line >= line)?.line ?? line;
    const declares = declaredOn(code.filter((token) => token.line === target));
    result.annotations.push({ ...directive, range, line: target, declares });
  }
  return result;
}
