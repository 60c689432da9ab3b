/** How a thread got to a context, and where it took a lock that it holds there. */
import type { Span, SymbolId } from "../../frontend/cfg";
import type { Point } from "../../frontend/program";
import { FEW_TARGETS } from "../call-graph";
import type { Hold } from "../flow/state";
import type { Leaf } from "../terms";
import type { World } from "../world";
import type { Call, Context } from "./context";

export function pointAt(owner: SymbolId, { first, last }: Span): Point {
  return { owner, first, last };
}

export function pointOfSite(world: World, site: Leaf): Point | undefined {
  const event = world.bodies.get(site.owner)?.sites.get(site);
  return event && pointAt(site.owner, event);
}

export function* callersOf(context: Context): Generator<Context> {
  for (let each: Context | undefined = context; each; each = each.via?.context) yield each;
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

/** The call that started the thread, then the calls that lead to the context. A task starts at its submission. */
export function callsTo(world: World, context: Context): Point[] {
  const calls: Point[] = [];
  for (let { via } = context; via; via = via.context.via) {
    calls.push(pointAt(via.context.entry.symbol, via.call.event));
    const submission = via.call.deferred?.at(0)?.site;
    const submitted = submission?.kind === "result" ? pointOfSite(world, submission) : undefined;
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
}

export function hasManyTargets({ frame }: Context, { event }: Call): boolean {
  if (event.callee.kind === "function") return false;
  return frame.calls.some((each) => each.event === event && each.callees.length > FEW_TARGETS);
}

/** Whether the way from a lock's acquisition to a context leads through a call with many possible targets. */
export function isHeldThroughGuess(context: Context, hold: Hold): boolean {
  let [holder, original] = [context, hold];
  while (original.path.length === 0 && holder.via) {
    const { call, context: caller } = holder.via;
    if (hasManyTargets(caller, call)) return true;
    const outer = call.held.at(holder.entry.situation.held.indexOf(original));
    if (!outer) break;
    [holder, original] = [caller, outer];
  }
  return false;
}

export function takingOf(world: World, context: Context, hold: Hold): Taking | undefined {
  let [holder, original] = [context, hold];
  while (original.path.length === 0) {
    const { via, entry } = holder;
    const outer = via?.call.held[entry.situation.held.indexOf(original)];
    if (!via || !outer) return undefined;
    [holder, original] = [via.context, outer];
  }
  const points = original.path.flatMap((site) => pointOfSite(world, site) ?? []);
  const point = points.pop();
  return point && { context: holder, point, wrappers: points };
}
