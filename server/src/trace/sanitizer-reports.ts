/** Cuts ThreadSanitizer's reports out of a log, in which a test runner may have put a prefix before each line. */
import { stripVTControlCharacters } from "node:util";

const WARNING = "WARNING: ThreadSanitizer: ";
const END = /^\s*(={18}|SUMMARY: )/;
const LONGEST_PREFIX = 500;
/** Other tests' lines may lie between those of a report. */
const MOST_ROWS = 2000;

const TIMES = /\d+(?:[-:.,/T]\d+)+/;
const NUMBERS = /\d+/;

/** Matches a prefix like this one, in which the `varying` parts and the padding may differ. */
function patternOf(prefix: string, varying: RegExp): RegExp {
  const literal = (text: string): string => text.replace(/[^\w\s]/g, "\\$&").replace(/\s+/g, "\\s*");
  const parts = prefix.trim().split(varying).map(literal);
  return new RegExp(`^\\s*${parts.join(`\\s*${varying.source}`)}`);
}

function bodyOf(rows: string[], prefix?: RegExp): string[] {
  const body: string[] = [];
  for (const row of rows) {
    if (prefix && !prefix.test(row)) continue;
    const text = prefix ? row.replace(prefix, "") : row;
    if (END.test(text) || text.includes(WARNING)) break;
    body.push(text);
  }
  return body;
}

/** Each report as its title, such as "data race (pid=7)", and then its lines. */
export function reportsIn(log: string): string[][] {
  const rows = stripVTControlCharacters(log).split(/\r?\n/);
  return rows.flatMap((row, index) => {
    const start = row.indexOf(WARNING);
    if (start < 0) return [];
    const prefix = start <= LONGEST_PREFIX ? row.slice(0, start) : "";
    const rest = rows.slice(index + 1, index + MOST_ROWS);
    // A number tells tests apart if it stays the same. What looks like a prefix may also be the program's last words.
    const readings = prefix.trim() ? [patternOf(prefix, TIMES), patternOf(prefix, NUMBERS), undefined] : [undefined];
    const body = readings.map((pattern) => bodyOf(rest, pattern)).find((lines) => lines.length > 0) ?? [];
    return [[row.slice(start + WARNING.length), ...body]];
  });
}
