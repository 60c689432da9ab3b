/** A fault's schedule, shrunk and run once more with every event recorded. */
import { heldBy } from "../interpreter/locks";
import type { Event, Held, Spot, Stall } from "../interpreter/state";
import { objectOf } from "../interpreter/synchronize";
import { replay, shrink, type Replay } from "../search/replay";
import type { Subject } from "../search/run";
import type { Sighting } from "../search/search";
import { Names } from "./names";

export interface Story extends Replay {
  events: Event[];
  names: Names;
}

/** Undefined only if the schedule does not replay, in which case nothing may be claimed of it. */
export function storyOf(subject: Subject, sighting: Sighting, shrinkingBudget: number): Story | undefined {
  const events: Event[] = [];
  const result = replay(subject, shrink(subject, sighting, shrinkingBudget), events);
  return result && { ...result, events, names: new Names(result.machine) };
}

export function isAccess({ action }: Event): boolean {
  return action === "read" || action === "write";
}

export function overlaps(event: Event, { address, block }: Partial<Spot>, size = 1): boolean {
  if (event.address === undefined || address === undefined || event.block !== block) return false;
  return event.address < address + size && address < event.address + (event.size ?? 1);
}

/** What a stalled thread waits for, as in "waits for ...". */
export function awaited({ names }: Story, stall: Stall): string {
  const { request, lock, waitsFor, site } = stall;
  if (lock) return names.lock(lock, site);
  if (request.operation.kind === "join") return names.thread(waitsFor[0]);
  return names.memory(request, site, { argument: objectOf(request.operation) });
}

/** How the thread that a stall waits for came to hold the lock. */
export function holdingOf({ lock, waitsFor }: Stall): Held | undefined {
  return lock && heldBy(waitsFor[0], lock.address);
}
