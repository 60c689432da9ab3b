/** Why a cycle of the lock graph is not reported. */
import { unique } from "../../../../shared/src/collections";
import type { Summaries } from "../summaries/summaries";
import { blocksOn, distinct, keptApart, mayHaveGate } from "./cycles";
import type { Nesting } from "./nestings";

export interface Excuse {
  /** No threads can close it. Otherwise it rests on a guess, and is `possible`. */
  isHarmless: boolean;
  reasons: string[];
}

/** Takes the nestings of each edge, in order. */
export function excuseFor(summaries: Summaries, edges: Nesting[][]): Excuse {
  const choices = (edges.length === 1 ? [edges[0], edges[0]] : edges).map(distinct);
  const pairsAt = (first: number, second: number): [Nesting, Nesting][] =>
    choices[first].flatMap((one) => choices[second].map((other): [Nesting, Nesting] => [one, other]));
  const proofs: string[] = [];
  const doubts: string[] = [];
  for (const first of choices.keys()) {
    for (let second = first + 1; second < choices.length; second++) {
      const [leads, follows] = [second === first + 1, first === 0 && second === choices.length - 1];
      const proofOf = ([one, other]: [Nesting, Nesting]): string | undefined => {
        if ((leads && !blocksOn(one, other)) || (follows && !blocksOn(other, one))) return READERS;
        return keptApart(summaries, one, other) ?? (choices.length === 2 && other.ordered ? one.ordered : undefined);
      };
      const pairs = pairsAt(first, second);
      const open = pairs.filter((pair) => !proofOf(pair));
      const reasons = pairs.flatMap((pair) => proofOf(pair) ?? []);
      if (open.length === 0) return { isHarmless: true, reasons: unique(reasons) };
      proofs.push(...reasons);
      doubts.push(...open.flatMap(([one, other]) => doubtOf(summaries, one, other) ?? []));
    }
  }
  if (doubts.length > 0) return { isHarmless: false, reasons: unique(doubts) };
  return { isHarmless: proofs.length > 0, reasons: proofs.length > 0 ? unique(proofs) : [UNFINISHED] };
}

const READERS = "readers do not keep each other out";
const UNFINISHED = "the search for threads that close it ran out of steps";

function doubtOf(summaries: Summaries, one: Nesting, other: Nesting): string | undefined {
  if (mayHaveGate(summaries, one, other)) return "both orders are taken inside what may be one lock";
  return one.doubt ?? other.doubt ?? one.ordered ?? other.ordered;
}
