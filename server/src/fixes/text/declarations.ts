/** Finds and changes the declarations of variables. */
import { rangeOf, type VariableDefinition } from "../../frontend/program";
import { isName } from "../../frontend/syntax/words";
import { refuse } from "../refusal";
import type { Patch } from "./patch";
import { contains, depthChange, type Extent, type SourceFile, type Token } from "./source-file";
import type { Sources } from "./sources";

/** A declaration, as seen from one of the names that it declares. */
export interface Declaration extends Extent {
  file: SourceFile;
  name: Token;
  /** What all its names share, such as `static long`. */
  specifiers: Extent;
  /** Each with its initialiser. */
  declarators: Extent[];
  own: Extent;
}

function definitionOf(sources: Sources, { variable, placement, system }: VariableDefinition): Declaration {
  if (system) refuse(`${variable.name} is declared in a system header`);
  const range = rangeOf(placement, variable);
  const file = sources.file(range.file);
  const name = file.tokens[file.indexAt(file.extentOf(range).start)];
  return (
    (name.text === variable.name && declarationAround(file, name)) || refuse(`${variable.name} is declared by a macro`)
  );
}

/** The definition of a variable and its `extern` declarations. */
export function declarationsOf(sources: Sources, definition: VariableDefinition): Declaration[] {
  const { name, defined } = definition.variable;
  if (!defined) refuse(`${name} is defined outside the files that were checked`);
  const own = definitionOf(sources, definition);
  const others = (definition.exported ? sources.filesWith(name) : []).flatMap((file) =>
    file.tokens
      .filter((token) => token.text === name && token !== own.name)
      .flatMap((token) => declarationAround(file, token) ?? [])
      .filter((each) => file.tokensIn(each.specifiers).some(({ text }) => text === "extern")),
  );
  return [own, ...others];
}

/** The index of the first token of the statement around a token. Undefined within parentheses or brackets. */
function startOfStatement(tokens: Token[], at: number): number | undefined {
  let depth = 0;
  for (let first = at; first > 0; first--) {
    const { text } = tokens[first - 1];
    // The braces of an earlier declarator's initialiser are followed by a comma.
    if (depth === 0 && (text === ";" || text === "{" || (text === "}" && tokens[first].text !== ","))) return first;
    depth -= depthChange(text);
    if (depth < 0) return undefined;
  }
  return 0;
}

/** The indices of the commas between a declaration's declarators, and of its `;`. */
function declaratorEnds(tokens: Token[], first: number): number[] | undefined {
  const ends: number[] = [];
  let depth = 0;
  for (let index = first; index < tokens.length; index++) {
    const { text } = tokens[index];
    depth += depthChange(text);
    if (depth !== 0 || (text !== "," && text !== ";")) continue;
    ends.push(index);
    if (text === ";") return ends;
  }
  return undefined;
}

/** The first declarator starts at a `*`, or else at the name before whatever may follow a name. */
function firstDeclarator(tokens: Token[], first: number, end: number): number | undefined {
  const mark = first + tokens.slice(first, end + 1).findIndex(({ text }) => /^[*=[,;]$|^__attribute/.test(text));
  const isPointer = tokens[mark].text === "*";
  const start = isPointer ? mark : mark - 1;
  return start > first && (isPointer || isName(tokens[start].text)) ? start : undefined;
}

/** Undefined if the name is not declared there, or not in a way that can be rewritten. */
export function declarationAround(file: SourceFile, name: Token): Declaration | undefined {
  const { tokens } = file;
  const first = startOfStatement(tokens, file.indexAt(name.start));
  if (first === undefined) return undefined;
  const ends = declaratorEnds(tokens, first);
  const afterSpecifiers = ends && firstDeclarator(tokens, first, ends[0]);
  if (!ends || afterSpecifiers === undefined) return undefined;

  const between = (from: number, to: number): Extent => ({ start: tokens[from].start, end: tokens[to].end });
  const declarators = ends.map((end, index) => between(index === 0 ? afterSpecifiers : ends[index - 1] + 1, end - 1));
  const own = declarators.find((each) => contains(each, name) && file.namesIn(each)[0] === name.text);
  const whole = between(first, ends.at(-1)!);
  const isInterrupted = file.directives.some((directive) => contains(whole, directive));
  if (!own || isInterrupted) return undefined;
  return { ...whole, file, name, specifiers: between(first, afterSpecifiers - 1), declarators, own };
}

/** The declaration of its one name alone, under another name. */
export function renamed({ file, name, specifiers, own }: Declaration, newName: string): string {
  const declarator =
    file.slice({ start: own.start, end: name.start }) + newName + file.slice({ start: name.end, end: own.end });
  return `${file.slice(specifiers)} ${declarator};`;
}

/** Declares `lines` in place of the name. Other names of the same declaration stay. */
export function redeclare(patch: Patch, declaration: Declaration, lines: string[]): void {
  const { file, declarators, own, start, end } = declaration;
  const separator = file.layout.lineEnd + file.indentAt(start);
  const index = declarators.indexOf(own);
  if (declarators.length > 1) {
    const withComma =
      index === 0 ? { ...own, end: declarators[1].start } : { ...own, start: declarators[index - 1].end };
    patch.replace(file, withComma, "");
    const after = file.endOfRemark(end) ?? end;
    return patch.replace(file, { start: after, end: after }, lines.map((line) => separator + line).join(""));
  }
  const isAlone = lines.length === 0 && file.startsLine(start) && file.endOfRemark(end) !== undefined;
  patch.replace(
    file,
    isAlone ? { start: file.lineStart(start), end: file.nextLine(end) } : declaration,
    lines.join(separator),
  );
}

/** The start of the line of a top-level declaration, or of the comments that introduce it. */
export function lineAbove(file: SourceFile, start: number): number {
  let first = file.indexAt(start);
  // Macros that expand to nothing may come first.
  const isPrefix = (token: Token): boolean => isName(token.text) && file.lineAt(token.start) >= file.lineAt(start) - 1;
  while (first > 0 && isPrefix(file.tokens[first - 1])) first--;
  const top = file.tokens[first].start;
  return file.startsLine(top) ? commentsAbove(file, top) : top;
}

/** The start of a line, or of the comments directly above it. */
export function commentsAbove(file: SourceFile, start: number): number {
  let top = start;
  for (const comment of file.comments.toReversed()) {
    const isAdjacent = comment.end <= top && /^[ \t]*(\r\n?|\n)[ \t]*$/.test(file.text.slice(comment.end, top));
    if (isAdjacent && file.startsLine(comment.start)) top = comment.start;
  }
  return file.lineStart(top);
}
