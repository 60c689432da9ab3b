/** Data that the first thread to come sets up under a lock, and that each thread uses only after taking that lock. */
import type { AccessEvent, Body, Event } from "../body/body";
import { decidingEdges, dominates, type Edge } from "../body/dominance";
import { obtain, sameItems } from "../../../../shared/src/collections";
import type { Frame } from "../contexts/frame";
import { positionsOf } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import { NO_FACTS, valueOf } from "../flow/facts";
import type { MemoryRef } from "../memory/refs";
import { nameAt } from "../names/terms";
import { type Access, accessesOf } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { replaced, type Term, ZERO } from "../terms";
import { derive, type Derived } from "../tracking";
import { isEarly, isRunBy, readOf, writesBeside } from "./shared-data";
import { type EventMark, Timelines } from "./timelines";

function loadThatIsZeroOn({ blocks }: Body, { from, to }: Edge): (Term & { kind: "load" }) | undefined {
  const { exit, successors } = blocks[from];
  if (exit.kind !== "branch") return undefined;
  let tested = exit.condition;
  while (tested.kind === "operation" && tested.right.kind === "constant") tested = tested.left;
  const outcome = valueOf(replaced(exit.condition, tested, ZERO), NO_FACTS);
  const isTaken = outcome !== undefined && successors[outcome === 0 ? 1 : 0] === to;
  return isTaken && tested.kind === "load" ? tested : undefined;
}

export class LazyStart implements Refuter {
  private readonly flags = new WeakMap<Frame, Map<number, Derived<MemoryRef[]>>>();
  private readonly timelines = new Timelines<EventMark>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const flag = this.flagBetween(a, b) ?? this.flagBetween(b, a);
    return (
      flag && `it is probably set up once, by the first thread to test ${nameAt(this.view.summaries, flag.address)}`
    );
  }

  private flagBetween(write: Access, use: Access): MemoryRef | undefined {
    if (!write.event.write || !write.held.some(({ sure }) => sure)) return undefined;
    return positionsOf(write)
      .flatMap(({ context, block }) => this.flagsAbove(context.frame, block))
      .find((flag) => {
        const testsIn = (thread: Thread): EventMark[] => (isRunBy(flag, thread) ? [flag] : []);
        return this.isLocked(flag) && this.timelines.surelyPassed(use, flag, testsIn);
      });
  }

  private isLocked(flag: MemoryRef): boolean {
    return accessesOf(this.view.summaries, flag).every(({ held }) => held.some(({ sure }) => sure));
  }

  /** The reads that must give zero for the block to run, of variables that are set only when it does. */
  private flagsAbove(frame: Frame, block: number): MemoryRef[] {
    const known = obtain(this.flags, frame, () => new Map());
    const find = (): MemoryRef[] => decidingEdges(frame.body, block).flatMap((edge) => this.flagOn(frame, edge) ?? []);
    return derive(known, block, find, sameItems);
  }

  private flagOn(frame: Frame, edge: Edge): MemoryRef | undefined {
    const { body } = frame;
    const load = loadThatIsZeroOn(body, edge);
    const setsForGood = ({ write, value, type, block }: AccessEvent): boolean =>
      write &&
      value !== ZERO &&
      (value?.kind === "constant" || type?.kind === "pointer") &&
      dominates(body, edge.to, block);
    const isSetHere = (event: Event): boolean =>
      event.kind === "access" && event.address === load!.base && setsForGood(event);
    const flag = load && body.events.some(isSetHere) ? readOf(this.view, frame, load.base, edge.from) : undefined;
    const fits = (write: MemoryRef): boolean =>
      (write.frame.body === body && setsForGood(write.event)) || isEarly(this.view, write);
    return flag && writesBeside(flag).every(fits) ? flag : undefined;
  }
}
