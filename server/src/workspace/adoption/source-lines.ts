/** The source text at a finding's sites, as baselines hold it. */
import type { Range } from "../../../../shared/src/findings";
import { obtain } from "../../../../shared/src/collections";

const LONGEST_LINE = 200;
const COMMENT = /\/\/.*|\/\*.*?(?:\*\/|$)/g;

export class SourceLines {
  private readonly files = new Map<string, string[]>();

  constructor(private readonly textOf: (file: string) => string | undefined) {}

  /** The range's first line, whatever its indentation and comments. */
  lineAt(range: Range): string {
    return this.rawLine(range).trim().slice(0, LONGEST_LINE).replace(COMMENT, " ").replace(/\s+/g, " ").trim();
  }

  /** The range's own text, up to the end of its first line. */
  textAt(range: Range): string {
    return this.rawLine(range).slice(range.column - 1, range.endLine === range.line ? range.endColumn - 1 : undefined);
  }

  private rawLine({ file, line }: Range): string {
    return obtain(this.files, file, () => this.textOf(file)?.split(/\r\n?|\n/) ?? [])[line - 1] ?? "";
  }
}
