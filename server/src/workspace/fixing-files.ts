/** Writes the files of a fix: all of them or none, each in the encoding that it had. */
import { accessSync, constants, writeFileSync } from "node:fs";
import { readFileSync } from "node:fs";
import { InputError } from "./inputs/input-error";
import { decodeSource, encodeSource } from "./inputs/source-text";

export interface FileChange {
  file: string;
  /** The text that the fix was made for. */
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
    if (text !== before) throw new Error("it has changed since it was checked");
    return { file, before: bytes, after: encodeSource(after, encoding) };
  } catch (error) {
    throw new InputError(`cannot change ${file}: ${(error as Error).message}`);
  }
}

/** Files are written in place, which keeps their links, owners and modes. Throws `InputError`. */
export function writeChanges(changes: FileChange[]): void {
  const encoded = changes.map(encodeChange);
  const touched: EncodedChange[] = [];
  let current = "";
  try {
    for (const { file } of encoded) accessSync((current = file), constants.W_OK);
    for (const change of encoded) {
      touched.push(change);
      writeFileSync((current = change.file), change.after);
    }
  } catch (error) {
    const lost = touched.filter(({ file, before }) => !restore(file, before)).map(({ file }) => file);
    const state = lost.length > 0 ? `${lost.join(" and ")} could not be restored` : "no file of this fix was changed";
    throw new InputError(`cannot write ${current}: ${(error as Error).message}; ${state}`);
  }
}

function restore(file: string, bytes: Buffer): boolean {
  try {
    if (!readFileSync(file).equals(bytes)) writeFileSync(file, bytes);
    return true;
  } catch {
    return false;
  }
}
