/** A function that hands tasks to a pool and then waits for it has those tasks running only while it does. */
import { append, obtain, sameItems } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import type { Body, Event } from "../body/body";
import type { Context, Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { mayOverlap } from "../contexts/overlap";
import { callersOf } from "../contexts/paths";
import type { Access } from "../races/accesses";
import type { ProgramView, Refuter } from "../races/refuter";
import { derive, type Derived } from "../tracking";

/** A pool's routine calls its tasks itself, or through this many functions. */
const MAX_POOL_DEPTH = 2;

export class ForkJoin implements Refuter {
  private readonly frames = new Map<SymbolId, Derived<Frame[]>>();
  private readonly forks = new Map<SymbolId, Derived<Moment[]>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const isApart = this.isOutsideOfFork(a, b) || this.isOutsideOfFork(b, a);
    return isApart ? "the task probably runs only while the function that hands it out waits for it" : undefined;
  }

  private isOutsideOfFork(task: Access, other: Access): boolean {
    const symbol = task.thread.routine === other.thread.routine ? undefined : taskOf(task.context);
    if (symbol === undefined) return false;
    const moments = derive(this.forks, symbol, () => this.forksOf(symbol), sameItems);
    if (moments.length === 0) return false;
    const inside = new Set([...callersOf(other.context)].map(({ frame }) => frame.body));
    const isElsewhere = (moment: Moment): boolean => {
      const { thread, frame } = moment.context;
      return !inside.has(frame.body) && !mayOverlap({ thread, phase: moment.phase }, other);
    };
    return moments.every(isElsewhere);
  }

  /** The moments at which the task is handed out, if it is waited for after each. */
  private forksOf(task: SymbolId): Moment[] {
    const frames = derive(this.frames, task, () => this.framesHandingOut(task), sameItems);
    const moments = frames.flatMap((frame) =>
      mentionsIn(frame.body)
        .get(task)!
        .flatMap((event) => frame.contexts.flatMap((context) => context.momentsAt(event))),
    );
    return moments.every(waitsAfter) ? moments : [];
  }

  private framesHandingOut(task: SymbolId): Frame[] {
    return this.view.walk.frames.filter(({ body }) => mentionsIn(body).has(task));
  }
}

/** The function that a thread's own routine has called through a pointer, on the way to the context. */
function taskOf(context: Context): SymbolId | undefined {
  if (context.thread.kind !== "thread") return undefined;
  const outermost = [...callersOf(context)].reverse().slice(1, 1 + MAX_POOL_DEPTH);
  return outermost.find(({ via }) => via!.call.event.callee.kind !== "function")?.entry.symbol;
}

const mentions = new WeakMap<Body, Map<SymbolId, Event[]>>();

/** By function: the events that store its address or pass it on. */
function mentionsIn(body: Body): Map<SymbolId, Event[]> {
  return obtain(mentions, body, () => {
    const found = new Map<SymbolId, Event[]>();
    for (const event of body.events) {
      const values = event.kind === "access" ? [event.value] : event.arguments;
      for (const value of values) if (value?.kind === "function") append(found, value.owner, event);
    }
    return found;
  });
}

/** A later call wakes other threads, and then waits in turn. */
function waitsAfter({ context, event }: Moment): boolean {
  const wakesAndWaits = ({ operations }: Frame): boolean => {
    const kinds = operations.map(({ operation }) => operation.kind);
    const waking = kinds.findIndex((kind) => kind === "signal" || kind === "post");
    return waking >= 0 && kinds.slice(waking).some((kind) => kind === "wait" || kind === "take");
  };
  return context.calls.some(
    ({ event: call, callee }) => call.index >= event.index && callee !== undefined && wakesAndWaits(callee.frame),
  );
}
