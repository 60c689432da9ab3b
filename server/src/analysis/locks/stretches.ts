/** Searches along the paths of one function, forwards and backwards from an event. */
import type { Body, Event, OperationEvent } from "../body/body";
import { decidingEdges, dominates } from "../body/dominance";
import { groupBy, obtain } from "../../../../shared/src/collections";
import type { Frame } from "../contexts/frame";
import type { State } from "../flow/state";
import { mentions, type Term } from "../terms";
import { Annex } from "../annex";

export interface Stretch {
  /** The events that can be reached, those at which a path stopped included. */
  events: Event[];
  /** Some path gets to a return. */
  returns: boolean;
}

const operationsByIndex = new Annex<Frame, Map<number, OperationEvent[]>>();

/** The operations that an event is, or that it stands for as a call of a wrapper. */
export function operationsAt(frame: Frame, { index }: Pick<Event, "index">): OperationEvent[] {
  return obtain(operationsByIndex, frame, () => groupBy(frame.operations, (each) => each.index)).get(index) ?? [];
}

/** A call that is no event is in the state of the event after it, or else of its block's end. */
export function statesAtCall(frame: Frame, { index, block }: Body["opaqueCalls"][number]): readonly State[] {
  const next = frame.body.events.at(index);
  return next?.block === block ? frame.statesAt(next) : frame.statesAtEnd(block);
}

/** What can follow an event, or else the entry, until an event or the condition of a branch stops the path. */
export function stretchAfter(
  frame: Frame,
  start: Event | undefined,
  stopsAt: (event: Event) => boolean,
  stopsAtTest: (condition: Term, block: number) => boolean = () => false,
): Stretch {
  const reached = new Set<Event>();
  const pending = new Set<number>();
  let returns = false;
  const run = (block: number, after: number): void => {
    for (const event of frame.body.blocks[block].events) {
      if (event.index <= after) continue;
      if (frame.statesAt(event).length === 0) return;
      reached.add(event);
      if (stopsAt(event)) return;
    }
    const condition = conditionOf(frame, block);
    if (frame.statesAtEnd(block).length === 0 || (condition && stopsAtTest(condition, block))) return;
    returns ||= frame.body.blocks[block].exit.kind === "return";
    for (const next of frame.successorsOf(block)) pending.add(next);
  };
  run(start?.block ?? 0, start?.index ?? -1);
  for (const block of pending) run(block, -1);
  return { events: [...reached], returns };
}

/** The marks that may be the last one passed before an event, and whether some path passes none. */
export function lastBefore(
  { body, flow }: Frame,
  end: Event,
  isMark: (event: Event) => boolean,
): { marks: Event[]; fromStart: boolean } {
  const marks = new Set<Event>();
  const pending = new Set<number>();
  let fromStart = false;
  const run = (block: number, before: number): void => {
    const { events, predecessors } = body.blocks[block];
    const mark = events.findLast((event) => event.index < before && isMark(event));
    if (mark) marks.add(mark);
    else if (block === 0) fromStart = true;
    else for (const earlier of predecessors) if (flow.atEnd[earlier]) pending.add(earlier);
  };
  run(end.block, end.index);
  for (const block of pending) run(block, Infinity);
  return { marks: [...marks], fromStart };
}

/** Every path to `later` passes `earlier`. */
export function precedes({ body }: Frame, earlier: Event, later: Event): boolean {
  return earlier.block === later.block ? earlier.index < later.index : dominates(body, earlier.block, later.block);
}

export function conditionOf({ body }: Pick<Frame, "body">, block: number): Term | undefined {
  const { exit } = body.blocks[block];
  if (exit.kind === "switch") return exit.value;
  return exit.kind === "branch" ? exit.condition : undefined;
}

/** The addresses outside the function's own locals that a value is read from. */
export function addressesIn(value: Term | undefined): Term[] {
  const addresses: Term[] = [];
  const note = (part: Term): boolean => {
    if (part.kind === "load" && part.base.kind !== "local") addresses.push(part.base);
    return false;
  };
  if (value) mentions(value, note);
  return addresses;
}

/** The addresses whose values decide whether a block runs, with the blocks that test them. The nearest come first. */
export function testsAbove(frame: Frame, block: number): { address: Term; block: number }[] {
  return decidingEdges(frame.body, block).flatMap(({ from }) =>
    addressesIn(conditionOf(frame, from)).map((address) => ({ address, block: from })),
  );
}

/** As in `if (first) lock(m);`. */
export function standsAloneUnderTest(body: Body, step: Event): boolean {
  const { events, successors } = body.blocks[step.block];
  const isAlone = events.every((event) => event === step || (event.kind === "access" && !event.write));
  const [edge] = decidingEdges(body, step.block);
  return (
    isAlone &&
    edge?.to === step.block &&
    successors.length === 1 &&
    body.blocks[edge.from].successors.includes(successors[0])
  );
}
