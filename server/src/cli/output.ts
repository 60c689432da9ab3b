/** Standard output and error, from the main thread or from the thread that runs a command. */
import { isAbsolute, relative, sep } from "node:path";
import { isatty } from "node:tty";
import { parentPort, workerData } from "node:worker_threads";

export interface Output {
  stream: "stdout" | "stderr";
  text: string | Uint8Array;
}

export interface Terminal {
  /** Standard output takes colours. */
  colour: boolean;
  /** Standard error is a terminal that can rewrite a line. */
  live: boolean;
}

export function describeTerminal(): Terminal {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const capable = (descriptor: number): boolean => isatty(descriptor) && TERM !== "dumb";
  return { colour: FORCE_COLOR ? FORCE_COLOR !== "0" : !NO_COLOR && capable(1), live: capable(2) };
}

export const terminal: Terminal = parentPort ? workerData : describeTerminal();

const watched = new Set<Output["stream"]>();

/** A reader that stops early, as `head` does, is no failure (Windows calls it EOF). A full disk is. */
function onWriteError(stream: Output["stream"], error: NodeJS.ErrnoException): void {
  if (stream === "stderr" || error.code === "EPIPE" || error.code === "EOF") return;
  warn(`cannot write the output: ${error.message}`);
  process.exitCode = 2;
}

export function write({ stream, text }: Output): void {
  // A thread's own streams would hold text back until the analysis lets its event loop run.
  if (parentPort) return parentPort.postMessage({ stream, text });
  if (!watched.has(stream)) process[stream].on("error", (error) => onWriteError(stream, error));
  watched.add(stream);
  if (process[stream].writable) process[stream].write(text);
}

/** Spells out control and direction characters, so that text from the user's files cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0).toString(16);
    return code.length <= 2 ? `\\x${code.padStart(2, "0")}` : `\\u${code}`;
  });
}

/** Writes to standard output as it is: the caller adds newlines and applies `printable`. */
export function print(text: string): void {
  write({ stream: "stdout", text });
}

/** For text in another encoding than ours, such as a diff of the user's files. */
export function printBytes(bytes: Uint8Array): void {
  write({ stream: "stdout", text: bytes });
}

const ERASE_LINE = "\r\x1b[K";
let statusShown = false;

/** Shows a passing line on a terminal, in place of the one before. Empty text clears it. */
export function showStatus(text: string): void {
  if (text !== "" || statusShown) write({ stream: "stderr", text: ERASE_LINE + text });
  statusShown = text !== "";
}

/** Writes one line to standard error. */
export function warn(message: string, origin = "locksight"): void {
  showStatus("");
  write({ stream: "stderr", text: `${printable(`${origin}: ${message}`)}\n` });
}

/** Relative to the current folder, with forward slashes. */
export function shownPath(file: string): string {
  return isAbsolute(file) ? relative(process.cwd(), file).replaceAll(sep, "/") : file;
}

export function shownPlace({ file, line, column }: { file: string; line: number; column: number }): string {
  return `${shownPath(file)}:${line}:${column}`;
}

const STYLES = { bold: 1, faint: 2, red: 31, green: 32, yellow: 33, blue: 34, cyan: 36 };
export type Style = keyof typeof STYLES;

export function paint(style: Style, text: string): string {
  return terminal.colour ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}
