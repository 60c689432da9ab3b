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

/** Of the search's budget: what shrinking may add for one schedule and for all, and what all replays may. */
const SHARES = { shrinkingOne: 0.1, shrinkingAll: 0.5, replaying: 1 };

export class Teller {
  private shrinking: number;
  private replaying: number;

  constructor(
    private readonly subject: Subject,
    private readonly steps: number,
  ) {
    this.shrinking = steps * SHARES.shrinkingAll;
    this.replaying = steps * SHARES.replaying;
  }

  /** Undefined if the budget is spent or the schedule does not replay. Nothing may then be claimed of it. */
  storyOf(sighting: Sighting): Story | undefined {
    if (this.replaying <= 0) return undefined;
    const { shrunk, cost } = shrink(this.subject, sighting, Math.min(this.shrinking, this.steps * SHARES.shrinkingOne));
    this.shrinking -= cost;
    this.replaying -= sighting.cost;
    const events: Event[] = [];
    const result = replay(this.subject, shrunk, events);
    return result && { ...result, events, names: new Names(result.machine) };
  }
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
