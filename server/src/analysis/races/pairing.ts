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

type Comparison = (writer: Kind, other: Kind) => void;

/** Goes through the pairs in an order that history cannot change. With `all`, owners need not be known. */
export function forEachPair(
  summaries: Summaries,
  location: Location,
  kinds: Kind[],
  all: boolean,
  compare: Comparison,
): void {
  const sorted = kinds.toSorted(
    (a, b) => compareVisits(a.first, b.first) || a.first.ref.address.hash - b.first.ref.address.hash,
  );
  if (kinds.length <= FEW_KINDS || !summaries.owners.isGeneric(location.field?.record)) return pairUp(sorted, compare);
  const byOwner = groupBy(sorted, ({ sample }) => sample.ref.owner);
  const untold = byOwner.get(undefined) ?? [];
  const meetsUntold = all || kinds.some(({ sample }) => sample.guards.some(isSibling));
  const strangers = meetsUntold ? representatives(untold) : [];
  const compareOwned: Comparison = (a, b) => {
    if (a.sample.ref.owner ?? b.sample.ref.owner) compare(a, b);
  };
  for (const [owner, own] of byOwner) {
    if (owner) pairUp([...own, ...strangers], compareOwned);
    else pairUp(own, compare);
  }
}

function pairUp(kinds: Kind[], compare: Comparison): void {
  const left = [...kinds];
  for (const rival of kinds.length <= FEW_KINDS ? kinds : representatives(kinds)) {
    for (const kind of left) {
      if (rival.writes) compare(rival, kind);
      else if (kind.writes) compare(kind, rival);
    }
    left.splice(left.indexOf(rival), 1);
  }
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
