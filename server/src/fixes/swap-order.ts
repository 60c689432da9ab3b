/** Swaps two adjacent acquisitions into the order in which the rest of the project takes those locks. */
import { groupBy } from "../../../shared/src/collections";
import { lockOf, type Section, type Summaries } from "../analysis";
import { eventsOf } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { plainStatement } from "./lock-calls";
import { countNestings, nestingsOf, type Pair, pairAt } from "./nestings";
import { Irrelevant } from "./refusal";
import type { Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import { neighbour } from "./text/statements";

export function swapOrder(task: Task): Attempt[] {
  const { summaries } = task.analysis;
  const familyOf = ({ hold }: Section): string => lockOf(summaries, hold.names[0]).family;
  const directions = [...groupBy(nestingsOf(task), ({ outer }) => familyOf(outer)).values()];
  const swappable = directions
    .map((nestings) => nestings.map((nesting) => pairAt(task, nesting)))
    .filter((pairs): pairs is Pair[] =>
      pairs.every((pair) => pair && familyOf(pair.sections[0]) !== familyOf(pair.sections[1])),
    );
  // Taking the second lock may depend on the first, as when its address is read from guarded data.
  const independent = swappable.filter((pairs) => pairs.every((pair) => !readsMemory(summaries, pair)));
  if (directions.length < 2 || independent.length === 0)
    throw new Irrelevant("no edge takes its two locks in adjacent statements");

  const timesThisWay = ([{ sections }]: Pair[]): number =>
    countNestings(summaries, familyOf(sections[0]), familyOf(sections[1]));
  const timesReversed = ([{ sections }]: Pair[]): number =>
    countNestings(summaries, familyOf(sections[1]), familyOf(sections[0]));
  // Of two equally common orders, the one that comes first in the text stays.
  const rarest = independent
    .toReversed()
    .filter((pairs) => directions.length > 2 || timesThisWay(pairs) <= Math.max(timesReversed(pairs), 1));
  if (rarest.length === 0) throw new Irrelevant("the adjacent acquisitions are in the usual order already");
  return rarest.sort((a, b) => timesThisWay(a) - timesThisWay(b)).map((pairs) => () => swap(summaries, pairs));
}

function readsMemory(summaries: Summaries, { source, statements }: Pair): boolean {
  return eventsOf(summaries, source).some(
    (event) => event.kind === "access" && !event.atomic && source.statementAt(event) === statements[1],
  );
}

function swap(summaries: Summaries, pairs: Pair[]): Draft {
  const patch = new Patch();
  for (const { source, statements, sections } of pairs) {
    const exchange = (one: Statement, other: Statement): void => {
      patch.replace(source.file, one, source.file.slice(other));
      patch.replace(source.file, other, source.file.slice(one));
    };
    exchange(...statements);
    // Unlocks that mirrored the old order mirror the new one.
    const [outer, inner] = sections.map(({ releases }) =>
      releases.map((event) => plainStatement(summaries, source, event)?.statement),
    );
    for (const release of inner) {
      const next = release && neighbour(release, 1);
      if (next && outer.includes(next)) exchange(release, next);
    }
  }
  const [first, second] = pairs[0].sections.map(({ hold }) => lockOf(summaries, hold.names[0]).name);
  return patch.finish(`Take ${second} before ${first}, as elsewhere`);
}
