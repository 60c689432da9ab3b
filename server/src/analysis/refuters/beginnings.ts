/** Writes that set an object or a program up, while threads that do not use it yet are already running. */
import { onlyThrough } from "../body/body";
import { obtain } from "../collections";
import type { Call, Context, Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { isSeveral } from "../contexts/thread";
import type { Access } from "../races/accesses";
import { isBeforeGiving } from "../races/giving";
import type { Refuter, Scene } from "../races/refuter";
import { baseOf, operation, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { tellsOthers } from "./shared-data";

/** Under `if (i == 0)` in the loop that starts the threads, and before the create. */
function isInFirstTurn({ touch: { frame, event }, thread }: Access, child: Access): boolean {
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
      exit.kind === "branch" && exit.condition === isFirst && onlyThrough(body, block, successors[0]).has(event.block)
    );
  });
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
  private readonly constructed = new WeakMap<Frame, Set<Term>>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    if (isInFirstTurn(a, b) || isInFirstTurn(b, a))
      return "it is done in the first turn of the loop, before any thread starts";
    return isBeforeGiving(a, b) || isBeforeGiving(b, a)
      ? "it is filled in before the thread that gets it starts"
      : undefined;
  }

  doubt(a: Access, b: Access): string | undefined {
    if (this.constructs(a) || this.constructs(b)) return "the function that writes it also sets up the object's lock";
    return this.startsUp(a) || this.startsUp(b) ? "it is written once, while the program starts up" : undefined;
  }

  /** The access is of an object, given by the caller, whose lock this function initialises. */
  private constructs({ touch: { frame, event }, held }: Access): boolean {
    const objects = obtain(this.constructed, frame, () => {
      const locks = frame.operations
        .filter(({ operation }) => operation.kind === "init-lock")
        .map(({ object }) => object);
      return new Set(locks.map(baseOf).filter(({ kind }) => kind === "parameter"));
    });
    return event.write && !event.life && held.length === 0 && objects.has(baseOf(event.address));
  }

  /** In a large program, threads idle until start-up is over. A function that signals or joins is past that. */
  private startsUp({ context, thread, touch: { frame, event }, phase }: Access): boolean {
    const { world } = this.scene;
    if (world.small || thread.kind !== "main" || !event.write || phase.started.some(({ running }) => !running))
      return false;
    if (tellsOthers(frame)) return false;
    return (
      world.graph.runsOnce(frame.body.symbol) || derive(this.early, context, () => this.isBeforeEventLoop(context))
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
