/** Where a moment lies in the life of another thread, read from the order of the calls that lead to it. */
import { append, obtain, unique } from "../../../../../shared/src/collections";
import type { Body, Event, Loop } from "../../body/body";
import type { SpawnEdge } from "../../contexts/activation";
import type { Moment } from "../../contexts/context";
import { positionsOf, type Step } from "../../contexts/paths";
import type { Thread } from "../../contexts/thread";
import type { ProgramView } from "../../races/refuter";
import { derive, type Derived } from "../../tracking";
import { type Bound, boundAt, type Bounds, carriedUp, decisiveAmong, isUnconditional } from "./bounds";
import { stopsOf } from "./stops";

/** `left over`: not started in this turn of a loop, but perhaps still running from an earlier one. */
export type Stage = { kind: "unstarted" | "left over" } | { kind: "running" | "stopped"; bound: Bound };

export type Place = Pick<Moment, "context" | "event">;

/** What lies behind more choices than this is not counted on. */
const MAX_CHOICES = 1;

export class Stages {
  private readonly known = new Map<Thread, Derived<Bounds>>();
  private readonly passings = new WeakMap<Event, Derived<Bounds>>();

  constructor(private readonly view: ProgramView) {}

  at(place: Place, thread: Thread): Stage {
    const table = this.boundsOf(thread);
    for (const step of positionsOf(place)) {
      const stage = stageWithin(step, table.get(step.context.activation) ?? []);
      if (stage) return stage;
    }
    return { kind: "unstarted" };
  }

  /** Whether some call before the place leads to an event of this function. */
  mayHavePassed(place: Place, { symbol }: Body, event: Event): boolean {
    const passings = derive(this.passings, event, () => {
      const activations = this.view.walk.framesOf(symbol).flatMap((frame) => frame.activations);
      const passing = boundAt(event, { starts: true });
      return carriedUp(new Map(activations.map((activation) => [activation, [passing]])));
    });
    const isUsual = (bound: Bound): boolean => bound.choices <= MAX_CHOICES;
    return positionsOf(place).some((step) =>
      passings.get(step.context.activation)?.filter(isUsual).some(reachingIn(step)),
    );
  }

  /** The starts that come later in the functions on the way, each with the step that it follows. */
  startsAhead(place: Place, thread: Thread): { step: Step; start: Bound }[] {
    const table = this.boundsOf(thread);
    return positionsOf(place).flatMap((step) => {
      const starts = (table.get(step.context.activation) ?? []).filter(({ starts }) => starts);
      return starts.filter(({ event }) => event.index > step.index).map((start) => ({ step, start }));
    });
  }

  /** Each turn of the step's loop sees the thread end again. */
  endsEachTurn({ context: { activation, frame } }: Step, loop: Loop, thread: Thread): boolean {
    const bounds = this.boundsOf(thread).get(activation) ?? [];
    return decisiveAmong(frame.body, bounds.filter(isIn(loop)))?.starts === false;
  }

  private boundsOf(thread: Thread): Bounds {
    return derive(this.known, thread, () => {
      const own: Bounds = new Map();
      for (const { caller, event } of this.createsOf(thread)) {
        const isPlain = isUnconditional(caller.frame, event);
        append(own, caller, boundAt(event, { starts: true, isPlain }));
      }
      for (const { frame, event, isNamed, endsAll } of stopsOf(this.view, thread)) {
        const isPlain = isNamed && isUnconditional(frame, event);
        for (const activation of frame.activations)
          append(own, activation, boundAt(event, { starts: false, endsAll, isPlain }));
      }
      return carriedUp(own);
    });
  }

  /** Whichever role makes them. */
  private createsOf({ routine, creations }: Thread): SpawnEdge[] {
    const symbols = unique(creations.map(({ context }) => context.entry.symbol));
    const frames = symbols.flatMap((symbol) => this.view.walk.framesOf(symbol));
    return frames
      .flatMap(({ activations }) => activations)
      .flatMap((activation) => {
        activation.outgoing.read();
        return activation.spawns;
      })
      .filter((spawn) => spawn.routine === routine && creations.some(({ event }) => event === spawn.event));
  }
}

function isIn(loop: Loop | undefined): (bound: Bound) => boolean {
  return ({ event }) => !loop || loop.blocks.has(event.block);
}

/** From the innermost loop outwards, what this turn has done decides, and then what earlier turns have left. */
function stageWithin(step: Step, bounds: Bound[]): Stage | undefined {
  if (bounds.length === 0) return undefined;
  const { body } = step.context.frame;
  const own = body.events.at(step.index);
  const dispatching = own?.kind === "call" && own.loop && bounds.find(({ event }) => event === own);
  if (dispatching) return { kind: "running", bound: dispatching };
  const reaches = reachingIn(step);
  for (let { loop } = body.blocks[step.block]; ; loop = loop.parent) {
    const inside = bounds.filter(isIn(loop));
    const last = decisiveAmong(body, inside.filter(reaches));
    if (last) return { kind: last.starts ? "running" : "stopped", bound: last };
    if (!loop) return undefined;
    const carried = decisiveAmong(body, inside);
    if (carried?.starts) return { kind: "left over" };
    if (carried && inside.some(({ starts, isWholeRun }) => starts || isWholeRun))
      return { kind: "stopped", bound: carried };
  }
}

/** Whether a bound can come before the step without going round a loop that the step lies in. */
function reachingIn({ context: { frame }, block, index }: Step): (bound: Bound) => boolean {
  const before = blocksOfTurnBefore(frame.body, block);
  return ({ event }) => {
    // A loop that waits for a count has not seen it at zero while it goes on.
    if (event.kind === "access" && frame.body.blocks[event.block].loop?.blocks.has(block)) return false;
    return event.block === block ? event.index < index : before.has(event.block);
  };
}

const earlierBlocks = new WeakMap<Body, Map<number, Set<number>>>();

function blocksOfTurnBefore(body: Body, block: number): Set<number> {
  const find = (): Set<number> => {
    const headers = new Set<number>();
    for (let { loop } = body.blocks[block]; loop; loop = loop.parent) headers.add(loop.header);
    const before = new Set([block]);
    for (const each of before) {
      for (const from of body.blocks[each].predecessors) if (!headers.has(each) || from < each) before.add(from);
    }
    return before;
  };
  const byBlock = obtain(earlierBlocks, body, () => new Map());
  return obtain(byBlock, block, find);
}
