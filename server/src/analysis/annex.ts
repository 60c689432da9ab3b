/**
 * A weak map that keeps each value on its key. The analysis notes results on millions of short-lived objects, and V8's
 * own weak maps then cost more than the work that they save, both to fill and to collect.
 */
import type { Table } from "../../../shared/src/collections";

interface Entry {
  annex: unknown;
  value: unknown;
  next: Entry | undefined;
}

/** A constructor that returns another object has its subclass's fields added to that object. */
const Adopter = function (object: object): object {
  return object;
} as unknown as new (object: object) => object;

/** The field is private, so copies, comparisons and JSON do not see it. */
class Annexed extends Adopter {
  #entries: Entry | undefined;

  static entriesOf(key: object): Entry | undefined {
    return #entries in key ? key.#entries : undefined;
  }

  static add(key: object, annex: unknown, value: unknown): void {
    const annexed = #entries in key ? key : new Annexed(key);
    annexed.#entries = { annex, value, next: annexed.#entries };
  }
}

/** A value lives as long as its key, so an annex should last as long as its keys do. */
export class Annex<K extends object, V> implements Table<K, V> {
  get(key: K): V | undefined {
    return this.entryOf(key)?.value as V | undefined;
  }

  set(key: K, value: V): void {
    const entry = this.entryOf(key);
    if (entry) entry.value = value;
    else Annexed.add(key, this, value);
  }

  private entryOf(key: K): Entry | undefined {
    let entry = Annexed.entriesOf(key);
    while (entry && entry.annex !== this) entry = entry.next;
    return entry;
  }
}
