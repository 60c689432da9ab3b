/** Hashes of names, by which ties are broken. */
import { hashOfText } from "../../../shared/src/collections";

/** From the "@" of a symbol with internal linkage to the name of its file. */
const FOLDER = /@[^@]*[\\/]/g;

/** Folders are left out, so that a tree has the same findings wherever it is checked out. */
export function hashOfName(name: string): number {
  return hashOfText(name.replace(FOLDER, "@"));
}
