/** An index that a thread takes from a queue or a counter under a lock is most likely handed out only once. */
import { sourcesOf } from "../body/body";
import type { Touch } from "../memory/touches";
import { type Access, accessesOf } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { type Term, variableIndices } from "../terms";
import { stepOf } from "./shared-data";

export class Claims implements Refuter {
  constructor(private readonly scene: Scene) {}

  doubt(a: Access, b: Access): string | undefined {
    return a.thread === b.thread && this.hasClaimed(a) && this.hasClaimed(b)
      ? "the index is probably handed to one thread only"
      : undefined;
  }

  private hasClaimed(access: Access): boolean {
    const { body } = access.touch.frame;
    const indices = access.held.length === 0 ? variableIndices(access.event.address) : [];
    return indices
      .flatMap((index) => sourcesOf(body, index))
      .some(
        (index) =>
          index.kind === "load" && (this.isDequeued(access, index.base) || this.isFilledIn(access, index.base)),
      );
  }

  /** It is read from an element, at a position that the function moves on. */
  private isDequeued({ touch: { frame } }: Access, place: Term): boolean {
    const touches = this.scene.locations.touchesOf(frame);
    const read = variableIndices(place).length > 0 ? touches.find(({ event }) => event.address === place) : undefined;
    return read !== undefined && this.isLocked(read) && touches.some((touch) => this.isLockedStep(touch));
  }

  /** It lies in a local that a callee is given, which moves a shared position on. */
  private isFilledIn({ context }: Access, place: Term): boolean {
    const callees = context.calls.flatMap(({ event, callee }) =>
      callee && event.arguments.includes(place) ? [callee] : [],
    );
    const steps = (touch: Touch): boolean => this.isLockedStep(touch);
    return place.kind === "local" && callees.some(({ frame }) => this.scene.locations.touchesOf(frame).some(steps));
  }

  private isLockedStep(touch: Touch): boolean {
    return touch.event.write && stepOf(touch) !== undefined && this.isLocked(touch);
  }

  private isLocked(touch: Touch): boolean {
    return accessesOf(this.scene.world, touch).every(({ held }) => held.length > 0);
  }
}
