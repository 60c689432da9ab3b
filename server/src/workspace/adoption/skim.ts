/**
 * Reads C before preprocessing, where comments and unexpanded macros can still be seen. It follows braces just enough
 * to tell members, globals and statements apart.
 */

/** Locals are not listed: the CFG knows where they are declared. */
export type Declared =
  | { kind: "variable"; name: string }
  /** `records` are the tags and typedef names of the structs around it. */
  | { kind: "member"; name: string; records: string[] }
  /** A parameter without a name has that of its type, or none. */
  | { kind: "function"; name: string; parameters: (string | undefined)[] };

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

interface Declarator {
  name: string;
  /** Only for a function. */
  parameters?: Token[][];
}

/**
 * Long repeats are lazy. Greedy ones overflow the matcher's stack on some megabytes, once V8 has compiled so many
 * patterns that it stops optimising them.
 */
const TOKEN = new RegExp(
  [
    String.raw`//[^]*?(?=(?<!\\)\n|$)`,
    String.raw`/\*[^]*?(?:\*/|$)`,
    String.raw`"[^]*?(?:(?=["\n])(?<=[^\\](?:\\\\)*)"?|$)`,
    String.raw`'(?:[^'\\\n]+|\\[^]){0,100}'?`,
    String.raw`[\w$\xa1-\uffff]+|->|\S`,
  ].join("|"),
  "g",
);
const IDENTIFIER = /^[\p{L}_$]/u;
/** Words before a parenthesis that does not hold a function's parameters. */
const NOT_A_FUNCTION = /^(__attribute(__)?|_Atomic|_Alignas|alignas|(__)?typeof(__)?|(__)?asm(__)?|[A-Z_\d]+)$/;
const OPENERS = new Set("([{");
const CLOSERS = new Set(")]}");
const ENDS_PIECE = new Set(";{}");
const AFTER_A_NAME = new Set(";,=[:()");

export function tokenize(saved: string): Token[] {
  const text = saved.replace(/\r\n?/g, "\n");
  const tokens: Token[] = [];
  let line = 1;
  let lineStart = 0;
  let lineEnd = text.indexOf("\n");
  for (const match of text.matchAll(TOKEN)) {
    while (lineEnd >= 0 && lineEnd < match.index) {
      line++;
      lineStart = lineEnd + 1;
      lineEnd = text.indexOf("\n", lineStart);
    }
    tokens.push({ text: match[0], line, column: match.index - lineStart + 1 });
  }
  return tokens;
}

export function isComment({ text }: Token): boolean {
  return text.startsWith("//") || text.startsWith("/*");
}

/** The tokens outside comments and directives, each with its scope. */
export function codeOf(tokens: Token[]): Token[] {
  const code = withoutDirectives(tokens.filter((token) => !isComment(token)));
  assignScopes(code);
  return code;
}

function withoutDirectives(code: Token[]): Token[] {
  let lastLine = 0;
  return code.filter(({ text, line }, index) => {
    if (text === "#" && code[index - 1]?.line !== line) lastLine = line;
    if (text === "\\" && line === lastLine && code[index + 1]?.line !== line) lastLine++;
    return line > lastLine && text !== "\\";
  });
}

function assignScopes(code: Token[]): void {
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

/** The names by which the brace at `open` begins a struct or union, or undefined if it begins a block. */
function recordNamesAt(code: Token[], open: number): string[] | undefined {
  let start = open;
  while (start > 0 && !ENDS_PIECE.has(code[start - 1].text) && code[start - 1].text !== "=") start--;
  const head = withoutAttributes(code.slice(start, open)).map((token) => token.text);
  const keyword = head.findLastIndex((text) => text === "struct" || text === "union");
  // Macros may stand between the keyword and the tag.
  const words = head.slice(keyword + 1);
  return keyword >= 0 && words.every((word) => IDENTIFIER.test(word)) ? words.slice(-1) : undefined;
}

export function endOfGroup(tokens: Token[], open: number): number {
  let depth = 0;
  for (let index = open; index < tokens.length; index++) {
    if (OPENERS.has(tokens[index].text)) depth++;
    if (CLOSERS.has(tokens[index].text) && --depth === 0) return index;
  }
  return tokens.length;
}

/** What stands between the commas in the parentheses that begin at `open`. */
export function listAt(tokens: Token[], open: number): Token[][] {
  const close = endOfGroup(tokens, open);
  const items: Token[][] = [];
  let start = open + 1;
  for (let index = start; index < close; index++) {
    if (OPENERS.has(tokens[index].text)) index = endOfGroup(tokens, index);
    if (tokens[index]?.text !== ",") continue;
    items.push(tokens.slice(start, index));
    start = index + 1;
  }
  return start < close ? [...items, tokens.slice(start, close)] : items;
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

function declaratorsOf(declaration: Token[]): Declarator[] {
  const tokens = withoutAttributes(declaration);
  const opensPointer = (at: number): boolean => tokens[at]?.text === "(" && tokens[at + 1]?.text === "*";
  const declarators: Declarator[] = [];
  let inInitializer = false;
  for (let index = 0; index < tokens.length; index++) {
    const { text } = tokens[index];
    const next = tokens[index + 1]?.text ?? ";";
    if (OPENERS.has(text) && (inInitializer || !opensPointer(index))) index = endOfGroup(tokens, index);
    else if (text === "=" || text === ":") inInitializer = true;
    else if (text === "," || text === ";") inInitializer = false;
    else if (!inInitializer && IDENTIFIER.test(text) && AFTER_A_NAME.has(next) && !opensPointer(index + 1)) {
      declarators.push({ name: text, parameters: next === "(" ? listAt(tokens, index + 1) : undefined });
    }
  }
  // What is left, such as `nonnull(1)`, is an attribute in a macro.
  return declarators.filter(({ parameters }) => IDENTIFIER.test(parameters?.[0]?.[0]?.text ?? "void"));
}

/** In `lock_t *l UNUSED`, the name is the first word after the star. */
function nameOfParameter(parameter: Token[]): string | undefined {
  const words = withoutAttributes(parameter).map(({ text }) => text);
  const star = words.lastIndexOf("*");
  const names = words.slice(star + 1).filter((word) => IDENTIFIER.test(word) && !/^(const|_*restrict_*)$/.test(word));
  return star < 0 ? names.at(-1) : names[0];
}

/** The code cut at each semicolon and brace, which leaves a declaration or the head of a function in one piece. */
export function piecesOf(code: Token[]): Token[][] {
  const pieces: Token[][] = [[]];
  for (const token of code) {
    if (ENDS_PIECE.has(token.text)) pieces.push([]);
    else pieces.at(-1)!.push(token);
  }
  return pieces.filter((piece) => piece.length > 0);
}

/** What a declaration, or one line of it, declares. */
export function declaredBy(tokens: Token[]): Declared[] {
  const scope = tokens[0]?.scope;
  if (scope && !scope.recordNames) return [];
  const records: string[] = [];
  for (let outer = scope; outer?.recordNames; outer = outer.parent) records.push(...outer.recordNames);
  return declaratorsOf(tokens).map(({ name, parameters }): Declared => {
    if (scope) return { kind: "member", name, records };
    if (parameters) return { kind: "function", name, parameters: parameters.map(nameOfParameter) };
    return { kind: "variable", name };
  });
}
