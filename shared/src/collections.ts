/** Small helpers over maps and arrays. */

export interface Table<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** The value under `key`, which `make` supplies the first time. */
export function obtain<K, V>(table: Table<K, V>, key: K, make: () => NoInfer<V>): V {
  let value = table.get(key);
  if (value === undefined) {
    value = make();
    table.set(key, value);
  }
  return value;
}

export function append<K, V>(table: Table<K, V[]>, key: K, value: V): void {
  const list = table.get(key);
  if (list) list.push(value);
  else table.set(key, [value]);
}

export function groupBy<K, V>(values: Iterable<V>, keyOf: (value: V) => K): Map<K, V[]> {
  const groups = new Map<K, V[]>();
  for (const value of values) append(groups, keyOf(value), value);
  return groups;
}

export function unique<V>(values: Iterable<V>): V[] {
  return [...new Set(values)];
}

/** The first value of each key. */
export function uniqueBy<V>(values: Iterable<V>, keyOf: (value: V) => unknown): V[] {
  const firsts = new Map<unknown, V>();
  for (const value of values) {
    const key = keyOf(value);
    if (!firsts.has(key)) firsts.set(key, value);
  }
  return [...firsts.values()];
}

export function sameItems<V>(a: readonly V[], b: readonly V[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

export function sameMembers<V>(a: ReadonlySet<V>, b: ReadonlySet<V>): boolean {
  return a.size === b.size && [...a].every((member) => b.has(member));
}

/** Compares two lists item by item. */
export function sameBy<V>(same: (a: V, b: V) => boolean): (a: readonly V[], b: readonly V[]) => boolean {
  return (a, b) => a.length === b.length && a.every((item, index) => same(item, b[index]));
}

/** The same order in every locale. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

/** Strongly connected components, each after those that it reaches. Tarjan's algorithm, without recursion. */
export function components<N>(nodes: Iterable<N>, successorsOf: (node: N) => readonly N[]): N[][] {
  const FINISHED = Infinity;
  const numbers = new Map<N, number>();
  const pending: N[] = [];
  const found: N[][] = [];
  const stack: { node: N; successors: readonly N[]; next: number; number: number; low: number }[] = [];
  const enter = (node: N): void => {
    stack.push({ node, successors: successorsOf(node), next: 0, number: numbers.size, low: numbers.size });
    numbers.set(node, numbers.size);
    pending.push(node);
  };

  for (const root of nodes) {
    if (!numbers.has(root)) enter(root);
    while (stack.length > 0) {
      const top = stack[stack.length - 1];
      if (top.next < top.successors.length) {
        const successor = top.successors[top.next++];
        const number = numbers.get(successor);
        if (number === undefined) enter(successor);
        else top.low = Math.min(top.low, number);
        continue;
      }
      stack.pop();
      if (top.low === top.number) {
        const component = pending.splice(pending.lastIndexOf(top.node));
        for (const member of component) numbers.set(member, FINISHED);
        found.push(component);
      } else {
        const parent = stack[stack.length - 1];
        parent.low = Math.min(parent.low, top.low);
      }
    }
  }
  return found;
}

/** One step of FNV-1a, cut to the 30 bits that need no allocation. */
export function mixHashes(hash: number, more: number): number {
  const mixed = Math.imul(hash ^ more, 0x01000193);
  return (mixed ^ (mixed >>> 15)) >>> 2;
}

/** `start` is the hash of a text that this one continues. */
export function hashOfText(text: string, start = 0x811c9dc5): number {
  let hash = start;
  for (let at = 0; at < text.length; at++) hash = mixHashes(hash, text.charCodeAt(at));
  return hash;
}
