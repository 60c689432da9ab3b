/** Converts between the engine's ranges and the protocol's, and moves ranges along with edited text. */
import type * as lsp from "vscode-languageserver/node";
import type { Range } from "../../../shared/src/findings";

/** The text from `start` to `end` was replaced by text that now ends at `newEnd`. */
export interface Move {
  start: lsp.Position;
  end: lsp.Position;
  newEnd: lsp.Position;
}

export function protocolRange({ line, column, endLine, endColumn }: Range): lsp.Range {
  return { start: { line: line - 1, character: column - 1 }, end: { line: endLine - 1, character: endColumn - 1 } };
}

export function compare(a: lsp.Position, b: lsp.Position): number {
  return a.line - b.line || a.character - b.character;
}

/** Ranges that only touch count too, since a cursor stands between characters. */
export function meet(a: lsp.Range, b: lsp.Range): boolean {
  return compare(a.start, b.end) <= 0 && compare(b.start, a.end) <= 0;
}

/** Changes `range` in place. Returns false when all of its text is gone. */
export function moveRange(range: Range, move: Move): boolean {
  if (range.endLine - 1 < move.start.line) return true;
  const { start, end } = protocolRange(range);
  if (compare(end, move.start) <= 0) return true;
  const startSurvives = compare(start, move.start) < 0 || compare(start, move.end) >= 0;
  const endSurvives = compare(end, move.end) > 0;

  let newStart = start;
  if (compare(start, move.end) >= 0) newStart = shifted(start, move);
  else if (!startSurvives) newStart = move.start;
  const newEnd = endSurvives ? shifted(end, move) : move.newEnd;
  range.line = newStart.line + 1;
  range.column = newStart.character + 1;
  range.endLine = newEnd.line + 1;
  range.endColumn = newEnd.character + 1;
  return startSurvives || endSurvives;
}

/** For a position at or after the end of the replaced text. */
function shifted({ line, character }: lsp.Position, { end, newEnd }: Move): lsp.Position {
  if (line > end.line) return { line: line + newEnd.line - end.line, character };
  return { line: newEnd.line, character: newEnd.character + character - end.character };
}

/** Every range anywhere in `value`, once each. */
export function rangesIn(value: unknown, found = new Set<Range>()): Set<Range> {
  if (typeof value !== "object" || value === null || found.has(value as Range)) return found;
  if ("file" in value && "endLine" in value) found.add(value as Range);
  for (const part of Object.values(value)) if (typeof part === "object") rangesIn(part, found);
  return found;
}
