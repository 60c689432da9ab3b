/** An index that a thread takes from a queue or a counter under a lock is most likely handed out only once. */
import { sourcesOf } from "../body/body";
import type { MemoryRef } from "../memory/refs";
import { type Access, accessesOf } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { type Term, variableIndices } from "../terms";
import { stepOf } from "./shared-data";

export class Claims implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    return a.thread === b.thread && this.hasClaimed(a) && this.hasClaimed(b)
      ? "the index is probably handed to one thread only"
      : undefined;
  }

  private hasClaimed(access: Access): boolean {
    const { body } = access.ref.frame;
    const indices = access.held.length === 0 ? variableIndices(access.event.address) : [];
    return indices
      .flatMap((index) => sourcesOf(body, index))
      .some(
        (index) =>
          index.kind === "load" && (this.isDequeued(access, index.base) || this.isFilledIn(access, index.base)),
      );
  }

  /** It is read from an element, at a position that the function moves on. */
  private isDequeued({ ref: { frame } }: Access, place: Term): boolean {
    const refs = this.view.locations.refsOf(frame);
    const read = variableIndices(place).length > 0 ? refs.find(({ event }) => event.address === place) : undefined;
    return read !== undefined && this.isLocked(read) && refs.some((ref) => this.isLockedStep(ref));
  }

  /** It lies in a local that a callee is given, which moves a shared position on. */
  private isFilledIn({ context }: Access, place: Term): boolean {
    const callees = context.calls.flatMap(({ event, callee }) =>
      callee && event.arguments.includes(place) ? [callee] : [],
    );
    const steps = (ref: MemoryRef): boolean => this.isLockedStep(ref);
    return place.kind === "local" && callees.some(({ frame }) => this.view.locations.refsOf(frame).some(steps));
  }

  private isLockedStep(ref: MemoryRef): boolean {
    return ref.event.write && stepOf(ref) !== undefined && this.isLocked(ref);
  }

  private isLocked(ref: MemoryRef): boolean {
    return accessesOf(this.view.summaries, ref).every(({ held }) => held.length > 0);
  }
}
