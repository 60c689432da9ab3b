/** What a thread tests to decide whether it waits on a condition. */
import { canFollow } from "../body/reachability";
import { decidingEdges } from "../body/dominance";
import type { Context } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { NO_FACTS, valueOf } from "../flow/facts";
import { indexOfHold } from "../flow/state";
import type { MemoryRef } from "../memory/refs";
import type { ProgramView } from "../races/refuter";
import { readOf } from "../refuters/shared-data";
import { objectOf } from "../refuters/timelines";
import { lastField, loadOf, replaced, type Term } from "../terms";
import { addressesIn, conditionOf } from "./stretches";
import type { Mark } from "./waits";

export interface Predicate {
  read: MemoryRef;
  /** The block whose branch tests it. */
  block: number;
  /** The wait's mutex is held at the read, on some path. */
  isLocked: boolean;
  /** The branch is in a loop with the wait. */
  isLooped: boolean;
}

/** The tests that lead to the wait, and all others of its innermost loop. */
export function predicatesOf(view: ProgramView, wait: Mark, context: Context): Predicate[] {
  const { frame, event } = wait;
  const { blocks, loops } = frame.body;
  const around = loops.filter((loop) => loop.blocks.has(event.block));
  const deciding = decidingEdges(frame.body, event.block).map(({ from }) => from);
  const tests = new Set([...deciding, ...(blocks[event.block].loop?.blocks ?? [])]);
  return [...tests].flatMap((block) =>
    addressesIn(conditionOf(frame, block)).flatMap((address) => {
      const read = readOf(view, frame, address, block);
      if (!read) return [];
      const isLocked = context
        .situationsAt(read.event)
        .some(({ held }) => indexOfHold(held, objectOf(wait), view.summaries.pointers) >= 0);
      return [{ read, block, isLocked, isLooped: around.some((loop) => loop.blocks.has(block)) }];
    }),
  );
}

/** All members of a variable are one location, so the members have to agree too. */
export function isOfSameDatum(a: MemoryRef, b: MemoryRef): boolean {
  return a.location === b.location && lastField(a.event.address)?.name === lastField(b.event.address)?.name;
}

/** The writes of one frame that end the waiting, in the order of the function. */
export function writesEndingWait(wait: Mark, predicate: Predicate, frame: Frame): MemoryRef[] {
  const refs = predicate.read.location.refs.get(frame) ?? [];
  return refs.filter((ref) => ref.event.write && endsWaiting(wait, predicate, ref));
}

export function endsWaiting(wait: Mark, predicate: Predicate, write: MemoryRef): boolean {
  return isOfSameDatum(predicate.read, write) && leadsAway(wait, predicate, write.event.value);
}

/** With this value the test leads away from the wait, and with another it leads there. */
export function leadsAway({ frame, event }: Mark, { read, block }: Predicate, value: Term | undefined): boolean {
  if (value?.kind !== "constant" || frame.body.blocks[block].exit.kind !== "branch") return false;
  const { address, type } = read.event;
  const known = valueOf(
    replaced(conditionOf(frame, block)!, loadOf(address, type?.kind === "pointer"), value),
    NO_FACTS,
  );
  if (known === undefined) return false;
  const { successors } = frame.body.blocks[block];
  const leadsToWait = (next: number): boolean =>
    next === event.block || (next !== block && canFollow(frame.body, next, event.block, block));
  const taken = known === 0 ? 1 : 0;
  return !leadsToWait(successors[taken]) && leadsToWait(successors[1 - taken]);
}
