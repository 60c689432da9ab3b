/**
 * What a later stage works out about an activation, a context or a reference is kept on that object. There are so many
 * of them that weak maps would cost more than the work that they save, both to look up and to collect.
 */
import type { Table } from "../../../shared/src/collections";

export interface Annexed {
  /** By the number of an `Annex`. */
  annexes: unknown[] | undefined;
}

let count = 0;

/** Serves as a weak map. Each takes a place in every key, so they are made only when a module is loaded. */
export class Annex<K extends Annexed, V> implements Table<K, V> {
  private readonly number = count++;

  get(key: K): V | undefined {
    return key.annexes?.[this.number] as V | undefined;
  }

  set(key: K, value: V): void {
    (key.annexes ??= new Array<unknown>(count))[this.number] = value;
  }
}
