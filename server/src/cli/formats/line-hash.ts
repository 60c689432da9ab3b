/**
 * The fingerprint by which GitHub recognises an alert. It is the value that GitHub's upload action would add, so that
 * alerts stay the same however they are uploaded: a polynomial hash of the 100 characters from the start of the line,
 * without blanks, and a number to tell it from equal ones earlier in the file.
 */

const LENGTH = 100;
const BASE = 37n;
const END_OF_FILE = "\uffff";

function hashOf(window: string): string {
  let hash = 0n;
  for (let at = 0; at < LENGTH; at++) hash = BigInt.asUintN(64, hash * BASE + BigInt(window.charCodeAt(at) || 0));
  return hash.toString(16);
}

export class LineHashes {
  /** One for each line. */
  private readonly windows: string[] = [];

  constructor(text: string) {
    const dense = text.replace(/\r\n?/g, "\n").replace(/[ \t]/g, "") + END_OF_FILE;
    let start = 0;
    for (const line of dense.split("\n")) {
      this.windows.push(dense.slice(start, start + LENGTH));
      start += line.length + 1;
    }
  }

  of(line: number): string | undefined {
    const window: string | undefined = this.windows[line - 1];
    if (window === undefined) return undefined;
    return `${hashOf(window)}:${this.windows.slice(0, line).filter((other) => other === window).length}`;
  }
}
