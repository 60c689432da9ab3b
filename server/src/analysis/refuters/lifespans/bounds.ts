/**
 * The bounds of a thread's life: the steps that start it and those that see it end. They are carried up the calls, so
 * that each function knows which of its events leave the thread running, whichever role runs the function.
 */
import { append, obtain } from "../../../../../shared/src/collections";
import type { Body, Event } from "../../body/body";
import { decidingEdges, type Edge, leadsForward } from "../../body/dominance";
import { canFollow } from "../../body/reachability";
import type { Activation } from "../../contexts/activation";
import type { Frame } from "../../contexts/frame";
import { hasManyTargets } from "../../contexts/paths";
import { mentions, type Term, ZERO } from "../../terms";

export interface Bound {
  /** The create or join itself, or a call that leads to it. */
  event: Event;
  starts: boolean;
  /** How many calls lie between. */
  depth: number;
  /** How many of those are made on one of two ways that both succeed. */
  choices: number;
  /** It ends each of a series of threads. */
  endsAll: boolean;
  /** The phases follow it too: it is a create or a named join, and nothing but counted loops decides on it. */
  isPlain: boolean;
  /** It is a call that starts the thread as well as ends it. */
  isWholeRun?: boolean;
}

export type Bounds = Map<Activation, Bound[]>;

/** A bound at the very event. */
export function boundAt(event: Event, details: Pick<Bound, "starts"> & Partial<Bound>): Bound {
  return { event, depth: 0, choices: 0, endsAll: false, isPlain: false, ...details };
}

const MAX_DEPTH = 7;
/** A function with more callers is not there to start or stop a thread, even if it can. */
const MAX_CALLERS = 24;

/** Each round carries them one call further, so the result does not depend on the order of the callers. */
export function carriedUp(own: Bounds): Bounds {
  let table = own;
  for (let round = 0; round < MAX_DEPTH; round++) {
    const next: Bounds = new Map([...own].map(([activation, bounds]) => [activation, [...bounds]]));
    for (const [{ frame, callers }, bounds] of table) {
      const left = callers.size > 0 && callers.size <= MAX_CALLERS ? boundOnReturn(frame, bounds) : undefined;
      if (!left) continue;
      for (const edge of callers) {
        if (edge.deferred?.length && !edge.event.loop) continue;
        if (!left.starts && (edge.event.loop || hasManyTargets(edge))) continue;
        const isPlain = left.isPlain && isUnconditional(edge.caller.frame, edge.event);
        const choices = left.choices + Number(isChosen(edge.caller.frame, edge.event));
        append(next, edge.caller, { ...left, event: edge.event, depth: left.depth + 1, choices, isPlain });
      }
    }
    for (const bounds of next.values()) bounds.sort(inOrder);
    table = next;
  }
  return table;
}

function inOrder(a: Bound, b: Bound): number {
  return (
    a.event.index - b.event.index ||
    Number(a.starts) - Number(b.starts) ||
    b.depth - a.depth ||
    b.choices - a.choices ||
    Number(a.endsAll) - Number(b.endsAll) ||
    Number(a.isPlain) - Number(b.isPlain)
  );
}

export function isUnconditional({ body, exact }: Frame, { block }: Pick<Event, "block">): boolean {
  return exact && decidingEdges(body, block).every(({ from }) => body.blocks[from].loop?.counter?.test === from);
}

function isChosen(frame: Frame, { block }: Event): boolean {
  const { blocks } = frame.body;
  const isChoice = ({ from, to }: Edge): boolean =>
    blocks[from].loop?.header !== from &&
    blocks[from].successors.some((next) => next !== to && canSucceed(frame, next));
  return decidingEdges(frame.body, block).some(isChoice);
}

function precedes(body: Body, early: Pick<Event, "index" | "block">, late: typeof early): boolean {
  return early.index < late.index && leadsForward(body, early.block, late.block);
}

/** The bound that decides what holds after these: a start that no stop follows, or else the last stop. */
export function decisiveAmong(body: Body, bounds: Bound[]): Bound | undefined {
  const stops = bounds.filter(({ starts }) => !starts);
  const isEnded = (start: Bound): boolean =>
    stops.some(({ event }) => precedes(body, start.event, event) || followsLoop(body, start.event, event));
  const open = bounds.findLast((bound) => bound.starts && !isEnded(bound));
  const last = stops.at(-1);
  return open ?? (last && { ...last, endsAll: last.endsAll || stops.some(({ endsAll }) => endsAll) });
}

/** The way from the body of a loop to what comes after it leads round the loop. */
function followsLoop(body: Body, early: Event, late: Event): boolean {
  const { loop } = body.blocks[early.block];
  return loop !== undefined && !loop.blocks.has(late.block) && canFollow(body, early.block, late.block);
}

function boundOnReturn(frame: Frame, bounds: Bound[]): Bound | undefined {
  const starts = bounds.filter((bound) => bound.starts);
  const counts = (bound: Bound): boolean => {
    if (bound.starts) return true;
    const start = starts.findLast(({ event }) => event.index < bound.event.index);
    return canSucceed(frame, bound.event.block) && !(start && isAfterFailure(frame, start, bound));
  };
  const left = decisiveAmong(frame.body, bounds.filter(counts));
  return left && starts.length > 0 && !left.starts ? { ...left, isWholeRun: true } : left;
}

/** A function that only starts threads also joins them, but only when something has failed. */
function isAfterFailure(frame: Frame, start: Bound, stop: Bound): boolean {
  const { body } = frame;
  const working = body.blocks[start.event.block].loop;
  if (working && !working.counter && !working.blocks.has(stop.event.block)) return false;
  const shared = decidingEdges(body, start.event.block);
  const own = decidingEdges(body, stop.event.block).filter(({ from }) => !shared.some((edge) => edge.from === from));
  return own.some(({ from }) => {
    const { exit, successors, loop } = body.blocks[from];
    const isSideWay = !loop && successors.every((next) => canSucceed(frame, next));
    return isSideWay && exit.kind === "branch" && mentions(exit.condition, isOutcome);
  });
}

function isOutcome({ kind }: Term): boolean {
  return kind === "result" || kind === "merge";
}

const succeeding = new WeakMap<Frame, Set<number>>();

/** From the block, the function can return something that does not look like a failure. */
function canSucceed(frame: Frame, block: number): boolean {
  return obtain(succeeding, frame, () => findSucceeding(frame)).has(block);
}

function findSucceeding(frame: Frame): Set<number> {
  const { blocks, cfg } = frame.body;
  const isFailure = (value: Term | undefined): boolean =>
    value?.kind === "constant" && (value.value < 0 || (value === ZERO && cfg.resultType.kind === "pointer"));
  const succeeds = (block: number): boolean => {
    const { exit } = blocks[block];
    return exit.kind === "return" && frame.flow.atEnd[block] !== undefined && !isFailure(exit.value);
  };
  const found = new Set([...blocks.keys()].filter(succeeds));
  for (const block of found) {
    for (const before of blocks[block].predecessors) if (frame.successorsOf(before).includes(block)) found.add(before);
  }
  return found;
}
