/** Preprocesses texts that lie in memory, in a folder called /p. */
import { emptyFlags, Preprocessor } from "../../server/src/frontend/preprocessor/preprocessor";
import { tokensOf } from "./gcc";

export class MemoryProject {
  readonly texts = new Map<string, string>();
  readonly preprocessor = new Preprocessor({ read: (path) => this.texts.get(path) });

  constructor(files: Record<string, string>) {
    for (const [name, text] of Object.entries(files)) this.write(name, text);
  }

  write(name: string, text: string | undefined) {
    if (text === undefined) this.texts.delete(`/p/${name}`);
    else this.texts.set(`/p/${name}`, text);
    this.preprocessor.forget(`/p/${name}`);
  }

  run(name = "main.c", flags = {}) {
    return this.preprocessor.run(`/p/${name}`, { ...emptyFlags(), ...flags });
  }

  /** What a preprocessor without a past makes of the same texts. */
  runAfresh(name = "main.c", flags = {}) {
    return new Preprocessor({ read: (path) => this.texts.get(path) }).run(`/p/${name}`, { ...emptyFlags(), ...flags });
  }
}

export function preprocess(files: string | Record<string, string>, flags = {}) {
  const unit = new MemoryProject(typeof files === "string" ? { "main.c": files } : files).run("main.c", flags);
  const notes = unit.notes.map(({ message, range }) => `${range?.line}: ${message}`);
  return { unit, text: tokensOf(unit).join(" "), notes };
}

/** A seeded source of choices. */
export class Random {
  constructor(private state: number) {}

  below(bound: number): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % bound;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** Between `least` and `most` things that `make` makes. */
  several<Item>(least: number, most: number, make: (index: number) => Item): Item[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }
}
