/** Lets the language server learn which parts of the disk its results rest on, whichever stage looked at them. */

/** A file's bytes; whether a path is a file, a folder or nothing; a folder's sources; or its names that match. */
export type Lookup = "content" | "kind" | "entries" | RegExp;
export type LookupListener = (lookup: Lookup, path: string) => void;

let listener: LookupListener | undefined;

/** Hears of the lookups on this thread, each just before it is made. */
export function listenToLookups(newListener: LookupListener): void {
  listener = newListener;
}

export function announceLookup(lookup: Lookup, path: string): void {
  listener?.(lookup, path);
}
