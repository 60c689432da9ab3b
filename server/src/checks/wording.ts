/** Phrases that several checks and the hovers share. */
import { listOf } from "../../../shared/src/words";
import { unique } from "../../../shared/src/collections";
import { type Hold, isRoleLock, spell, type Summaries } from "../analysis";

export function describeHold(summaries: Summaries, { names, mode, sure }: Hold): string {
  const notes = [...(mode === "shared" ? ["for reading"] : []), ...(sure ? [] : ["on some paths"])];
  return `${spell(summaries, names[0])}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`;
}

export function listHolds(summaries: Summaries, held: readonly Hold[]): string {
  const taken = held.filter(({ names }) => !isRoleLock(names[0]));
  return taken.length === 0 ? "no lock" : listOf(unique(taken.map((hold) => describeHold(summaries, hold))));
}

export function describeHeld(summaries: Summaries, held: readonly Hold[]): string {
  return `holding ${listHolds(summaries, held)}`;
}
