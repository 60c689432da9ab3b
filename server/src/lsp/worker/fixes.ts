/** The analysis thread's side of quick fixes: a verified draft becomes the few words in which it differs. */
import { basename } from "node:path";
import type { FixKind } from "../../fixes/catalogue";
import type { Verified } from "../../workspace/fixing";
import type { FileChange } from "../../workspace/fixing-files";
import { readSource } from "../../workspace/inputs/source-text";
import { type TextEdit, wordEdits } from "../../workspace/line-edits";

export interface FileEdits extends FileChange {
  edits: TextEdit[];
}

export interface FixEdits {
  kind: FixKind;
  title: string;
  files: FileEdits[];
}

/** `open` has the documents of every project. A string says why there are no edits. */
export function editsOf(verified: Verified, open: Map<string, string>): FixEdits | string {
  if ("refusal" in verified) return verified.refusal;
  for (const { file, before } of verified.changes) {
    if ((open.get(file) ?? readSource(file)?.text) === before) continue;
    return open.has(file)
      ? `the open ${basename(file)} is not the text that was checked; save it first`
      : `${basename(file)} has changed on the disk since it was checked`;
  }
  const files = verified.changes.map((change) => ({ ...change, edits: wordEdits(change.before, change.after) }));
  return { kind: verified.kind, title: verified.title, files };
}
