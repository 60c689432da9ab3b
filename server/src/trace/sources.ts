/** Decides whether a line that a run named is still that line today, and gives its range and text if so. */
import { createHash } from "node:crypto";
import { readFileSync, type Stats, statSync } from "node:fs";
import type { Range } from "../../../shared/src/findings";

export type TextOf = (file: string) => string | undefined;

/** What is known about the text from which a program was built: its digest, else a time when it already stood. */
export interface Provenance {
  digest?: string;
  time: number;
}

/** Empty if the file is missing. */
export interface CurrentLine {
  at?: Range;
  text?: string;
  /** The file has changed since the run. */
  outdated?: boolean;
}

/** Undefined for anything but a regular file, since a trace may name a pipe or a device. */
export function fileStatus(file: string): Stats | undefined {
  try {
    const status = statSync(file);
    return status.isFile() ? status : undefined;
  } catch {
    return undefined;
  }
}

export function textOnDisk(file: string): string | undefined {
  try {
    return fileStatus(file) && readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}

export function isUnchangedSince(file: string, time: number): boolean {
  return Math.floor(fileStatus(file)?.mtimeMs ?? Infinity) <= time;
}

/** Each line of the range, as `file:line`. */
export function linesOf({ file, line, endLine }: Range): string[] {
  return Array.from({ length: endLine - line + 1 }, (_, index) => `${file}:${line + index}`);
}

function splitLines(text: string): string[] {
  return text.replace(/^\uFEFF/, "").split(/\r\n?|\n/);
}

/** Editors change line ends and byte order marks, which moves no line. */
export function digestOf(text: string): string {
  return createHash("sha256").update(splitLines(text).join("\n")).digest("hex").slice(0, 32);
}

export class Sources {
  /** Files that a run named and that have changed since. Whoever reports them clears this. */
  readonly changed = new Set<string>();
  private readonly files = new Map<string, string[] | "changed" | "missing">();

  constructor(private readonly textOf?: TextOf) {}

  /** Debug information has no reliable columns, so the range is the line's code. */
  lineAt(file: string, line: number, provenance: Provenance): CurrentLine {
    const key = `${provenance.digest ?? provenance.time} ${file}`;
    if (!this.files.has(key)) this.files.set(key, this.read(file, provenance));
    const lines = this.files.get(key)!;
    if (lines === "changed") {
      this.changed.add(file);
      return { outdated: true };
    }
    if (lines === "missing" || line < 1 || line > lines.length) return {};

    const text = lines[line - 1].replace(/\/[/*].*/, (comment) => (/\*\/\s*\S/.test(comment) ? comment : "")).trimEnd();
    const column = text.length - text.trimStart().length + 1;
    return { at: { file, line, column, endLine: line, endColumn: Math.max(text.length, column) + 1 }, text };
  }

  private read(file: string, { digest, time }: Provenance): string[] | "changed" | "missing" {
    const saved = textOnDisk(file);
    if (saved === undefined) return "missing";
    const text = this.textOf?.(file) ?? saved;
    const expected = digest ?? (isUnchangedSince(file, time) ? digestOf(saved) : undefined);
    return digestOf(text) === expected ? splitLines(text) : "changed";
  }
}
