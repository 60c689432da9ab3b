/** Writes that set an object or a program up, while threads that do not use it yet are already running. */
import { soundsLikeSetUp, soundsLikeStartUp } from "../../model/names";
import { waitsForOthers } from "../../model/spellings";
import { type Body, type Event } from "../body/body";
import { decidingEdges, dominates } from "../body/dominance";
import { isOnlyThrough } from "../body/reachability";
import type { Call, Context, Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { callersOf, positionsOf, recurs, type Step } from "../contexts/paths";
import { isSeveral, type Thread } from "../contexts/thread";
import type { MemoryRef } from "../memory/refs";
import type { Callee } from "../pointers/pointers";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import { isBeforeGiving } from "../races/giving";
import type { Sameness } from "../races/identity";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, contains, type Leaf, mentions, operation, rootOf, type Term, variableIndices, ZERO } from "../terms";
import { derive, type Derived, deriveFrom, type Memo } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import { guardsOfSetUp, isSetWhileAlone, settersOf } from "./first-use";
import { Stages } from "./lifespans/stages";
import { isEarly, tellsOthers, writesBeside } from "./shared-data";

/** Under `if (i == 0)` in the loop that starts the threads, and before the create. */
function isInFirstTurn({ ref: { frame, event }, thread }: Access, child: Access): boolean {
  const { body } = frame;
  const { loop } = body.blocks[event.block];
  const isLater = ({ context, event: spawn }: Moment): boolean =>
    context.frame === frame && spawn.index > event.index && Boolean(loop?.blocks.has(spawn.block));
  const { creations, parent } = child.thread;
  if (!loop?.counter || loop.parent || parent !== thread || isSeveral(thread) || !creations.every(isLater))
    return false;
  const isFirst = operation("==", loop.counter.term, loop.counter.start);
  return [...loop.blocks].some((block) => {
    const { exit, successors } = body.blocks[block];
    return (
      exit.kind === "branch" && exit.condition === isFirst && isOnlyThrough(body, block, successors[0], event.block)
    );
  });
}

/** The parent writes the very element or block that a create further down in the same call is given. */
function isFilledForCreate(parent: Access, child: Access): boolean {
  const given = rootOf(child.ref.address);
  if (given.kind !== "given" || child.thread.parent !== parent.thread || !parent.event.write) return false;
  if (!isPickedByCount(given.base) || !contains(parent.ref.address, given.base)) return false;
  const steps = positionsOf(parent);
  const follows = ({ context, index }: Step): boolean =>
    steps.some((step) => step.context === context && step.index < index);
  return child.thread.creations.every((creation) => positionsOf(creation).some(follows));
}

/** An element at an index that is read from memory, such as the next free one. */
function isPickedByCount(pointer: Term): boolean {
  return variableIndices(pointer).some(({ kind }) => kind === "load");
}

/** The function fills in an element, and then starts one of these threads with it. */
function isFilledHereForCreate({ ref: { frame }, event }: Access, threads: Thread[]): boolean {
  const { body } = frame;
  const holdsIt = (value: Term): boolean =>
    value.kind === "element" && value.index.kind !== "constant" && contains(event.address, value);
  const startsWithIt = ({ context, index, block }: Step): boolean => {
    const start = body.events[index];
    const follows = context.frame.body === body && index > event.index && dominates(body, event.block, block);
    return follows && "arguments" in start && start.arguments.some(holdsIt);
  };
  return threads.some(({ creations }) => creations.some((creation) => positionsOf(creation).some(startsWithIt)));
}

/**
 * The first thread stores a setting on its way up. A thread that already runs reads it only once it has work, and a
 * callback starts none before the program is up.
 */
function configures(write: Access, use: Access): boolean {
  if (write.thread.kind !== "main" || !write.event.write || write.event.life) return false;
  const startUp = [...callersOf(write.context)].find(({ frame, via }) => via && soundsLikeStartUp(frame.body.cfg.name));
  const { context, call } = startUp?.via ?? {};
  const isOnWayUp = context !== undefined && call !== undefined && !recurs({ context, event: call.event });
  if (use.thread.parent?.kind === "callback") return isOnWayUp || (!write.context.via && !recurs(write));
  return isOnWayUp && !recurs(write) && use.context.via !== undefined && recurs(use);
}

