/** Phrases that several checks and the hovers share. */
import { listOf } from "../../../shared/src/words";
import { unique } from "../analysis/collections";
import type { Hold } from "../analysis/flow/state";
import { spell } from "../analysis/locks/identity";
import type { World } from "../analysis/world";

export function describeHold(world: World, { names, mode, sure }: Hold): string {
  const notes = [...(mode === "shared" ? ["for reading"] : []), ...(sure ? [] : ["on some paths"])];
  return `${spell(world, names[0])}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`;
}

export function listHolds(world: World, held: readonly Hold[]): string {
  return held.length === 0 ? "no lock" : listOf(unique(held.map((hold) => describeHold(world, hold))));
}

export function describeHeld(world: World, held: readonly Hold[]): string {
  return `holding ${listHolds(world, held)}`;
}
