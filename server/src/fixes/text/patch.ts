/** The changes that one fix makes: to any text, or to statements, which `Printer` lays out. */
import { obtain } from "../../../../shared/src/collections";
import type { Draft } from "../fix";
import type { FunctionSource, Statement } from "./function-source";
import { applyEdits, type Change, type Edit, type Lines, Printer } from "./printer";
import { contains, type Extent, type SourceFile, wordsOf } from "./source-file";
import { numbered } from "./sources";

export class Patch {
  private readonly edits = new Map<SourceFile, Edit[]>();
  private readonly changed = new Map<Statement, Change>();
  private readonly functions = new Map<FunctionSource, string[]>();

  /** Replaces any text. Insertions at one offset keep their order. */
  replace(file: SourceFile, { start, end }: Extent, text: string): void {
    const edits = obtain(this.edits, file, () => []);
    const isRepeat = edits.some((edit) => edit.start === start && edit.end === end && edit.text === text);
    if (!isRepeat) edits.push({ start, end, text });
  }

  /** Inserts whole lines at the start of a line, or at the end of the file. */
  insertLines(file: SourceFile, offset: number, lines: string[]): void {
    const { lineEnd } = file.layout;
    const opening = file.lineStart(offset) === offset ? "" : lineEnd;
    this.replace(file, { start: offset, end: offset }, opening + lines.map((line) => line + lineEnd).join(""));
  }

  before(source: FunctionSource, statement: Statement, lines: Lines): void {
    this.changeOf(source, statement).before.push(...lines);
  }

  after(source: FunctionSource, statement: Statement, lines: Lines): void {
    this.changeOf(source, statement).after.push(...lines);
  }

  /** With no lines, the statement is removed. A comment after it stays. */
  instead(source: FunctionSource, statement: Statement, lines: Lines): void {
    this.changeOf(source, statement).instead = lines;
  }

  /** Declares a local at the top of the function, once. */
  declare(source: FunctionSource, line: string): void {
    const { before } = this.changeOf(source, source.body.children[0]);
    if (!before.includes(line)) before.unshift(line);
  }

  changes(statement: Statement): boolean {
    return this.changed.has(statement);
  }

  /** A name for a new local variable. */
  local(source: FunctionSource, wanted: string): string {
    const taken = obtain(this.functions, source, () => []);
    const name = freeName(source, wanted, taken);
    taken.push(name);
    return name;
  }

  finish(title: string): Draft {
    const texts = new Map<string, string>();
    const files = new Set([...this.edits.keys(), ...[...this.functions.keys()].map(({ file }) => file)]);
    for (const file of files) {
      const edits = this.edits.get(file) ?? [];
      const printer = new Printer(file, edits, this.changed);
      const bodies = [...this.functions.keys()].filter((each) => each.file === file).map(({ body }) => body);
      const outside = edits.filter((edit) => !bodies.some((body) => contains(body, edit)));
      const printed = bodies.map((body) => ({ start: body.start, end: body.end, text: printer.print(body) }));
      texts.set(file.path, applyEdits(file, { start: 0, end: file.text.length }, [...outside, ...printed]));
    }
    return { title, texts };
  }

  private changeOf(source: FunctionSource, statement: Statement): Change {
    obtain(this.functions, source, () => []);
    return obtain(this.changed, statement, () => ({ before: [], after: [] }));
  }
}

/** `wanted`, or that with a number, such that neither the function nor a macro of its file has it. */
export function freeName({ file, start, body }: FunctionSource, wanted: string, taken: string[] = []): string {
  const words = [...file.directives.flatMap(({ text }) => wordsOf(text)), ...file.namesIn({ start, end: body.end })];
  return numbered(wanted, (each) => taken.includes(each) || words.includes(each));
}

/** `header` and then the lines in braces. */
export function braced({ layout }: SourceFile, header: string, lines: Lines): Lines {
  const opening = layout.braceOnOwnLine ? [header, "{"] : [`${header} {`];
  return [...opening, ...lines.map((line) => `\t${line}`), "}"];
}