/** Whether an event loop of the thread's entry leads to the context. */
function isServed(context: Context, entry: Context): boolean {
  const callers = new Set([context]);
  for (const { callsIn } of callers) {
    for (const { caller, event } of callsIn) {
      if (caller === entry && event.loop) return true;
      callers.add(caller);
    }
  }
  return false;
}

export class Beginnings implements Refuter {
  private readonly early = new WeakMap<Context, Derived<boolean>>();
  private readonly stages: Stages;

  constructor(private readonly view: ProgramView) {
    this.stages = new Stages(view);
  }

  refute(a: Access, b: Access): string | undefined {
    if (isInFirstTurn(a, b) || isInFirstTurn(b, a))
      return "it is done in the first turn of the loop, before any thread starts";
    return isBeforeGiving(a, b) || isBeforeGiving(b, a)
      ? "it is filled in before the thread that gets it starts"
      : undefined;
  }

  doubt(a: Access, b: Access, { intent, sameness }: Evidence): string | undefined {
    if (this.isFilledForNext(a, b) || this.isFilledForNext(b, a))
      return "it is probably filled in for the thread that starts next";
    if ([a, b].some((access) => this.isDoneEarlier(access, [a.thread, b.thread], sameness)))
      return "it is written only the first time, which is probably before these threads start";
    const isOnWayUp = this.startsUp(a, b) || this.startsUp(b, a) || (!intent && (configures(a, b) || configures(b, a)));
    return isOnWayUp
      ? "it is written while the program starts up, and the other thread first waits for work"
      : undefined;
  }

  /** A thread that keeps to the element that it was given does not meet one that is filled in for another. */
  private isFilledForNext(parent: Access, child: Access): boolean {
    if (!parent.event.write || variableIndices(parent.event.address).length === 0)
      return isFilledForCreate(parent, child);
    const keepsToOwn = baseOf(child.ref.address).kind === "given" && !child.ref.leavesElement;
    const siblings = this.view.walk.threads.filter((thread) => thread.parent === parent.thread);
    const isNextFree = isPickedByCount(parent.event.address);
    const next = keepsToOwn ? siblings : isNextFree ? [child.thread] : [];
    return isFilledForCreate(parent, child) || isFilledHereForCreate(parent, next);
  }

  /** It guards itself against running twice, and the first thread gets there before it starts any of the others. */
  private isDoneEarlier(write: Access, threads: Thread[], sameness: Sameness): boolean {
    if (!write.event.write || write.event.life) return false;
    const children = threads.flatMap(({ lineage }) => lineage.at(1) ?? []);
    return guardsOfSetUp(this.view, write, sameness === "same").some((flag) => {
      const followsIt = (creation: Moment): boolean =>
        [flag, ...settersOf(flag)].some(({ frame, event }) => this.stages.mayHavePassed(creation, frame.body, event));
      const isPassed = ({ creations }: Thread): boolean => creations.length > 0 && creations.every(followsIt);
      return !this.isReset(flag) && (isSetWhileAlone(this.view, flag) || children.every(isPassed));
    });
  }

  /** Some thread clears the flag again in the course of its work. */
  private isReset(flag: MemoryRef): boolean {
    const clears = ({ event, frame: { contexts } }: MemoryRef): boolean =>
      event.value === ZERO && contexts.some((context) => recurs({ context, event }));
    return writesBeside(flag).some((write) => !isEarly(this.view, write) && clears(write));
  }

