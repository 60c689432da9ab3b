/**
 * V8's `flatMap` and `flat` call into its runtime for each item, and are twenty times slower than a loop. The engine
 * uses them everywhere, so each thread that analyses puts plain loops in their places.
 */

const nativeFlat = Array.prototype.flat;

function flatMap<Item>(
  this: Item[],
  map: (item: Item, index: number, all: Item[]) => unknown,
  self?: unknown,
): unknown[] {
  const results: unknown[] = [];
  for (let index = 0, { length } = this; index < length; index++) {
    const item = this[index];
    if (item !== undefined || index in this) addFlat(results, map.call(self, item, index, this));
  }
  return trimmed(results);
}

function flat(this: unknown[], depth = 1): unknown[] {
  if (depth !== 1) return nativeFlat.call(this, depth);
  const results: unknown[] = [];
  for (let index = 0; index < this.length; index++) {
    if (this[index] !== undefined || index in this) addFlat(results, this[index]);
  }
  return trimmed(results);
}

/** Holes are left out. */
function addFlat(results: unknown[], value: unknown): void {
  if (!Array.isArray(value)) return void results.push(value);
  for (let index = 0; index < value.length; index++) {
    if (value[index] !== undefined || index in value) results.push(value[index]);
  }
}

/** An array that has grown keeps room for 16 more, and many results are kept. */
function trimmed(items: unknown[]): unknown[] {
  return items.length > 0 && items.length < 16 ? items.slice() : items;
}

/** Only for threads that are Locksight's own, and not for an editor's. */
export function installQuickBuiltins(): void {
  Object.defineProperties(Array.prototype, { flatMap: { value: flatMap }, flat: { value: flat } });
}
