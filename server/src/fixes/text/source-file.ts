/** A file as its author wrote it: tokens and directives before preprocessing, and its habits of layout. */
import { isName } from "../../frontend/syntax/words";
import type { SourceRange } from "../../frontend/tokens";

/** Offsets in a file's text; the end is exclusive. */
export interface Extent {
  start: number;
  end: number;
}

export interface Token extends Extent {
  text: string;
}

export interface Directive extends Token {
  /** Such as "include". */
  name: string;
}

export interface Layout {
  lineEnd: string;
  /** One level of indentation. */
  step: string;
  braceOnOwnLine: boolean;
  /** What stands between `if` and its parenthesis. */
  afterKeyword: string;
  lineComments: boolean;
}

const COMMENT = String.raw`\/\/(?:\\\r?\n|[^\r\n])*|\/\*[^]*?(?:\*\/|$(?![^]))`;
const LITERAL = String.raw`"(?:\\[^]|[^"\\\r\n])*"|'(?:\\[^]|[^'\\\r\n])*'`;
const DIRECTIVE = String.raw`#(?:\\\r?\n|${COMMENT}|${LITERAL}|[^\r\n])*`;
const OPERATOR = String.raw`->|\+\+|--|&&|\|\||(?:<<|>>|[-+*/%&|^!=<>])=|<<|>>`;
const TOKEN = new RegExp(String.raw`${COMMENT}|${LITERAL}|${DIRECTIVE}|[\p{L}\p{N}_$]+|${OPERATOR}|[^\s\\]`, "gu");
const WORD = /[\p{L}\p{N}_$]+/gu;
const TRAILING_COMMENT = new RegExp(
  String.raw`[ \t]*(?:\/\/[^\r\n]*|\/\*(?:(?!\*\/)[^\r\n])*\*\/)?[ \t]*(?=[\r\n]|$)`,
  "y",
);

export function contains(outer: Extent, inner: Extent): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

export function wordsOf(text: string): string[] {
  return text.match(WORD) ?? [];
}

/** 1 for an opening bracket of any kind, -1 for a closing one. */
export function depthChange(text: string): number {
  return Number("([{".includes(text)) - Number(")]}".includes(text));
}

/** Whether the token names a member. */
export function isMemberAt(tokens: Token[], index: number): boolean {
  const before = tokens[index - 1]?.text;
  return before === "." || before === "->";
}

/** The index of the first item that fails the test, in a list where all that pass come first. */
function partitionPoint<Item>(items: Item[], passes: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function commonest(values: string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

export class SourceFile {
  /** Without comments and directives. */
  readonly tokens: Token[] = [];
  readonly comments: Token[] = [];
  readonly directives: Directive[] = [];
  readonly layout: Layout;
  private readonly lineStarts = [0];

  constructor(
    readonly path: string,
    readonly text: string,
  ) {
    for (const match of text.matchAll(/\r\n?|\n/g)) this.lineStarts.push(match.index + match[0].length);
    for (const { 0: spelling, index: start } of text.matchAll(TOKEN)) {
      const token = { text: spelling, start, end: start + spelling.length };
      if (spelling.startsWith("#")) this.directives.push({ ...token, name: wordsOf(spelling)[0] ?? "" });
      else (/^\/[/*]/.test(spelling) ? this.comments : this.tokens).push(token);
    }
    this.layout = this.findLayout();
  }

  offsetAt(line: number, column: number): number {
    return this.lineStarts[line - 1] + column - 1;
  }

  extentOf({ line, column, endLine, endColumn }: SourceRange): Extent {
    return { start: this.offsetAt(line, column), end: this.offsetAt(endLine, endColumn) };
  }

  /** Counted from 1. */
  lineAt(offset: number): number {
    return partitionPoint(this.lineStarts, (start) => start <= offset);
  }

  slice({ start, end }: Extent): string {
    return this.text.slice(start, end);
  }

  /** The index of the first token that starts at or after the offset. */
  indexAt(offset: number): number {
    return partitionPoint(this.tokens, ({ start }) => start < offset);
  }

  tokensIn({ start, end }: Extent): Token[] {
    return this.tokens.slice(this.indexAt(start), this.indexAt(end));
  }

  /** The names of variables, functions and types, but not of members. */
  namesIn(extent: Extent): string[] {
    const tokens = this.tokensIn(extent);
    return tokens.filter(({ text }, index) => isName(text) && !isMemberAt(tokens, index)).map(({ text }) => text);
  }

  /** Equal for two stretches of code that differ only in spaces and comments. */
  spelling(extent: Extent): string {
    const texts = this.tokensIn(extent).map(({ text }) => text);
    return texts.join("");
  }

  lineStart(offset: number): number {
    return this.lineStarts[this.lineAt(offset) - 1];
  }

  /** Where the next line starts, or else the end of the text. */
  nextLine(offset: number): number {
    return this.lineStarts[this.lineAt(offset)] ?? this.text.length;
  }

  indentAt(offset: number): string {
    return /^[ \t]*/.exec(this.text.slice(this.lineStart(offset), offset))![0];
  }

  startsLine(offset: number): boolean {
    return this.lineStart(offset) + this.indentAt(offset).length === offset;
  }

  /** The end of the line, if at most a comment stands between the offset and it. */
  endOfRemark(offset: number): number | undefined {
    TRAILING_COMMENT.lastIndex = offset;
    return TRAILING_COMMENT.test(this.text) ? TRAILING_COMMENT.lastIndex : undefined;
  }

  /** The `#if`s that are open at an offset, each given by the directive that began its current branch. */
  conditionsAt(offset: number): Directive[] {
    const open: Directive[] = [];
    for (const directive of this.directives) {
      if (directive.start >= offset) break;
      if (/^(el|endif)/.test(directive.name)) open.pop();
      if (/^(el|if)/.test(directive.name)) open.push(directive);
    }
    return open;
  }

  /** Whether whatever is compiled at `user` is compiled together with the text at `offset`. */
  isCompiledWith(offset: number, user: number): boolean {
    const open = this.conditionsAt(user);
    return this.conditionsAt(offset).every((directive) => open.includes(directive));
  }

  private findLayout(): Layout {
    const { text, tokens } = this;
    const steps: string[] = [];
    const braces: string[] = [];
    const gaps: string[] = [];
    let depth = 0;
    tokens.forEach((token, index) => {
      const next = tokens.at(index + 1);
      if (next && /^(if|for|while)$/.test(token.text)) gaps.push(next.start > token.end ? " " : "");
      if (token.text === "}") depth--;
      if (token.text !== "{") return;
      if (depth++ > 0 && tokens[index - 1]?.text === ")") braces.push(this.startsLine(token.start) ? "own" : "same");
      if (!next || !this.startsLine(next.start)) return;
      const [outer, inner] = [this.indentAt(token.start), this.indentAt(next.start)];
      if (inner.length > outer.length && inner.startsWith(outer)) steps.push(inner.slice(outer.length));
    });
    return {
      lineEnd: commonest(text.match(/\r\n?|\n/g) ?? []) ?? "\n",
      step: commonest(steps) ?? "    ",
      braceOnOwnLine: commonest(braces) === "own",
      afterKeyword: commonest(gaps) ?? " ",
      lineComments: this.comments.length === 0 || this.comments.some((comment) => comment.text.startsWith("//")),
    };
  }
}
