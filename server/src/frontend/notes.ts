/** Collects what a unit's reader should be told: each thing once, none about system headers, and not too many. */
import type { Doubt } from "./lower/context";
import type { Unreadable } from "./syntax/token-list";
import type { TopLevel } from "./syntax/top-level";
import type { Gap, Note } from "./tokens";

const MAX_NOTES = 20;
const gap: Gap = { kind: "unread-code" };

export class Notes {
  private readonly byMessage = new Map<string, Note>();

  add(declaration: TopLevel, doubts: Doubt[]): void {
    if (declaration.system) return;
    for (const doubt of doubts) {
      const { message } = doubt;
      if (this.byMessage.has(message)) continue;
      this.byMessage.set(message, { message, range: declaration.rangeOf(doubt), gap });
    }
  }

  addFault(declaration: TopLevel, { message, span }: Unreadable): void {
    const [name] = declaration.declarators;
    const subject = name === undefined ? "this" : `the declaration of '${name}'`;
    this.add(declaration, [{ message: `cannot read ${subject}: ${message}`, first: span.first, last: span.last }]);
  }

  list(): Note[] {
    const notes = [...this.byMessage.values()];
    if (notes.length <= MAX_NOTES + 1) return notes;
    const message = `${notes.length - MAX_NOTES} more names or declarations could not be read`;
    return [...notes.slice(0, MAX_NOTES), { message, range: notes[MAX_NOTES].range, gap }];
  }
}
