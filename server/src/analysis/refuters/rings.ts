/** A ring buffer without locks: each side advances an atomic index of its own, and looks at the other's first. */
import { sourcesOf } from "../body/body";
import type { Location, MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { mentions, type Term, variableIndices } from "../terms";
import { isRelaxed } from "./shared-data";

/** Whether the term is the value that an atomic read gives. */
function isValueOf({ event, frame }: MemoryRef, term: Term): boolean {
  if (term.kind === "load") return term.base === event.address;
  const call = frame.body.sites.get(term);
  return call?.kind === "operation" && call.operation.kind === "atomic" && call.object === event.address;
}

export class Rings implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const mine = a.thread === b.thread ? undefined : this.cursorOf(a);
    const theirs = mine && this.cursorOf(b);
    const isRing =
      mine && theirs && mine !== theirs && this.takesTurn(a, mine, theirs) && this.takesTurn(b, theirs, mine);
    return isRing ? "the two atomic indices of a ring buffer probably keep the threads apart" : undefined;
  }

  private atomicsBeside({ ref }: Access): MemoryRef[] {
    return this.view.locations.refsOf(ref.frame).filter(({ event }) => event.atomic);
  }

  /** The atomic that the access takes its index from. */
  private cursorOf(access: Access): Location | undefined {
    const { body } = access.ref.frame;
    const indices = variableIndices(access.event.address).flatMap((index) => sourcesOf(body, index));
    if (indices.length === 0) return undefined;
    const picks = (read: MemoryRef): boolean =>
      indices.some((index) => mentions(index, (part) => isValueOf(read, part)));
    return this.atomicsBeside(access).find(picks)?.location;
  }

  /** It acquires the other's index before the access, and releases its own after it. */
  private takesTurn(access: Access, own: Location, other: Location): boolean {
    const ordered = this.atomicsBeside(access).filter((ref) => !isRelaxed(ref));
    const { index } = access.event;
    return (
      ordered.some(({ location, event }) => location === other && !event.write && event.index < index) &&
      ordered.some(({ location, event }) => location === own && event.write && event.index > index)
    );
  }
}
