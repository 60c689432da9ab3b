/** Writes the files of a fix: all of them or none, each in the encoding that it had. */
import { readFileSync } from "node:fs";
import { InputError } from "./inputs/input-error";
import { decodeSource, encodeSource } from "./inputs/source-text";
import { CHANGED, Replacement } from "./replacement";

export interface FileChange {
  file: string;
  /** The text that the fix was drafted from. */
  before: string;
  after: string;
}

export interface EncodedChange {
  file: string;
  before: Buffer;
  after: Buffer;
}

/** Throws `InputError` if the file is no longer what it was. */
export function encodeChange({ file, before, after }: FileChange): EncodedChange {
  try {
    const bytes = readFileSync(file);
    const { text, encoding } = decodeSource(bytes);
    if (text !== before) throw new Error(CHANGED);
    return { file, before: bytes, after: encodeSource(after, encoding) };
  } catch (error) {
    throw new InputError(`cannot change ${file}: ${(error as Error).message}`);
  }
}

/** No file is touched before every new text, and a copy of every old one, is on the disk. Throws `InputError`. */
export function writeChanges(changes: FileChange[]): void {
  const replacements = changes.map(encodeChange).map(({ file, before, after }) => new Replacement(file, before, after));
  let current = replacements[0];
  try {
    for (current of replacements) current.prepare();
    for (current of replacements) current.commit();
  } catch (error) {
    const damage = replacements.flatMap((replacement) => replacement.undo() ?? []);
    const state = damage.join("; ") || "no file of this fix was changed";
    throw new InputError(`cannot write ${current.file}: ${(error as Error).message}; ${state}`);
  } finally {
    for (const replacement of replacements) replacement.cleanUp();
  }
}
