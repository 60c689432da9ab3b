/** Finds, changes and adds declarations of variables, and the `#include`s that they need. */
import { normalize } from "node:path";
import { rangeOf, type VariableDefinition } from "../../frontend/program";
import { isName } from "../../frontend/syntax/words";
import { isLibraryType } from "../../model/spellings";
import { refuse } from "../refusal";
import type { Patch } from "./patch";
import { contains, type Extent, type SourceFile, type Token } from "./source-file";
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

export function definitionOf(sources: Sources, { variable, placement, system }: VariableDefinition): Declaration {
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

/** Undefined if the name is not declared there, or not in a way that can be rewritten. */
function declarationAround(file: SourceFile, name: Token): Declaration | undefined {
  const { tokens } = file;
  const at = file.indexAt(name.start);
  let first = at;
  for (let depth = 0; first > 0; first--) {
    const { text } = tokens[first - 1];
    // The braces of an earlier declarator's initialiser are followed by a comma.
    if (depth === 0 && (text === ";" || text === "{" || (text === "}" && tokens[first].text !== ","))) break;
    if (")]}".includes(text)) depth++;
    if ("([{".includes(text) && --depth < 0) return undefined;
  }
  const ends: number[] = [];
  for (let [index, depth] = [first, 0]; tokens[ends.at(-1) ?? first].text !== ";"; index++) {
    if (index === tokens.length) return undefined;
    const { text } = tokens[index];
    if ("([{".includes(text)) depth++;
    if (")]}".includes(text)) depth--;
    if (depth === 0 && (text === "," || text === ";")) ends.push(index);
  }
  let afterSpecifiers =
    tokens.slice(first, ends[0] + 1).findIndex(({ text }) => /^[*=[,;]$|^__attribute/.test(text)) + first;
  if (tokens[afterSpecifiers].text !== "*") afterSpecifiers--;
  if (afterSpecifiers <= first || !/^\*$/.test(tokens[afterSpecifiers].text) === !isName(tokens[afterSpecifiers].text))
    return undefined;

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

/** Includes a system header before `user`, unless the file has it already. */
export function include(patch: Patch, sources: Sources, file: SourceFile, header: string, user: number): void {
  const includes = file.directives.filter(
    ({ name, start }) => name === "include" && start < user && file.isCompiledWith(start, user),
  );
  const isIncluded = (each: Token): boolean => each.text.includes(`<${header}>`);
  if (includes.some(isIncluded)) return;
  const ownHeaders = sources.companionsOf(file.path).filter((path) => sources.surroundings.isOwn(path));
  const provides = (path: string): boolean => {
    const other = sources.file(path);
    const isNamed = includes.some(({ text }) => path.endsWith(normalize(`/${/"(.*)"/.exec(text)?.[1]}`)));
    return isNamed && other.directives.some((each) => isIncluded(each) && other.conditionsAt(each.start).length <= 1);
  };
  if (ownHeaders.some(provides)) return;
  if (definesLibraryTypes(file))
    refuse(`<${header}> would clash with the file's own definitions of the library's types`);

  const system = includes.filter(({ text }) => text.includes("<"));
  const later = system.find(({ text }) => text.slice(text.indexOf("<") + 1) > header);
  const isSorted = system.length > 1 && system.every(({ text }, index) => index === 0 || system[index - 1].text < text);
  const last = system.at(-1) ?? includes.at(-1);
  const line = `#include <${header}>`;
  if (isSorted && later) patch.insertLines(file, file.lineStart(later.start), [line]);
  else if (last) patch.insertLines(file, file.nextLine(last.end), [line]);
  else
    patch.insertLines(file, lineAbove(file, file.tokens.find(({ start }) => file.isCompiledWith(start, user))!.start), [
      line,
      "",
    ]);
}

/** As a file does that has been through the preprocessor. */
function definesLibraryTypes({ tokens }: SourceFile): boolean {
  return tokens.some(({ text }, index) => isLibraryType(text) && tokens[index + 1]?.text === ";");
}

/** The start of the line of a top-level declaration, or of the comments that introduce it. */
export function lineAbove(file: SourceFile, start: number): number {
  let first = file.indexAt(start);
  // Macros that expand to nothing may come first.
  while (
    first > 0 &&
    file.lineAt(file.tokens[first - 1].start) >= file.lineAt(start) - 1 &&
    isName(file.tokens[first - 1].text)
  )
    first--;
  let top = file.tokens[first].start;
  if (!file.startsLine(top)) return top;
  for (const comment of file.comments.toReversed()) {
    const isAdjacent = comment.end <= top && /^[ \t]*(\r\n?|\n)[ \t]*$/.test(file.text.slice(comment.end, top));
    if (isAdjacent && file.startsLine(comment.start)) top = comment.start;
  }
  return file.lineStart(top);
}
