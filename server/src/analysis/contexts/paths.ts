/** How a thread got to a context, and where it took a lock that it holds there. */
import type { Span, SymbolId } from "../../frontend/cfg";
import type { Point } from "../../frontend/program";
import { FEW_TARGETS } from "../pointers/call-graph";
import type { Hold } from "../flow/state";
import type { Leaf } from "../terms";
import { derive, type Derived } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import type { CallEdge } from "./activation";
import type { Context, WayIn } from "./context";
import { Annex } from "../annex";

export function pointAt(owner: SymbolId, { first, last }: Span): Point {
  return { owner, first, last };
}

export function pointOfSite(summaries: Summaries, site: Leaf): Point | undefined {
  const event = summaries.bodies.get(site.owner)?.sites.get(site);
  return event && pointAt(site.owner, event);
}

export function* callersOf(context: Context): Generator<Context> {
  for (let each: Context | undefined = context; each; each = each.via?.context) yield each;
}

/** The context at which the thread's way to this one begins. */
export function entryOf(context: Context): Context {
  let entry = context;
  while (entry.via) entry = entry.via.context;
  return entry;
}

/**
 * Makes the question whether some call on the way to a context passes a test. The answer is kept, and stands when an
 * edit replaces a caller by one that is alike in this.
 */
export function onWayIn(test: (way: WayIn, callee: Context) => boolean): (context: Context) => boolean {
  const known = new Annex<Context, Derived<boolean>>();
  const find = (context: Context): boolean => {
    const { via } = context;
    return via !== undefined && (test(via, context) || ask(via.context));
  };
  const ask = (context: Context): boolean => derive(known, context, () => find(context));
  return ask;
}

/** An event of a context, by its index and block. */
export interface Step {
  context: Context;
  index: number;
  block: number;
}

/** Where a moment stands in its own function and in each of the callers. */
export function positionsOf(moment: { context: Context; event: { index: number; block: number } }): Step[] {
  let { event } = moment;
  return [...callersOf(moment.context)].map((context) => {
    const position = { context, index: event.index, block: event.block };
    event = context.via?.call.event ?? event;
    return position;
  });
}

/** It lies in an event loop or in a loop without a bound, so it is part of a thread's work, not of its start or end. */
export function recurs({ context, event }: Parameters<typeof positionsOf>[0]): boolean {
  return isInEndlessLoop(context, event.block) || isCalledAgain(context);
}

const isCalledAgain = onWayIn(
  ({ context, call: { event } }) => event.loop !== undefined || isInEndlessLoop(context, event.block),
);

function isInEndlessLoop({ frame }: Context, block: number): boolean {
  let { loop } = frame.body.blocks[block];
  while (loop?.counter) loop = loop.parent;
  return loop !== undefined;
}

/** The call that started the thread, then the calls that lead to the context. A task starts at its submission. */
export function callsTo(summaries: Summaries, context: Context): Point[] {
  const calls: Point[] = [];
  for (let { via } = context; via; via = via.context.via) {
    calls.push(pointAt(via.context.entry.symbol, via.call.event));
    const submission = via.call.deferred?.at(0)?.site;
    const submitted = submission?.kind === "result" ? pointOfSite(summaries, submission) : undefined;
    if (submitted) return [submitted, ...calls.reverse()];
  }
  const creation = context.thread.creations.at(0);
  if (!creation) return calls.reverse();
  const wrappers = creation.context.entry.adoptions.map(({ caller, call }) => pointAt(caller.symbol, call));
  return [...wrappers.reverse(), pointAt(creation.context.entry.symbol, creation.event), ...calls.reverse()];
}

/** Where a lock was taken. */
export interface Taking {
  /** The context in which the lock is first seen held. */
  context: Context;
  /** The call of the library's lock function. */
  point: Point;
  /** The calls of wrappers that lead to it from the context. */
  wrappers: Point[];
  /** The calls that lead from the context to where the lock is still held. */
  calls: Point[];
  edges: CallEdge[];
  /** One of those has many possible targets. */
  isGuessed: boolean;
}

const MAX_TAKINGS = 8;
const MAX_CALLERS = 200;

/** Every place at which the lock may have been taken, the nearest first. */
export function takingsOf(summaries: Summaries, context: Context, hold: Hold): Taking[] {
  const takings: Taking[] = [];
  const seen = new Set([context]);
  const pending = [{ holder: context, original: hold, edges: [] as CallEdge[], isGuessed: false }];
  for (const { holder, original, edges, isGuessed } of pending) {
    if (original.path.length > 0) {
      const wrappers = original.path.flatMap((site) => pointOfSite(summaries, site) ?? []);
      const point = wrappers.pop();
      const calls = edges.map(({ caller, event }) => pointAt(caller.entry.symbol, event));
      if (point && takings.push({ context: holder, point, wrappers, calls, edges, isGuessed }) === MAX_TAKINGS) break;
      continue;
    }
    const position = holder.entry.situation.held.indexOf(original);
    for (const edge of holder.edgesIn) {
      const [caller, outer] = [edge.caller.contextIn(holder.thread), edge.held.at(position)];
      if (!outer || (seen.has(caller) && outer.path.length === 0) || seen.size >= MAX_CALLERS) continue;
      seen.add(caller);
      const through = [edge, ...edges];
      pending.push({ holder: caller, original: outer, edges: through, isGuessed: isGuessed || hasManyTargets(edge) });
    }
  }
  return takings;
}

export function hasManyTargets({ caller, event, isAmbiguous }: CallEdge): boolean {
  return isAmbiguous && caller.frame.calls.some((each) => each.event === event && each.callees.length > FEW_TARGETS);
}

/** The surest of the takings. */
export function takingOf(summaries: Summaries, context: Context, hold: Hold): Taking | undefined {
  const takings = takingsOf(summaries, context, hold);
  return takings.find(({ isGuessed }) => !isGuessed) ?? takings.at(0);
}
