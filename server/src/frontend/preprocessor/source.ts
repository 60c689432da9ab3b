/** A file's text with line ends unified and splices removed, and the way back to its lines as they stand. */

const SPLICE = /\\[ \t]*\n/g;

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
    let removed = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) {
      let last = end - 1;
      while (text[last] === " " || text[last] === "\t") last--;
      if (text[last] === "\\") removed += end + 1 - last;
      starts.push(end + 1 - removed);
    }
    starts.push(text.length + 2);
    this.text = removed > 0 ? text.replace(SPLICE, "") : text;
    this.lineStarts = Int32Array.from(starts);
  }
}
