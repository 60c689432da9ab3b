/** Arrangements of large programs that keep accesses apart in ways that locksets do not show. */
import type { OperationEvent } from "../body/body";
import { sameMembers } from "../collections";
import type { Context } from "../contexts/context";
import { hasManyTargets } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import type { Hold } from "../flow/state";
import { lockOf } from "../locks/identity";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { derive, Derived } from "../tracking";
import { tellsOthers } from "./shared-data";
import { type EventMark, familyAt, operationsIn } from "./timelines";

const MAX_PAUSED_CONTEXTS = 300;
const MANY_CALLERS = 8;

/** The lock is let go of as soon as it is taken. */
function isTurnstile({ frame, event }: EventMark<OperationEvent>): boolean {
  const next = frame.body.events.at(event.index + 1);
  const isRelease = next?.kind === "operation" && next.operation.kind === "release";
  return isRelease && next.object === event.object && next.block === event.block;
}

export class Protocols implements Refuter {
  private readonly stopped = new Map<string, Derived<Set<Thread>>>();
  private readonly rarities = new Map<string, Derived<boolean>>();
  private readonly usual = new WeakMap<Context, Derived<Set<string>>>();
  private readonly turnstiles = new Derived(() => operationsIn(this.scene.walk, "acquire").filter(isTurnstile));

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
    return held.some((hold) => {
      const family = this.familyOf(hold);
      const stopped = derive(this.stopped, family, () => this.threadsStoppedBy(family), sameMembers);
      if (stopped.size === 0 || (tellsOthers(touch.frame) && !event.life)) return false;
      return stopped.has(rival.thread) || this.isRarelyHeld(thread, family);
    });
  }

  private threadsStoppedBy(family: string): Set<Thread> {
    const marks = this.turnstiles.get().filter((mark) => familyAt(this.scene.world, mark) === family);
    return new Set(marks.flatMap(({ frame }) => frame.contexts.map(({ thread }) => thread)));
  }

  private isRarelyHeld({ key, holdings }: Thread, family: string): boolean {
    return derive(this.rarities, `${key} ${family}`, () => holdings.contextsHolding(family) < MAX_PAUSED_CONTEXTS);
  }

  /** The access lies under one of several callbacks, which another call through a pointer enters with the rival's lock. */
  private isMiscalled(access: Access, rival: Access): boolean {
    const usual = this.usualLocks(access.context);
    return rival.held.some((hold) => usual.has(this.familyOf(hold)));
  }

  private usualLocks(context: Context): Set<string> {
    return derive(this.usual, context, () => this.findUsualLocks(context), sameMembers);
  }

  private findUsualLocks({ via, thread, entry }: Context): Set<string> {
    if (!via) return new Set();
    const above = this.usualLocks(via.context);
    const { event } = via.call;
    if (event.callee.kind === "function" || event.loop) return above;
    const isCalledElsewhere = (twin: Context): boolean =>
      twin.thread === thread && twin.via?.call.event !== event && twin.via?.call.event.callee.kind !== "function";
    const twins = this.scene.walk.framesOf(entry.symbol).flatMap(({ contexts }) => contexts.filter(isCalledElsewhere));
    const own = entry.situation.held.map((hold) => this.familyOf(hold));
    const theirs = twins.flatMap((twin) => twin.entry.situation.held.map((hold) => this.familyOf(hold)));
    return new Set([...above, ...theirs.filter((family) => !own.includes(family))]);
  }
}
