/** Merges what the engine knows about several programs into one view of the workspace. */
import type { Range } from "../../../shared/src/findings";
import type { FileInsights, NamedPlace, Overview } from "../../../shared/src/insights";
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
