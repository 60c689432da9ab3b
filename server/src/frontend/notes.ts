/** Collects what a unit's reader should be told: each thing once, none about system headers, and not too many. */
import type { Doubt } from "./lower/context";
import type { Flaw } from "./syntax/repairs";
import type { Unreadable } from "./syntax/token-list";
import type { TopLevel } from "./syntax/top-level";
import type { Gap, Note } from "./tokens";

const MAX_NOTES = 20;
const gap: Gap = { kind: "unread-code" };

export class Notes {
  private readonly byMessage = new Map<string, Note>();
  private readonly flaws: Note[] = [];

  /** Every broken statement is listed, since each is marked in an editor. */
  addFlaws(declaration: TopLevel, flaws: Flaw[]): void {
    for (const flaw of declaration.system ? [] : flaws) {
      this.flaws.push({ message: flaw.message, range: declaration.rangeOf(flaw), gap: { ...gap, statement: true } });
    }
  }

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
    return [...this.flaws, ...this.firstDoubts()];
  }

  private firstDoubts(): Note[] {
    const notes = [...this.byMessage.values()];
    if (notes.length <= MAX_NOTES + 1) return notes;
    const message = `${notes.length - MAX_NOTES} more names or declarations could not be read`;
    return [...notes.slice(0, MAX_NOTES), { message, range: notes[MAX_NOTES].range, gap }];
  }
}
