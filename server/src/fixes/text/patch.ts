/**
 * The changes that one fix makes. Statements are added as `Lines`, and take on the indentation, braces and line ends of
 * the place where they land. The body of an `if` or a loop gets braces when it grows.
 */
import { obtain } from "../../analysis/collections";
import type { Draft } from "../fix";
import { refuse } from "../refusal";
import type { FunctionSource, Statement } from "./function-source";
import { contains, type Extent, type SourceFile, wordsOf } from "./source-file";
import { numbered } from "./sources";

/** Each leading tab stands for one level of indentation. */
export type Lines = string[];

interface Edit extends Extent {
  text: string;
}

interface Change {
  before: Lines;
  after: Lines;
  /** Takes the place of the statement. */
  instead?: Lines;
}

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

  changes(statement: Statement): boolean {
    return this.changed.has(statement);
  }

  /** A name for a new local variable. */
  local(source: FunctionSource, wanted: string): string {
    const taken = obtain(this.functions, source, () => []);
    const { file, start, body } = source;
    const words = [...file.directives.map(({ text }) => text), file.slice({ start, end: body.end })].flatMap(wordsOf);
    const name = numbered(wanted, (each) => taken.includes(each) || words.includes(each));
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
      texts.set(file.path, apply(file, { start: 0, end: file.text.length }, [...outside, ...printed]));
    }
    return { title, texts };
  }

  private changeOf(source: FunctionSource, statement: Statement): Change {
    obtain(this.functions, source, () => []);
    return obtain(this.changed, statement, () => ({ before: [], after: [] }));
  }
}

/** `header` and then the lines in braces. */
export function braced({ layout }: SourceFile, header: string, lines: Lines): Lines {
  const opening = layout.braceOnOwnLine ? [header, "{"] : [`${header} {`];
  return [...opening, ...lines.map((line) => `\t${line}`), "}"];
}

function apply(file: SourceFile, extent: Extent, edits: Edit[]): string {
  let [text, done] = ["", extent.start];
  for (const edit of edits
    .filter((each) => contains(extent, each))
    .sort((a, b) => a.start - b.start || a.end - b.end)) {
    if (edit.start < done) refuse("two parts of the edit overlap");
    text += file.text.slice(done, edit.start) + edit.text;
    done = edit.end;
  }
  return text + file.text.slice(done, extent.end);
}

class Printer {
  constructor(
    private readonly file: SourceFile,
    private readonly edits: Edit[],
    private readonly changed: Map<Statement, Change>,
  ) {}

  /** The statement with the changes within it. */
  print(statement: Statement): string {
    const { children } = statement;
    const parts = children.map((child): Edit => {
      const change = this.changed.get(child);
      if (!change) return { start: child.start, end: child.end, text: this.print(child) };
      return statement.kind === "block" ? this.inBlock(child, change) : this.asBody(child, change);
    });
    // A statement that is removed takes the line end before it, or the space, and its neighbour may have that already.
    for (let index = 1; index < parts.length; index++)
      parts[index].start = Math.max(parts[index].start, parts[index - 1].end);
    for (const part of parts) part.end = Math.min(part.end, statement.end);
    const own = this.edits.filter((edit) => !children.some((child) => contains(child, edit)));
    return apply(this.file, statement, [...own, ...parts]);
  }

  private inBlock(statement: Statement, change: Change): Edit {
    const { file } = this;
    const remarkEnd = file.endOfRemark(statement.end);
    if (!file.startsLine(statement.start) || remarkEnd === undefined) {
      const { before, after, instead = [this.print(statement)] } = change;
      const text = [...before, ...instead, ...after].map((line) => line.trimStart()).join(" ");
      const isSpaced = text === "" && file.text[statement.start - 1] === " " && !file.startsLine(statement.start);
      // A label needs a statement after it.
      return { start: statement.start - Number(isSpaced), end: statement.end, text: text || this.filler(statement) };
    }
    const indent = file.indentAt(statement.start);
    const text = this.lines(statement, change, remarkEnd, indent) || this.filler(statement);
    if (text !== "") return { start: statement.start, end: remarkEnd, text };
    const lineStart = file.lineStart(statement.start);
    return {
      start: lineStart - (file.text[lineStart - 2] === "\r" && file.text[lineStart - 1] === "\n" ? 2 : 1),
      end: remarkEnd,
      text,
    };
  }

  private filler(statement: Statement): string {
    const siblings = statement.parent!.children;
    const index = siblings.indexOf(statement);
    const next = siblings.at(index + 1);
    const isNeeded = siblings[index - 1]?.kind === "label" && (!next || isDeclaration(this.file, next));
    return isNeeded ? ";" : "";
  }

  private asBody(statement: Statement, change: Change): Edit {
    const { file } = this;
    const { lineEnd, step, braceOnOwnLine } = file.layout;
    const parent = statement.parent!;
    const header = file.tokens[file.indexAt(statement.start) - 1];
    const outer = file.indentAt(header.text === "else" ? header.start : parent.start);
    const ownLine = file.startsLine(statement.start) && statement.kind !== "block";
    const indent = ownLine ? file.indentAt(statement.start) : outer + step;
    const gap = file.slice({ start: header.end, end: statement.start });
    const remarkEnd = file.endOfRemark(statement.end);
    const takesRemark =
      remarkEnd !== undefined &&
      (parent.end > statement.end || file.slice({ start: statement.end, end: remarkEnd }) === "");
    const inner = this.lines(statement, change, takesRemark ? remarkEnd : statement.end, indent);

    const opening = braceOnOwnLine ? `${gap.trimEnd()}${lineEnd}${outer}{` : ` {${gap.trimEnd()}`;
    const text = `${opening}${inner && lineEnd + indent + inner}${lineEnd}${outer}}`;
    const edit = { start: header.end, end: takesRemark ? remarkEnd : statement.end, text };
    // `else`, or the `while` of a `do`, moves up to the new brace.
    const next = file.tokens[file.indexAt(statement.end)];
    const joins =
      next.start < parent.end && !braceOnOwnLine && file.slice({ start: edit.end, end: next.start }).trim() === "";
    return joins ? { ...edit, end: next.start, text: `${text} ` } : edit;
  }

  /** The changed statement on lines of its own, without the first line's indentation. */
  private lines(statement: Statement, { before, after, instead }: Change, remarkEnd: number, indent: string): string {
    const { file } = this;
    const { lineEnd, step } = file.layout;
    const remark = file.slice({ start: statement.end, end: remarkEnd });
    const expand = (line: string): string => line.replace(/^\t+/, (tabs) => step.repeat(tabs.length));
    const shift = indent.slice(file.indentAt(statement.start).length);
    const core = instead?.map(expand) ?? [this.print(statement).replace(/(?<!\\\r?)\n(?![\r\n#])/g, `\n${shift}`)];
    if (core.length > 0) core[core.length - 1] += remark;
    else if (remark.trim() !== "") core.push(remark.trim());
    return [...before.map(expand), ...core, ...after.map(expand)].join(lineEnd + indent);
  }
}

/** A guess from its first tokens, which errs towards yes. */
function isDeclaration(file: SourceFile, statement: Statement): boolean {
  const [first, second] = file.tokensIn(statement).map(({ text }) => text);
  return (
    statement.kind === "simple" && wordsOf(first).length > 0 && (second === "*" || wordsOf(second ?? "").length > 0)
  );
}
