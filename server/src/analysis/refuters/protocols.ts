/** Two arrangements of large programs that keep accesses apart in ways that locksets do not show. */
import { obtain } from "../collections";
import type { Context } from "../contexts/context";
import type { Hold } from "../flow/state";
import { lockOf } from "../locks/identity";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { tellsOthers } from "./marks";

export class Protocols implements Refuter {
  private turnstiles: Set<string> | undefined;
  private readonly usual = new Map<Context, Set<string>>();

  constructor(private readonly scene: Scene) {}

  doubt(a: Access, b: Access): string | undefined {
    if (this.scene.world.small) return undefined;
    if ([a, b].some((access) => this.hasPausedOthers(access) && !tellsOthers(access.touch.frame)))
      return "the other threads are probably paused";
    return this.isMiscalled(a, b) || this.isMiscalled(b, a)
      ? "the callback is probably called only with the lock held"
      : undefined;
  }

  private familyOf({ names }: Hold): string {
    return lockOf(this.scene.world, names[0]).family;
  }

  /** It holds a lock that threads take and at once let go of, which serves only to stop them. */
  private hasPausedOthers({ held }: Access): boolean {
    const { world, walk } = this.scene;
    this.turnstiles ??= new Set(
      walk.frames.flatMap(({ operations, close }) =>
        operations.flatMap((event, index) => {
          const next = operations.at(index + 1);
          const isEmpty = next?.index === event.index + 1 && next.block === event.block && next.object === event.object;
          return isEmpty && event.operation.kind === "acquire" && next.operation.kind === "release"
            ? [lockOf(world, close(event.object)).family]
            : [];
        }),
      ),
    );
    return held.some((hold) => this.turnstiles!.has(this.familyOf(hold)));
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
