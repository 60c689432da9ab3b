/**
 * A short way to write what a function does with its arguments: one word for each, in order.
 *
 *   -     nothing                       r, w, rw    its target is read, written, or both
 *   n     bounds the bytes touched      r..., w...  so are the targets of all pointers from here on
 *   f...  a printf format and its tail  =           after a word: the result points into this argument
 *                                       ?           the same, or the result is null
 *
 * Two words `n` bound the bytes by their product. So `memcpy` is "w= r n" and `fread` is "w n n".
 */
import type { Row } from "./operations";

export type Rows = Record<string, Row>;

export function signature(words: string): Row {
  const row: Row = {};
  const bounds: number[] = [];
  for (const [position, word] of words.split(" ").entries()) {
    if (/[=?]$/.test(word)) row.returns = position;
    if (word.endsWith("?")) row.mayReturnNull = true;
    const use = word.replace(/[=?]$/, "");
    if (use === "r" || use === "rw") (row.reads ??= []).push(position);
    if (use === "w" || use === "rw") (row.writes ??= []).push(position);
    if (use === "r..." || use === "f...") row.readsFrom = position;
    if (use === "w...") row.writesFrom = position;
    if (use === "f...") row.format = position;
    if (use === "n") bounds.push(position);
    if (!/^(-|r|w|rw|n|[rwf]\.\.\.)$/.test(use)) throw new Error(`"${word}" is not a word of a signature`);
  }
  if (bounds.length === 1) row.length = bounds[0];
  if (bounds.length === 2) row.elements = [bounds[0], bounds[1]];
  return row;
}

/** Gives one row to each of the names, which are separated by white space. */
export function each(names: string, row: Row): Rows {
  const list = names.trim().split(/\s+/);
  return Object.fromEntries(list.map((name) => [name, row]));
}

/** Rows from a table whose keys are signatures and whose values list the functions that have them. */
export function bySignature(table: Record<string, string>, common: Row = {}): Rows {
  const groups = Object.entries(table).map(([words, names]) => each(names, { ...signature(words), ...common }));
  return Object.assign({}, ...groups);
}
