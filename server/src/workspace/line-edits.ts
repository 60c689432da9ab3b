/** The parts in which two texts differ, as edits of the first. */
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

interface Hunk extends TextEdit {
  oldText: string;
}

const START: Position = { line: 0, character: 0 };

/** Each with its line end. */
export function linesOf(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
}

/** Replaces whole lines. */
export function lineEdits(before: string, after: string): TextEdit[] {
  return hunksOf(linesOf(before), linesOf(after), START).map(editOf);
}

/** Replaces only the words that differ, so that most fixes merely insert. */
export function wordEdits(before: string, after: string): TextEdit[] {
  return hunksOf(linesOf(before), linesOf(after), START)
    .flatMap(({ oldText, newText, range }) => hunksOf(wordsOf(oldText), wordsOf(newText), range.start))
    .map(editOf);
}

function editOf({ range, newText }: Hunk): TextEdit {
  return { range, newText };
}

/** Any other character is a word by itself. Neither a line end nor a surrogate pair is cut. */
function wordsOf(text: string): string[] {
  return text.match(/\r\n|\w+|./gsu) ?? [];
}

function hunksOf(before: string[], after: string[], start: Position): Hunk[] {
  const hunks: Hunk[] = [];
  let position = start;
  let open: Hunk | undefined;
  for (const { added, removed, value } of diffArrays(before, after)) {
    if (!added && !removed) open = undefined;
    else if (!open) hunks.push((open = { range: { start: position, end: position }, oldText: "", newText: "" }));
    if (added) open!.newText += value.join("");
    else position = value.reduce(positionAfter, position);
    if (removed) {
      open!.oldText += value.join("");
      open!.range.end = position;
    }
  }
  return hunks;
}

function positionAfter({ line, character }: Position, part: string): Position {
  return /[\r\n]$/.test(part) ? { line: line + 1, character: 0 } : { line, character: character + part.length };
}