  /** A function that signals or joins is past its start. */
  private startsUp({ context, thread, ref: { frame, event }, phase, held }: Access, other: Access): boolean {
    const { summaries } = this.view;
    if (thread.kind !== "main" || !event.write || phase.started.some(({ running }) => !running)) return false;
    if (
      held.length > 0 ||
      (context.via && tellsOthers(frame)) ||
      hasSynchronised(summaries, frame, event) ||
      !hasWaited(summaries, other)
    )
      return false;
    const { loop } = frame.body.blocks[event.block];
    const isInMainLoop =
      loop && !loop.counter && (!context.via || firstWaitIn(summaries, frame.body, WAIT_DEPTH) < Infinity);
    const isOnce = summaries.graph.runsOnce(frame.body.symbol) && !isInMainLoop;
    const isSetUp = ({ frame: { body }, via }: Context): boolean =>
      via !== undefined && soundsLikeSetUp(body.cfg.name) && summaries.graph.runsOnce(body.symbol);
    return (
      isOnce ||
      [...callersOf(context)].some(isSetUp) ||
      derive(this.early, context, () => this.isBeforeEventLoop(context))
    );
  }

  /** The first thread's entry gets here before it runs an event loop, and the loop does not. */
  private isBeforeEventLoop(context: Context): boolean {
    let top = context;
    while (top.via?.context.via) top = top.via.context;
    const { via } = top;
    if (!via) return false;
    const { blocks } = via.context.frame.body;
    const { block, index } = via.call.event;
    const loops = via.context.calls.filter(({ event }) => event.loop);
    const isLater = ({ event }: Call): boolean => event.index > index && !blocks[event.block].loop?.blocks.has(block);
    return loops.some(isLater) && !isServed(context, via.context);
  }
}

function isWaking(event: Event): boolean {
  return event.kind === "operation" && (event.operation.kind === "signal" || event.operation.kind === "post");
}

/** The function has waited or met other threads by then, or has called one that wakes them. */
function hasSynchronised(summaries: Summaries, { operations, calls }: Frame, { index }: Event): boolean {
  const wakes = ({ symbol }: Callee): boolean => summaries.bodies.get(symbol)!.events.some((event) => isWaking(event));
  return (
    operations.some(
      (event) =>
        event.operation.kind === "arrive" ||
        (event.index < index && ("patience" in event.operation || isWaking(event))),
    ) || calls.some(({ event, callees }) => event.index < index && callees.some(wakes))
  );
}

/** The thread gets here from an event loop, or after waiting or polling for input or for another thread. */
function hasWaited(summaries: Summaries, access: Access): boolean {
  return positionsOf(access).some(({ context, index, block }) => {
    const { body } = context.frame;
    const call = context.via?.call;
    return (
      call?.event.loop !== undefined || firstWaitIn(summaries, body, WAIT_DEPTH) < index || isPolledFor(body, block)
    );
  });
}

/** The block lies in a loop, and runs only in the turns in which some variable says so. */
function isPolledFor(body: Body, block: number): boolean {
  return decidingEdges(body, block).some(({ from }) => {
    const { exit, loop, successors } = body.blocks[from];
    const staysInLoop = loop !== undefined && !loop.counter && successors.every((next) => loop.blocks.has(next));
    return (
      staysInLoop && exit.kind === "branch" && mentions(exit.condition, (part) => part.kind === "load" && part.ground)
    );
  });
}

const WAIT_DEPTH = 2;
const firstWaits = Array.from({ length: WAIT_DEPTH + 1 }, () => new WeakMap<Body, Memo<number>>());

/** The index of the first event that may wait, itself or in a callee. */
function firstWaitIn(summaries: Summaries, body: Body, depth: number): number {
  return deriveFrom(firstWaits[depth], body, [summaries], () => {
    const waits = (event: Event): boolean => {
      if (event.kind === "operation") return event.operation.kind === "wait" || event.operation.kind === "take";
      const isDirect = depth > 0 && event.kind === "call" && event.callee.kind === "function";
      const callee = isDirect && summaries.bodies.get((event.callee as Leaf).owner);
      return callee ? firstWaitIn(summaries, callee, depth - 1) < Infinity : false;
    };
    const forInput = body.opaqueCalls.find(({ name }) => waitsForOthers(name));
    return Math.min(body.events.find(waits)?.index ?? Infinity, (forInput?.index ?? Infinity) - 1);
  });
}
