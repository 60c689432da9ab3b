/** A file's text with line ends unified and splices removed, and the way back to its lines as they stand. */

const TAB = 9;
const SPACE = 32;
const BACKSLASH = 92;

export class Source {
  readonly text: string;
  /** The offset in `text` at which each line of the file starts, then one past every offset. */
  readonly lineStarts: Int32Array;

  constructor(
    readonly path: string,
    saved: string,
  ) {
    let text = saved.startsWith("\ufeff") ? saved.slice(1) : saved;
    if (text.includes("\r")) text = text.replace(/\r\n?/g, "\n");

    const starts = [0];
    const kept: string[] = [];
    let keptUpTo = 0;
    let removed = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) {
      const splice = spliceBefore(text, end);
      if (splice >= 0) {
        kept.push(text.slice(keptUpTo, splice));
        keptUpTo = end + 1;
        removed += end + 1 - splice;
      }
      starts.push(end + 1 - removed);
    }
    starts.push(text.length + 2);
    this.text = removed > 0 ? [...kept, text.slice(keptUpTo)].join("") : text;
    this.lineStarts = new Int32Array(starts);
  }
}

/** The offset of the backslash that continues the line, or -1. As in gcc, blanks may follow it. */
function spliceBefore(text: string, lineEnd: number): number {
  for (let at = lineEnd - 1; at >= 0; at--) {
    const code = text.charCodeAt(at);
    if (code === BACKSLASH) return at;
    if (code !== SPACE && code !== TAB) break;
  }
  return -1;
}
