/**
 * Answers "which of these marks can a thread have passed last?" for any point of it: reaching definitions over the
 * thread's contexts. Hand-offs, barrier phases and pointer refinement are all put this way.
 */
import type { Event } from "../body/body";
import { append, groupBy, obtain, unique } from "../../../../shared/src/collections";
import { derive, type Derived, Scratch } from "../tracking";
import type { Call, Context } from "./context";
import type { Frame } from "./frame";
import type { Thread } from "./thread";

/** An event of a frame, or the edge between two of its blocks. */
export type Mark = { frame: Frame } & ({ event: Event } | { from: number; to: number });

/** Sets of marks are bit masks. This bit stands for "none yet": the start of the function, or of the thread. */
const START = 1n;
/** Past this many, the callers that are furthest from the marks are left out, and one call path stands for all. */
const MAX_CONTEXTS = 150;

const NO_EVENTS: Event[] = [];

export interface Latest<M> {
  marks: M[];
  /** There is a path on which no mark was passed. */
  fromStart: boolean;
}

interface Local {
  /** By block. */
  atStart: bigint[];
  atReturn: bigint;
}

export class Timeline<M extends Mark> {
  private readonly own = new Map<Frame, { mark: M; bit: bigint }[]>();
  /** The contexts that hold a mark or can call one that does. */
  private readonly locals = new Map<Context, Local>();
  /** For each of those, the events that matter: a mark with its bit, or the calls of an event that leads to one. */
  private readonly turningPoints = new Map<Context, Map<Event, bigint | Call[]>>();
  private readonly followsAllCallers: boolean;
  private readonly atEntry = new Map<Context, bigint>();
  private readonly alongPaths = new Scratch<Context, bigint>();

  constructor(
    thread: Thread,
    private readonly marks: readonly M[],
  ) {
    marks.forEach((mark, index) => append(this.own, mark.frame, { mark, bit: 2n << BigInt(index) }));
    this.summarise(thread);
    this.followsAllCallers = this.locals.size > 0 && isShort(thread);
    if (this.followsAllCallers) this.propagate(thread);
  }

  /** The marks that may be the last one passed before the event. */
  before(context: Context, event: Event): Latest<M> {
    return this.decode(this.locals.size === 0 ? START : this.inThread(context, this.maskBefore(context, event)));
  }

  /** The same at the end of a context's function. */
  atReturn(context: Context): Latest<M> {
    const mask = this.locals.get(context)?.atReturn ?? START;
    return this.decode(this.locals.size === 0 ? START : this.inThread(context, mask));
  }

  private decode(mask: bigint): Latest<M> {
    return { marks: this.marks.filter((_, index) => mask & (2n << BigInt(index))), fromStart: Boolean(mask & START) };
  }

  private inThread(context: Context, mask: bigint): bigint {
    if (!(mask & START)) return mask;
    return after(this.followsAllCallers ? (this.atEntry.get(context) ?? 0n) : this.alongOnePath(context), mask);
  }

  private alongOnePath(context: Context): bigint {
    const { via } = context;
    return via
      ? obtain(this.alongPaths, context, () => this.inThread(via.context, this.maskBefore(via.context, via.call.event)))
      : START;
  }

  private summarise(thread: Thread): void {
    const marked = [...this.own.keys()].flatMap((frame) => frame.contextsIn(thread));
    marked.sort((a, b) => a.order - b.order);
    if (marked.length === 0) return;
    const relevant = new Set(marked);
    for (const context of relevant) {
      if (relevant.size >= MAX_CONTEXTS) break;
      for (const caller of callersOf(context)) if (relevant.size < MAX_CONTEXTS) relevant.add(caller);
    }
    for (const context of relevant) this.locals.set(context, { atStart: [], atReturn: 0n });
    for (const context of relevant) this.turningPoints.set(context, this.findTurningPoints(context));
    const pending = new Set(relevant);
    for (const context of pending) {
      pending.delete(context);
      const before = this.locals.get(context)!.atReturn;
      const local = this.solve(context);
      this.locals.set(context, local);
      if (local.atReturn !== before)
        for (const caller of callersOf(context)) if (relevant.has(caller)) pending.add(caller);
    }
  }

