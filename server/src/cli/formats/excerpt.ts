/** Shows a line of source with a range of it underlined. */
import type { Range } from "../../../../shared/src/findings";
import { printable } from "../output";

export interface Excerpt {
  line: string;
  /** In terminal cells. */
  indent: number;
  width: number;
}

/** The most code units shown on either side of a range's start. */
const REACH = 100;
const TAB_WIDTH = 4;
const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\u3000-\u303f\uff01-\uff60]/u;

function cellsOf(text: string): number {
  let cells = 0;
  for (const character of text) cells += WIDE.test(character) ? 2 : /\p{Mn}/u.test(character) ? 0 : 1;
  return cells;
}

function visible(text: string): string {
  return printable(text.replaceAll("\t", " ".repeat(TAB_WIDTH)).replace(/[\f\v]/g, " "));
}

export function excerptOf(source: string, range: Range): Excerpt {
  const start = range.column - 1;
  const end = range.endLine === range.line ? range.endColumn - 1 : source.length;
  const [from, to] = [Math.max(0, start - REACH), start + REACH];
  const before = (from > 0 ? "..." : "") + visible(source.slice(from, start));
  const marked = visible(source.slice(start, Math.min(end, to)));
  const line = before + visible(source.slice(start, to)) + (to < source.length ? "..." : "");
  return { line: line.trimEnd(), indent: cellsOf(before), width: Math.max(1, cellsOf(marked.trimEnd())) };
}
