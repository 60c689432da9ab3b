/** Where a moment lies in the life of another thread, read from the order of the calls that lead to it. */
import { append, obtain, unique } from "../../../../../shared/src/collections";
import type { Body, Event, Loop, OperationEvent } from "../../body/body";
import type { SpawnEdge } from "../../contexts/activation";
import type { Moment } from "../../contexts/context";
import { positionsOf, type Step } from "../../contexts/paths";
import type { Thread } from "../../contexts/thread";
import type { Walk } from "../../contexts/walk";
import type { ProgramView } from "../../races/refuter";
import { derive, type Derived } from "../../tracking";
import { isCopied } from "../joined";
import { type EventMark, operationsIn } from "../timelines";
import { type Bound, boundAt, type Bounds, carriedUp, decisiveAmong, isUnconditional } from "./bounds";
import { drainsOf } from "./drains";
import { handlesOf, type Join, joinsIn } from "./handles";

/** `left over`: not started in this turn of a loop, but perhaps still running from an earlier one. */
export type Stage = { kind: "unstarted" | "left over" } | { kind: "running" | "stopped"; bound: Bound };

export type Place = Pick<Moment, "context" | "event">;

/** A step after which a thread has ended. */
type Stop = EventMark & {
  /** It joins the very place in which the create has stored the handle. */
  isNamed: boolean;
};

/** What lies behind more choices than this is not counted on. */
const MAX_CHOICES = 1;
/** A thread ends before the one that joins it, and so on this many times. */
const MAX_JOINERS = 3;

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

  joinsOf(thread: Thread, scope: Thread | Walk = this.view.walk): Join[] {
    const { pointers } = this.view.summaries;
    const handles = handlesOf(thread);
    return joinsIn(scope).filter(({ handle }) => handles.some((each) => pointers.sameFamily(each, handle)));
  }

  private boundsOf(thread: Thread): Bounds {
    return derive(this.known, thread, () => {
      const own: Bounds = new Map();
      for (const { caller, event } of this.createsOf(thread)) {
        const isPlain = isUnconditional(caller.frame, event);
        append(own, caller, boundAt(event, { starts: true, isPlain }));
      }
      for (const { frame, event, isNamed } of this.stopsOf(thread, MAX_JOINERS)) {
        const endsAll =
          event.kind === "access" ||
          ("sweep" in event && event.sweep !== undefined) ||
          frame.body.blocks[event.block].loop?.counter !== undefined;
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
      .filter((spawn) => spawn.routine === routine);
  }

  private stopsOf(thread: Thread, joiners: number): Stop[] {
    const named = this.joinsOf(thread).map((mark) => ({ ...mark, isNamed: true }));
    const others = [
      ...this.joinsOfCopies(thread),
      ...this.repliesOf(thread),
      ...this.cancellationsOf(thread),
      ...drainsOf(this.view, thread),
    ];
    const indirect = joiners > 0 ? this.outliversOf(thread).flatMap((each) => this.stopsOf(each, joiners - 1)) : [];
    return [...named, ...[...others, ...indirect].map(({ frame, event }) => ({ frame, event, isNamed: false }))];
  }

  /** The threads that end only after it. */
  private outliversOf(thread: Thread): Thread[] {
    const { parent, routine } = thread;
    const endsIt = (other: Thread): boolean =>
      (other === parent && !thread.outlivesParent) ||
      ((other === parent || other.parent === parent) && this.joinsOf(thread, other).length > 0);
    return this.view.walk.threads.filter(
      (other) => other.kind === "thread" && other.routine !== routine && endsIt(other),
    );
  }

  /** Copies are not followed, so a join that fits no create may be of any handle that was copied. */
  private joinsOfCopies({ creations }: Thread): Join[] {
    const { summaries, walk } = this.view;
    const { pointers } = summaries;
    if (!creations.some((creation) => isCopied(summaries, creation))) return [];
    const handles = walk.threads.flatMap(handlesOf);
    return joinsIn(walk).filter(
      ({ handle }) => pointers.targets(handle).vague || !handles.some((each) => pointers.sameFamily(each, handle)),
    );
  }

  /** A counted loop that takes a semaphore of each worker, in a call that has also started them. */
  private repliesOf({ parent, creations }: Thread): EventMark<OperationEvent>[] {
    const posts = new Set(creations.flatMap(positionsOf).map(({ context }) => context.frame.body.symbol));
    const isNear = ({ frame }: EventMark): boolean =>
      posts.has(frame.body.symbol) ||
      frame.activations.some(({ callers }) => [...callers].some(({ caller }) => posts.has(caller.entry.symbol)));
    return operationsIn(parent!, "take").filter((mark) => {
      const { frame, event } = mark;
      return frame.body.blocks[event.block].loop?.counter !== undefined && !event.object.ground && isNear(mark);
    });
  }

  /** A platform's calls that stop a callback and wait for it. */
  private cancellationsOf({ kind, routine }: Thread): EventMark<OperationEvent>[] {
    const stopsIt = ({ event: { row, object } }: EventMark<OperationEvent>): boolean =>
      row.tells === "stop-callback" && object.kind === "function" && object.owner === routine;
    return kind === "pool" ? operationsIn(this.view.walk, "annotation").filter(stopsIt) : [];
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
  return obtain(
    obtain(earlierBlocks, body, () => new Map()),
    block,
    find,
  );
}
