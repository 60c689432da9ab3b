/** Finds where a record's members are declared, and changes them without changing their order. */
import type { Field } from "../../frontend/types";
import { refuse } from "../refusal";
import { type Declaration, declarationAround } from "./declarations";
import type { Patch } from "./patch";
import { depthChange, isMemberAt, type SourceFile } from "./source-file";
import type { Sources } from "./sources";

/** The index of the bracket that encloses a token, to its left for a `step` of -1 and to its right for 1. */
function bracketAround({ tokens }: SourceFile, at: number, step: 1 | -1): number | undefined {
  let depth = 0;
  for (let index = at + step; index >= 0 && index < tokens.length; index += step) {
    depth += step * depthChange(tokens[index].text);
    if (depth < 0) return index;
  }
  return undefined;
}

/** Whether the token stands directly in the braces that define the record. */
function liesInRecord({ program }: Sources, file: SourceFile, at: number, record: string): boolean {
  const [open, close] = [bracketAround(file, at, -1), bracketAround(file, at, 1)];
  if (open === undefined || close === undefined || file.tokens[open].text !== "{") return false;
  const texts = (from: number, to: number): string[] => file.tokens.slice(from, to).map(({ text }) => text);
  const head = texts(Math.max(open - 2, 0), open);
  if (head[0] === "struct") return head.join(" ") === record;
  if (head[1] !== "struct") return false;
  const end = file.tokens.findIndex(({ text }, index) => index > close && text === ";");
  if (/^\w+$/.test(record)) return texts(close, end).includes(record);
  const words = texts(open, close);
  return program.records.get(record)?.fields.every(({ name }) => name === "" || words.includes(name)) ?? false;
}

export function declarationOfMember(sources: Sources, { record, name }: Field): Declaration {
  const read = new Set(sources.program.units.flatMap(sources.surroundings.readsOf));
  const found = sources
    .filesWith(name)
    .filter(({ path }) => read.has(path))
    .flatMap((file) =>
      file.tokens.flatMap((token, at) => {
        const isDeclared =
          token.text === name && !isMemberAt(file.tokens, at) && liesInRecord(sources, file, at, record);
        return (isDeclared && declarationAround(file, token)) || [];
      }),
    );
  if (found.length === 0) refuse(`${name} is not declared as a plain member of a struct of the project's own`);
  if (found.length > 1) refuse(`${record} declares ${name} in more than one place`);
  return found[0];
}

/** Declares `line` in place of the member. Those that shared its declaration stay before and after it. */
export function redeclareMember(patch: Patch, declaration: Declaration, line: string): void {
  const { file, specifiers, declarators, own, start } = declaration;
  const index = declarators.indexOf(own);
  const others = (some: typeof declarators): string[] =>
    some.length > 0 ? [`${file.slice(specifiers)} ${some.map((each) => file.slice(each)).join(", ")};`] : [];
  const lines = [...others(declarators.slice(0, index)), line, ...others(declarators.slice(index + 1))];
  patch.replace(file, declaration, lines.join(separatorAt(file, start)));
}

/** Adds a member after all others, or before a last one that is an array, as that may be meant to grow. */
export function addMember(
  patch: Patch,
  sources: Sources,
  record: string,
  line: string,
): { file: SourceFile; offset: number } {
  const last = sources.program.records.get(record)!.fields.at(-1)!;
  const { file, start, end, name } = declarationOfMember(sources, last);
  const open = file.tokens[bracketAround(file, file.indexAt(name.start), -1)!];
  if (!file.isCompiledWith(start, open.start)) refuse(`the last member of ${record} stands under an #if`);
  const separator = separatorAt(file, start);
  const at = last.type.kind === "array" ? start : (file.endOfRemark(end) ?? end);
  patch.replace(file, { start: at, end: at }, at === start ? line + separator : separator + line);
  const outer = file.tokens.findLast(({ text, start: at }) => at < open.start && /^[;}]$/.test(text));
  return { file, offset: file.tokens[outer ? file.indexAt(outer.end) : 0].start };
}

function separatorAt(file: SourceFile, start: number): string {
  return file.startsLine(start) ? file.layout.lineEnd + file.indentAt(start) : " ";
}
