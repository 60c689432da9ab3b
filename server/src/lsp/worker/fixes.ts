/** The analysis thread's side of quick fixes: a verified draft becomes the few lines in which it differs. */
import { basename } from "node:path";
import type { Verified } from "../../workspace/fixing";
import { readSource } from "../../workspace/inputs/source-text";
import { lineEdits, type TextEdit } from "../../workspace/line-edits";

export interface FileEdits {
  file: string;
  edits: TextEdit[];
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
