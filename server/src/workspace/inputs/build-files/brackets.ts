/** Finds the pieces of a build file's text that brackets and quotes hold together. */

export interface Punctuation {
  openers: string;
  closers: string;
  quotes: string;
}

export const PLAIN: Punctuation = { openers: "([{", closers: ")]}", quotes: "\"'" };

/** Visits each offset from `start` on that is outside all brackets and quotes, until `visit` returns true. */
function scan(text: string, start: number, marks: Punctuation, visit: (at: number) => boolean): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (depth === 0 && visit(at)) return at;
    if (marks.quotes.includes(character)) at = endOfQuote(text, at);
    else if (marks.openers.includes(character)) depth++;
    else if (marks.closers.includes(character) && depth > 0) depth--;
  }
  return text.length;
}

/** A quote that is not closed on its line is only an apostrophe. */
function endOfQuote(text: string, open: number): number {
  for (let at = open + 1; at < text.length && text[at] !== "\n"; at++) {
    if (text[at] === "\\") at++;
    else if (text[at] === text[open]) return at;
  }
  return open;
}

/** The offset of the parenthesis that closes the one at `open`, or the end of the text. */
export function closerOf(text: string, open: number, marks = PLAIN): number {
  return scan(text, open + 1, marks, (at) => text[at] === ")");
}

export function splitOutside(text: string, separator: string, marks = PLAIN): string[] {
  const parts: string[] = [];
  let start = 0;
  scan(text, 0, marks, (at) => {
    if (at >= start && text.startsWith(separator, at)) {
      parts.push(text.slice(start, at));
      start = at + separator.length;
    }
    return false;
  });
  return [...parts, text.slice(start)];
}

/** Removes what follows a `#` outside quotes. */
export function withoutComments(text: string): string {
  return text.replace(/"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\\.|(#.*)/g, (all, comment?: string) => (comment ? "" : all));
}