  private solve(context: Context): Local {
    const { frame } = context;
    const own = this.own.get(frame);
    const turns = groupBy(this.turningPoints.get(context)!.keys(), ({ block }) => block);
    const local: Local = { atStart: [START], atReturn: 0n };
    const pending = new Set([0]);
    for (const block of pending) {
      pending.delete(block);
      let mask = local.atStart[block];
      for (const event of turns.get(block) ?? NO_EVENTS) mask = this.step(context, event, mask);
      if (frame.body.blocks[block].exit.kind === "return" && frame.flow.atEnd[block]) local.atReturn |= mask;
      for (const next of mask === 0n ? [] : frame.successorsOf(block)) {
        const edge = own?.find(({ mark }) => "to" in mark && mark.from === block && mark.to === next);
        const grown = (local.atStart[next] ?? 0n) | (edge?.bit ?? mask);
        if (grown !== local.atStart[next]) pending.add(next);
        local.atStart[next] = grown;
      }
    }
    return local;
  }

  /** In the order of the function. */
  private findTurningPoints({ frame, calls }: Context): Map<Event, bigint | Call[]> {
    const leadsToMark = ({ callee }: Call): boolean => callee !== undefined && this.locals.has(callee);
    const { events } = frame.body;
    const leading = new Set(calls.filter(leadsToMark).map(({ event }) => event));
    const callsByEvent = groupBy(
      calls.filter(({ event }) => leading.has(event)),
      ({ event }): Event => event,
    );
    const points = new Map<Event, bigint | Call[]>(callsByEvent);
    for (const { mark, bit } of this.own.get(frame)?.toReversed() ?? [])
      if ("event" in mark) points.set(events[mark.event.index], bit);
    return new Map([...points].sort(([a], [b]) => a.index - b.index));
  }

  private step(context: Context, event: Event, mask: bigint): bigint {
    const point = this.turningPoints.get(context)!.get(event);
    if (mask === 0n || point === undefined) return mask;
    if (typeof point === "bigint") return point;
    let summary = event.kind === "call" && event.loop ? START : 0n;
    for (const { callee } of point) summary |= (callee && this.locals.get(callee)?.atReturn) ?? START;
    return after(mask, summary);
  }

  private maskBefore(context: Context, event: Event): bigint {
    const local = this.locals.get(context);
    if (!local) return START;
    let mask = local.atStart[event.block] ?? 0n;
    for (const earlier of context.frame.body.blocks[event.block].events) {
      if (earlier.index === event.index) break;
      mask = this.step(context, earlier, mask);
    }
    // An event loop runs its callbacks after one another.
    return event.kind === "call" && event.loop ? this.step(context, event, mask) : mask;
  }

  private propagate(thread: Thread): void {
    const pending = new Set(thread.entries);
    for (const context of pending) this.atEntry.set(context, START);
    for (const context of pending) {
      pending.delete(context);
      for (const { event, callee } of context.calls) {
        if (!callee) continue;
        const known = this.atEntry.get(callee) ?? 0n;
        const grown = known | this.inThread(context, this.maskBefore(context, event));
        if (grown === known) continue;
        this.atEntry.set(callee, grown);
        pending.add(callee);
      }
    }
  }
}

/** What is last after a stretch of code with this summary. */
function after(before: bigint, summary: bigint): bigint {
  if (summary === START) return before;
  return summary & START ? (summary & ~START) | before : summary;
}

const shortThreads = new WeakMap<Thread, Derived<boolean>>();

function isShort(thread: Thread): boolean {
  return derive(shortThreads, thread, () => thread.activations.length <= MAX_CONTEXTS);
}

function callersOf({ callsIn }: Context): Context[] {
  return unique(callsIn.map(({ caller }) => caller));
}
