/** The analysis thread's side of quick fixes: a verified draft becomes the few lines in which it differs. */
import { basename } from "node:path";
import { diffArrays } from "diff";
import type { Position, TextEdit } from "vscode-languageserver/node";
import type { Verified } from "../../workspace/fixing";
import { readSource } from "../../workspace/inputs/source-text";

export interface FileEdits {
  file: string;
  edits: TextEdit[];
}

function linesOf(text: string): string[] {
  return text.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
}

export function lineEdits(before: string, after: string): TextEdit[] {
  const lines = linesOf(before);
  const last = lines.at(-1) ?? "\n";
  const startOf = (line: number): Position =>
    line === lines.length && !/[\r\n]$/.test(last)
      ? { line: line - 1, character: last.length }
      : { line, character: 0 };
  const edits: TextEdit[] = [];
  let line = 0;
  let open: TextEdit | undefined;
  for (const { added, removed, value } of diffArrays(lines, linesOf(after))) {
    if (!added && !removed) open = undefined;
    else if (!open) edits.push((open = { range: { start: startOf(line), end: startOf(line) }, newText: "" }));
    if (added) open!.newText += value.join("");
    else line += value.length;
    if (removed) open!.range.end = startOf(line);
  }
  return edits;
}

/** A string says why there are none. */
export function editsOf(
  verified: Verified,
  textOf: (file: string) => string | undefined,
  isOpen: (file: string) => boolean,
): FileEdits[] | string {
  if ("refusal" in verified) return verified.refusal;
  // The editor may not have told of a change on the disk yet.
  const changed = [...verified.texts.keys()].find((file) => !isOpen(file) && readSource(file)?.text !== textOf(file));
  if (changed) return `${basename(changed)} has changed on the disk since it was checked`;
  return [...verified.texts].map(([file, text]) => ({ file, edits: lineEdits(textOf(file)!, text) }));
}
