/** A program may stop its threads for a while, by holding a lock that each of them takes and at once lets go of. */

import type { OperationEvent } from "../body/body";
import { sameMembers } from "../../../../shared/src/collections";
import { isAssumed, type Thread } from "../contexts/thread";
import { lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { derive, type Derived } from "../tracking";
import { type EventMark, familyAt } from "./timelines";

function isTurnstile({ frame, event }: EventMark<OperationEvent>): boolean {
  const next = frame.operations.find(({ index }) => index === event.index + 1);
  return next?.operation.kind === "release" && next.object === event.object && next.block === event.block;
}

export class Pauses implements Refuter {
  private readonly stopped = new Map<Thread, Derived<Set<string>>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    return this.hasPaused(a, b) || this.hasPaused(b, a) ? "the other thread is probably paused" : undefined;
  }

  private hasPaused({ held, thread: pauser }: Access, { thread }: Access): boolean {
    if (held.length === 0 || pauser.routine === thread.routine || isAssumed(thread)) return false;
    const turnstiles = derive(this.stopped, thread, () => this.turnstilesOf(thread), sameMembers);
    return held.some(({ names }) => turnstiles.has(lockOf(this.view.summaries, names[0]).family));
  }

  private turnstilesOf({ activeFrames }: Thread): Set<string> {
    const takings = activeFrames.flatMap((frame) =>
      frame.operations.filter(({ operation }) => operation.kind === "acquire").map((event) => ({ frame, event })),
    );
    return new Set(takings.filter(isTurnstile).map((mark) => familyAt(this.view.summaries, mark)));
  }
}
