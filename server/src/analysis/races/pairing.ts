/** Chooses which kinds of access of one location are held against each other, so that the work stays near linear. */
import { groupBy } from "../../../../shared/src/collections";
import { isSibling } from "./guards";
import type { Location } from "../memory/refs";
import type { Summaries } from "../summaries/summaries";
import { compareVisits } from "./accesses";
import type { Kind } from "./groups";

/** Among more kinds than this, each is held only against a few of each manner. */
const FEW_KINDS = 32;
const MOST_OF_ONE_MANNER = 2;
const MOST_RIVALS = 48;

/** Pairs of which the first writes, in an order that history cannot change. With `all`, owners need not be known. */
export function pairsOf(summaries: Summaries, location: Location, kinds: Kind[], all: boolean): [Kind, Kind][] {
  const sorted = kinds.toSorted(
    (a, b) => compareVisits(a.first, b.first) || a.first.ref.address.hash - b.first.ref.address.hash,
  );
  if (kinds.length <= FEW_KINDS || !summaries.owners.isGeneric(location.field?.record)) return pairsAmong(sorted);
  const byOwner = groupBy(sorted, ({ sample }) => sample.ref.owner);
  const untold = byOwner.get(undefined) ?? [];
  const meetsUntold = all || kinds.some(({ sample }) => sample.guards.some(isSibling));
  const strangers = meetsUntold ? representatives(untold) : [];
  const isMixed = ([a, b]: [Kind, Kind]): boolean => Boolean(a.sample.ref.owner ?? b.sample.ref.owner);
  return [...byOwner].flatMap(([owner, own]) =>
    owner ? pairsAmong([...own, ...strangers]).filter(isMixed) : pairsAmong(own),
  );
}

function pairsAmong(kinds: Kind[]): [Kind, Kind][] {
  const rivals = new Set(kinds.length <= FEW_KINDS ? kinds : representatives(kinds));
  const pairs: [Kind, Kind][] = [];
  const done = new Set<Kind>();
  for (const rival of rivals) {
    for (const kind of kinds) {
      if (done.has(kind)) continue;
      if (rival.sample.event.write) pairs.push([rival, kind]);
      else if (kind.sample.event.write) pairs.push([kind, rival]);
    }
    done.add(rival);
  }
  return pairs;
}

function representatives(kinds: Kind[]): Kind[] {
  const mannerOf = ({ sample: { event, guards, ownership, ref } }: Kind): string => {
    const locks = guards.map(({ lock, hold }) => `${lock.family}${hold.sure}${hold.mode}`);
    return `${event.write} ${event.atomic} ${event.life} ${ownership} ${ref.address.ground} ${locks.join()}`;
  };
  const manners = [...groupBy(kinds, mannerOf).values()];
  // The fewer locks a kind holds, the more it can race with.
  const rank = ([{ sample }]: Kind[]): number => 2 * sample.guards.length + Number(!sample.event.write);
  manners.sort((a, b) => rank(a) - rank(b));
  const ranked = Array.from({ length: MOST_OF_ONE_MANNER }, (_, index) =>
    manners.flatMap((each) => each.at(index) ?? []),
  );
  return ranked.flat().slice(0, MOST_RIVALS);
}
