/** The lines in which two texts differ, as edits of the first. */
import { diffArrays } from "diff";

/** Counted from 0, as editors do. */
interface Position {
  line: number;
  character: number;
}

export interface TextEdit {
  range: { start: Position; end: Position };
  newText: string;
}

/** Each with its line end. */
export function linesOf(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
}

export function lineEdits(before: string, after: string): TextEdit[] {
  const lines = linesOf(before);
  const last = lines.at(-1) ?? "\n";
  const startOf = (line: number): Position =>
    line === lines.length && !/[\r\n]$/.test(last)
      ? { line: line - 1, character: last.length }
      : { line, character: 0 };
  const edits: TextEdit[] = [];
  let line = 0;
  let open: TextEdit | undefined;
  for (const { added, removed, value } of diffArrays(lines, linesOf(after))) {
    if (!added && !removed) open = undefined;
    else if (!open) edits.push((open = { range: { start: startOf(line), end: startOf(line) }, newText: "" }));
    if (added) open!.newText += value.join("");
    else line += value.length;
    if (removed) open!.range.end = startOf(line);
  }
  return edits;
}
