/** The words that a build's variables may hold, on any path through its files. */
import { obtain } from "../../../../../shared/src/collections";

/** `$(name)`, `${name}`, `@name@` and `$name`. */
const REFERENCE = /\$[({]([\w.-]+)[)}]|@(\w+)@|\$(\w+)/g;

export function wordsOf(text: string): string[] {
  return text.split(/[\s,;'"[\]]+/).filter(Boolean);
}

function referencesIn(word: string): string[] {
  // Meson names a variable with no mark.
  if (/^\w+$/.test(word)) return [word];
  return [...word.matchAll(REFERENCE)].map(([, ...names]) => names.find(Boolean)!);
}

export class Variables {
  private readonly words = new Map<string, Set<string>>();

  add(name: string, value: string): void {
    const words = obtain(this.words, name, () => new Set());
    for (const word of wordsOf(value)) words.add(word);
  }

  /** The variables that the text names, directly or through others. */
  reachedFrom(text: string): Set<string> {
    const reached = new Set(wordsOf(text).flatMap(referencesIn));
    for (const name of reached) {
      for (const word of this.words.get(name) ?? []) for (const other of referencesIn(word)) reached.add(other);
    }
    return reached;
  }

  /** The text's own words, and those of the variables that it reaches. */
  expand(text: string): string[] {
    return [...wordsOf(text), ...[...this.reachedFrom(text)].flatMap((name) => [...(this.words.get(name) ?? [])])];
  }
}
