/** Merges what the engine knows about several programs into one view of the workspace. */
import type { Range } from "../../../shared/src/findings";
import type { FileInsights, LockEdge, LockGraph, LockNode, NamedPlace, Overview } from "../../../shared/src/insights";
import { rangeKey } from "./findings";

/** Keeps the first item of each key, in order, and folds later ones into it. */
function mergeBy<Item>(items: Item[], keyOf: (item: Item) => string, fold = (first: Item, _: Item) => first): Item[] {
  const merged = new Map<string, Item>();
  for (const item of items) {
    const key = keyOf(item);
    merged.set(key, merged.has(key) ? fold(merged.get(key)!, item) : item);
  }
  return [...merged.values()];
}

const union = (a: string[], b: string[]): string[] => [...new Set([...a, ...b])];
const placeKey = (place: NamedPlace): string => `${place.name}\0${rangeKey(place.at)}`;

/** Where two programs describe the same range, the earlier one speaks. */
export function mergeInsights(parts: FileInsights[]): FileInsights {
  const firstToSpeak = <Item extends { range: Range }>(lists: Item[][]): Item[] => {
    const taken = new Set<string>();
    return lists.flatMap((list) => {
      const fresh = list.filter((item) => !taken.has(rangeKey(item.range)));
      for (const item of fresh) taken.add(rangeKey(item.range));
      return fresh;
    });
  };
  if (parts.length === 1) return parts[0];
  return {
    hovers: firstToSpeak(parts.map((part) => part.hovers)),
    lenses: firstToSpeak(parts.map((part) => part.lenses)),
    inlays: firstToSpeak(parts.map((part) => part.inlays)),
  };
}

/** An id means something only within its program; across programs, a lock is known by its name and declaration. */
export function mergeLockGraphs(graphs: LockGraph[]): LockGraph {
  if (graphs.length === 1) return graphs[0];
  const locks = new Map<string, LockNode>();
  const edges: LockEdge[] = [];
  for (const graph of graphs) {
    const ids = new Map<string, string>();
    const namesakes = new Map<string, number>();
    for (const lock of graph.locks) {
      const place = placeKey({ name: lock.name, at: lock.declaration });
      namesakes.set(place, (namesakes.get(place) ?? 0) + 1);
      const key = `${place}\0${namesakes.get(place)}`;
      if (!locks.has(key)) locks.set(key, { ...lock, id: `lock${locks.size}` });
      ids.set(lock.id, locks.get(key)!.id);
    }
    for (const edge of graph.edges) edges.push({ ...edge, from: ids.get(edge.from)!, to: ids.get(edge.to)! });
  }
  return {
    locks: [...locks.values()],
    edges: mergeBy(
      edges,
      (edge) => `${edge.from} ${edge.to} ${rangeKey(edge.at)}`,
      (a, b) => ({ ...a, threads: union(a.threads, b.threads), inCycle: a.inCycle || b.inCycle }),
    ),
  };
}

export function mergeOverviews(overviews: Overview[]): Overview {
  // Within one program, two threads that run the same routine are several.
  const threads = overviews.flatMap((overview) =>
    mergeBy(overview.threads, placeKey, (a, b) => ({ ...a, several: true, locks: union(a.locks, b.locks) })),
  );
  const locks = overviews.flatMap((overview) => overview.locks);
  return {
    threads: mergeBy(threads, placeKey, (a, b) => ({
      ...a,
      several: a.several || b.several,
      locks: union(a.locks, b.locks),
    })),
    locks: mergeBy(locks, placeKey, (a, b) => ({ ...a, guards: mergeBy([...a.guards, ...b.guards], placeKey) })),
  };
}
