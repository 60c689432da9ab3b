/** A call that starts threads and then waits for each of them has no threads left when it returns. */
import { blocksAfter, type Body, type Event, type OperationEvent } from "../body/body";
import { decidingEdges } from "../body/dominance";
import type { Context, Moment } from "../contexts/context";
import { positionsOf, type Step } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import type { Summaries } from "../summaries/summaries";
import { mentions, type Term, ZERO } from "../terms";
import { createdHandles } from "./joined";
import { derive, type Derived } from "../tracking";
import { sameBy, sameItems } from "../../../../shared/src/collections";

/** Calls are followed this deep to find the waits. */
const MAX_DEPTH = 2;

type Wait = (event: OperationEvent, context: Context) => boolean;

const enclosures = new WeakMap<Thread, Derived<Body[][]>>();

/** The parent's moment lies outside every call in which that thread runs. */
export function isOutsideOfRun(
  summaries: Summaries,
  moment: Pick<Moment, "context" | "event">,
  child: Thread,
): boolean {
  const find = (): Body[][] => child.creations.map((creation) => waitersAbove(summaries, creation, child));
  const byCreation = derive(enclosures, child, find, sameBy(sameItems));
  if (byCreation.length === 0 || byCreation.some(({ length }) => length === 0)) return false;
  const inside = new Set(positionsOf(moment).map(({ context }) => context.frame.body));
  return byCreation.every((bodies) => bodies.some((body) => !inside.has(body)));
}

/** The functions on the way to a create that go on to wait for its thread. */
function waitersAbove({ pointers }: Summaries, creation: Moment, child: Thread): Body[] {
  const handles = createdHandles(child);
  const joins: Wait = ({ operation, object }, { frame }) =>
    operation.kind === "join" && handles.some((handle) => pointers.sameFamily(handle, frame.close(object)));
  const waits = (step: Step, depth: number): boolean =>
    (depth > 0 && waitsAfter(step, takesEach, MAX_DEPTH).length > 0) ||
    waitsAfter(step, joins, MAX_DEPTH).some((event) => isOnUsualWay(step, event));
  return positionsOf(creation)
    .filter(waits)
    .map(({ context }) => context.frame.body);
}

function takesEach({ operation, block, object }: OperationEvent, { frame }: Context): boolean {
  return operation.kind === "take" && frame.body.blocks[block].loop?.counter !== undefined && !object.ground;
}

/** The later events of a function that are such a wait, or a call that leads to one. */
function waitsAfter({ context, index }: Pick<Step, "context" | "index">, isWait: Wait, depth: number): Event[] {
  const own = context.frame.operations.filter((event) => event.index > index && isWait(event, context));
  const waits = (callee: Context | undefined): boolean =>
    callee !== undefined && waitsAfter({ context: callee, index: -1 }, isWait, depth - 1).length > 0;
  const calls = depth > 0 ? context.calls.filter(({ event, callee }) => event.index > index && waits(callee)) : [];
  return [...own, ...calls.map(({ event }) => event)];
}

/** A function that only starts threads also joins them, but only when something has failed. */
function isOnUsualWay({ context: { frame }, block: start }: Step, { block }: Event): boolean {
  const { body } = frame;
  const shared = decidingEdges(body, start);
  const own = decidingEdges(body, block).filter(({ from }) => !shared.some((edge) => edge.from === from));
  const after = blocksAfter(body, block).add(block);
  const isAfterFailure = own.some(({ from }) => {
    const { exit, successors, loop } = body.blocks[from];
    const isSideWay = !loop && successors.every((next) => leadsToSuccess(body, blocksAfter(body, next).add(next)));
    return isSideWay && exit.kind === "branch" && mentions(exit.condition, isOutcome);
  });
  return !isAfterFailure && leadsToSuccess(body, after);
}

function isOutcome({ kind }: Term): boolean {
  return kind === "result" || kind === "merge";
}

function leadsToSuccess({ blocks, cfg }: Body, among: Set<number>): boolean {
  const isFailure = (value: Term | undefined): boolean =>
    value?.kind === "constant" && (value.value < 0 || (value === ZERO && cfg.resultType.kind === "pointer"));
  return [...among].some((block) => blocks[block].exit.kind === "return" && !isFailure(blocks[block].exit.value));
}
