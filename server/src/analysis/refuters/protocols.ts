/** Arrangements of large programs that keep accesses apart in ways that locksets do not show. */
import { obtain } from "../collections";
import type { Context } from "../contexts/context";
import { hasManyTargets } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import type { Hold } from "../flow/state";
import { lockOf } from "../locks/identity";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { operationsIn, tellsOthers } from "./marks";

const MAX_PAUSED_CONTEXTS = 300;
const MANY_CALLERS = 8;

export class Protocols implements Refuter {
  private turnstiles: Map<string, Set<Thread>> | undefined;
  private readonly rarities = new Map<string, boolean>();
  private readonly usual = new Map<Context, Set<string>>();

  constructor(private readonly scene: Scene) {}

  doubt(a: Access, b: Access): string | undefined {
    if (this.scene.world.small) return undefined;
    if (this.hasPaused(a, b) || this.hasPaused(b, a)) return "the other threads are probably paused";
    if ([a, b].some(({ context }) => this.isBehindContainer(context)))
      return "a container's callback is probably not this one";
    return this.isMiscalled(a, b) || this.isMiscalled(b, a)
      ? "the callback is probably called only with the lock held"
      : undefined;
  }

  /** A widely used function calls one of many callbacks, as a list does to free an item. */
  private isBehindContainer(context: Context): boolean {
    const { via, entry } = context;
    if (!via) return false;
    // The first thread does run most callbacks, so only their own accesses are doubted there.
    if (!hasManyTargets(via.context, via.call)) return entry.guesses > 0 && this.isBehindContainer(via.context);
    return this.scene.world.graph.callersOf(via.context.entry.symbol).length > MANY_CALLERS;
  }

  private familyOf({ names }: Hold): string {
    return lockOf(this.scene.world, names[0]).family;
  }

  /**
   * It holds a lock that threads take and at once let go of, which serves only to stop them. If that is rare, it is
   * taken to be part of stopping all threads.
   */
  private hasPaused({ held, thread, touch, event }: Access, rival: Access): boolean {
    this.turnstiles ??= this.findTurnstiles();
    return held.some((hold) => {
      const stopped = this.turnstiles!.get(this.familyOf(hold));
      if (!stopped || (tellsOthers(touch.frame) && !event.life)) return false;
      return stopped.has(rival.thread) || this.isRarelyHeld(thread, this.familyOf(hold));
    });
  }

  private findTurnstiles(): Map<string, Set<Thread>> {
    const turnstiles = new Map<string, Set<Thread>>();
    for (const { frame, event } of operationsIn(this.scene.walk.frames, "acquire")) {
      const next = frame.body.events.at(event.index + 1);
      if (
        next?.kind !== "operation" ||
        next.operation.kind !== "release" ||
        next.object !== event.object ||
        next.block !== event.block
      )
        continue;
      const stopped = obtain(turnstiles, lockOf(this.scene.world, frame.close(event.object)).family, () => new Set());
      for (const { thread } of frame.contexts) stopped.add(thread);
    }
    return turnstiles;
  }

  private isRarelyHeld({ key, contexts }: Thread, family: string): boolean {
    return obtain(this.rarities, `${key} ${family}`, () => {
      const holding = contexts.filter(({ entry }) =>
        entry.situation.held.some((hold) => this.familyOf(hold) === family),
      );
      return holding.length < MAX_PAUSED_CONTEXTS;
    });
  }

  /** The access lies under one of several callbacks, which another call through a pointer enters with the rival's lock. */
  private isMiscalled(access: Access, rival: Access): boolean {
    const usual = this.usualLocks(access.context);
    return rival.held.some((hold) => usual.has(this.familyOf(hold)));
  }

  private usualLocks(context: Context): Set<string> {
    return obtain(this.usual, context, () => {
      const { via, thread, entry } = context;
      if (!via) return new Set();
      const above = this.usualLocks(via.context);
      if (via.call.event.callee.kind === "function" || via.call.event.loop) return above;
      const twins = this.scene.walk.framesOf(entry.symbol).flatMap(({ contexts }) => contexts);
      const elsewhere = twins.filter(
        (twin) =>
          twin.thread === thread &&
          twin.via?.call.event !== via.call.event &&
          twin.via?.call.event.callee.kind !== "function",
      );
      const own = entry.situation.held.map((hold) => this.familyOf(hold));
      const theirs = elsewhere.flatMap((twin) => twin.entry.situation.held.map((hold) => this.familyOf(hold)));
      return new Set([...above, ...theirs.filter((family) => !own.includes(family))]);
    });
  }
}
