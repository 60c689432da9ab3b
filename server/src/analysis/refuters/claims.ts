/** An index that a thread takes from a queue or a counter under a lock is most likely handed out only once. */
import { sourcesOf } from "../body/body";
import type { MemoryRef } from "../memory/refs";
import { type Access, accessesOf } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { mentions, type Term, UNKNOWN, variableIndices } from "../terms";
import { stepOf } from "./shared-data";

/** The length is several times the step from one slice to the next. */
function exceedsStride(length: Term, offset: Term): boolean {
  const factorsOf = (term: Term): Term[] =>
    term.kind === "operation" && term.operator === "*" ? [term.left, term.right] : [];
  const factors = factorsOf(length);
  return factors.some(({ kind }) => kind === "constant") && factors.some((each) => factorsOf(offset).includes(each));
}

export class Claims implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const isClaimed = (access: Access): boolean => this.hasClaimed(access) || this.isInSlice(access);
    return a.thread === b.thread && isClaimed(a) && isClaimed(b)
      ? "the index is probably handed to one thread only"
      : undefined;
  }

  /** It goes through a pointer that a caller has moved on by a ticket, which that caller drew under a lock. */
  private isInSlice({ context: start, event }: Access): boolean {
    let pointer = event.address;
    for (let context = start; context.via; context = context.via.context) {
      const origins = this.view.summaries.privacyOf(context.frame.body).origins.of(pointer);
      if (origins.length !== 1 || origins[0].kind !== "parameter") return false;
      const { arguments: values } = context.via.call.event;
      pointer = values[origins[0].index] ?? UNKNOWN;
      const steps = this.view.locations.refsOf(context.via.context.frame).filter((ref) => this.isLockedStep(ref));
      const isTicket = (part: Term): boolean =>
        steps.some((step) => part.kind === "load" && part.base === step.event.address);
      const offset = variableIndices(pointer).find((index) => mentions(index, isTicket));
      if (offset) return !values.some((value) => exceedsStride(value, offset));
    }
    return false;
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
