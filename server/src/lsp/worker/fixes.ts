/** The analysis thread's side of quick fixes: a verified draft becomes the few words in which it differs. */
import { basename } from "node:path";
import type { Verified } from "../../workspace/fixing";
import { readSource } from "../../workspace/inputs/source-text";
import { type TextEdit, wordEdits } from "../../workspace/line-edits";

export interface FileEdits {
  file: string;
  edits: TextEdit[];
}

/** `open` has the documents of every project. A string says why there are no edits. */
export function editsOf(verified: Verified, open: Map<string, string>): FileEdits[] | string {
  if ("refusal" in verified) return verified.refusal;
  for (const { file, before } of verified.changes) {
    if ((open.get(file) ?? readSource(file)?.text) === before) continue;
    return open.has(file)
      ? `the open ${basename(file)} is not the text that was checked; save it first`
      : `${basename(file)} has changed on the disk since it was checked`;
  }
  return verified.changes.map(({ file, before, after }) => ({ file, edits: wordEdits(before, after) }));
}
