/** Writes changed statements back as text, with the indentation, braces and line ends of the place where they land. */
import { refuse } from "../refusal";
import type { Statement } from "./function-source";
import { contains, type Extent, type SourceFile } from "./source-file";
import { startsDeclaration } from "./statements";

/** Each leading tab stands for one level of indentation. */
export type Lines = string[];

export interface Edit extends Extent {
  text: string;
}

export interface Change {
  before: Lines;
  after: Lines;
  /** Takes the place of the statement. */
  instead?: Lines;
}

/** The text of the extent after those of the edits that lie within it. */
export function applyEdits(file: SourceFile, extent: Extent, edits: Edit[]): string {
  const inOrder = edits.filter((edit) => contains(extent, edit)).sort((a, b) => a.start - b.start || a.end - b.end);
  let text = "";
  let done = extent.start;
  for (const edit of inOrder) {
    if (edit.start < done) refuse("two parts of the edit overlap");
    text += file.text.slice(done, edit.start) + edit.text;
    done = edit.end;
  }
  return text + file.text.slice(done, extent.end);
}

export class Printer {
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
    return applyEdits(this.file, statement, [...own, ...parts]);
  }

  private inBlock(statement: Statement, change: Change): Edit {
    const { file } = this;
    const remarkEnd = file.endOfRemark(statement.end);
    if (!file.startsLine(statement.start) || remarkEnd === undefined) {
      const { before, after, instead = [this.print(statement)] } = change;
      const text = [...before, ...instead, ...after].map((line) => line.trimStart()).join(" ");
      const isSpaced = text === "" && file.text[statement.start - 1] === " " && !file.startsLine(statement.start);
      return { start: statement.start - Number(isSpaced), end: statement.end, text: text || this.filler(statement) };
    }
    const indent = file.indentAt(statement.start);
    const text = this.lines(statement, change, remarkEnd, indent) || this.filler(statement);
    if (text !== "") return { start: statement.start, end: remarkEnd, text };
    const lineStart = file.lineStart(statement.start);
    const lineEndLength = file.text.endsWith("\r\n", lineStart) ? 2 : 1;
    return { start: lineStart - lineEndLength, end: remarkEnd, text };
  }

  /** What stands in for a removed statement: a label needs a statement after it. */
  private filler(statement: Statement): string {
    const siblings = statement.parent!.children;
    const index = siblings.indexOf(statement);
    const next = siblings.at(index + 1);
    const canBeLabelled = next && !(next.kind === "simple" && startsDeclaration(this.file, next));
    return siblings[index - 1]?.kind === "label" && !canBeLabelled ? ";" : "";
  }

  /** The body of an `if` or a loop gets braces when it changes. */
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
