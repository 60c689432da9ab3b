/** The C names within a subject or a piece of source. */

export const NAME = /[\p{L}_$][\p{L}\p{N}_$]*/gu;

/** A subscript only picks the element, so its names are left out. */
export function namesIn(text: string): string[] {
  const outer = text.replace(/\[[^[\]]*\]/g, "");
  return outer === text ? (text.match(NAME) ?? []) : namesIn(outer);
}

/** The member or variable that a path such as `conn.queue.head` ends in. */
export function lastNameIn(text: string): string {
  return namesIn(text).at(-1) ?? "";
}
