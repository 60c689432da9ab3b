/** Many pairs of accesses are held against the same long lists of ends, which never change. These index such lists. */
import { groupBy, obtain, unique } from "../../../../../shared/src/collections";
import type { Event } from "../../body/body";
import { type Acquire, opens, type Release } from "./ends";
import type { Passage } from "./passages";
import { Annex } from "../../annex";

/** One list for each function along a chain of calls, the innermost first. Callees share the lists of their callers. */
export type Layers<Item> = readonly Item[][];

/** `find`, computed once for each list. */
function perList<List extends object, Result>(find: (list: List) => Result): (list: List) => Result {
  const known = new Annex<List, Result>();
  return (list) => known.get(list) ?? obtain(known, list, () => find(list));
}

function perLayer<End>(find: (passage: Passage) => End[]): (passages: Layers<Passage>) => Layers<End> {
  const inLayer = perList((passages: Passage[]) => unique(passages.flatMap(find)));
  return perList((layers: Layers<Passage>) => layers.map(inLayer).filter(({ length }) => length > 0));
}

const NONE: Release[] = [];
const byChannel = perList((releases: Release[]) => groupBy(releases, ({ channel }) => channel));
const eventsOf = perList((releases: Release[]) => new Set(releases.map(({ event }) => event)));

export function onChannel(releases: Layers<Release>, channel: string): Release[] {
  let found = NONE;
  for (const layer of releases) {
    const more = byChannel(layer).get(channel);
    if (more) found = found === NONE ? more : [...found, ...more];
  }
  return found;
}

export function hasChannel(releases: Layers<Release>, channel: string): boolean {
  for (const layer of releases) if (byChannel(layer).has(channel)) return true;
  return false;
}

export function anyOpens(releases: Layers<Release>, acquire: Acquire): boolean {
  return onChannel(releases, acquire.channel).some((release) => opens(release, acquire));
}

export function hasEvent(releases: Layers<Release>, event: Event): boolean {
  return releases.some((layer) => eventsOf(layer).has(event));
}

export const releasesOf = perLayer(({ releases }) => releases);

export const leadingOf = perLayer(({ leading }) => leading);

/** The leading releases that their own passage does not also acquire. */
export const outwardOf = perLayer(({ leading, acquires }) =>
  leading.filter((release) => !acquires.some((each) => opens(release, each))),
);

export const waitsOf = perLayer(({ waits, acquires }) => (waits ? acquires : []));
