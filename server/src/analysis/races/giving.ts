/** Threads that are each started with a new block, or with the next element of an array. */
import { blocksAfter } from "../body/body";
import { allocationOf, type Birth, turnOf } from "../contexts/arguments";
import type { Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { positionsOf, type Step } from "../contexts/paths";
import { isSeveral, type Thread } from "../contexts/thread";
import { baseOf, contains, variableIndices } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Access } from "./accesses";

/** Why two accesses through their threads' argument are of different objects, if they are. */
export function whyArgumentsDiffer(
  summaries: Summaries,
  a: Access,
  b: Access,
  given = baseOf(a.ref.address),
): string | undefined {
  if (given.kind !== "given" || (a !== b && given !== baseOf(b.ref.address))) return undefined;
  const allocation = allocationOf(summaries, given);
  if (allocation && areGivenApart(summaries, a.thread, b.thread, allocation)) return "each thread is given its own";
  const turn = turnOf(summaries, given);
  const staysWithin = ({ ref, thread }: Access): boolean => !ref.leavesElement && !isSeveral(thread.parent);
  if (!turn || !staysWithin(a) || !staysWithin(b) || !areGivenApart(summaries, a.thread, b.thread, turn))
    return undefined;
  // Another run of the loop hands out the same elements, unless the array is its own.
  const isOneArray = !["local", "result"].includes(baseOf(given.base).kind) && given.base.kind !== "merge";
  const [mine, theirs] = [a, b].map(({ thread }) => routeOf(thread.creations[0], turn).at(0)?.context);
  return isOneArray && mine !== theirs ? undefined : "each thread is given an element of its own";
}

/** Neither thread can be started after the other, or after itself, while the argument keeps its value. */
function areGivenApart(summaries: Summaries, a: Thread, b: Thread, birth: Birth): boolean {
  const [mine, theirs] = [a, b].map(({ creations }) => creations.map((creation) => routeOf(creation, birth)));
  // The argument was not born on the way to the create, as that of a task which a pool's thread runs.
  if ([...mine, ...theirs].some(({ length }) => length === 0)) {
    return birth.body.blocks[birth.block].loop !== undefined || !summaries.graph.runsOnce(birth.body.symbol);
  }
  return !mine.some((one) => theirs.some((other) => followEachOther(one, other, birth)));
}

/** The calls from the function in which the argument is born down to the create; empty if it is no caller. */
function routeOf(creation: Moment | undefined, { body }: Birth): Step[] {
  const positions = creation ? positionsOf(creation) : [];
  return positions.slice(0, positions.findIndex(({ context }) => context.frame.body === body) + 1).reverse();
}

function followEachOther(one: Step[], other: Step[], birth: Birth): boolean {
  for (const [depth, { context, index, block }] of one.entries()) {
    const rival = other.at(depth);
    if (rival?.context !== context) return false;
    const barrier = depth === 0 ? birth.block : undefined;
    const { frame } = context;
    if (leadsTo(frame, block, rival.block, barrier) || leadsTo(frame, rival.block, block, barrier)) return true;
    if (index !== rival.index) return block === rival.block;
  }
  return false;
}

/** Unlike `blocksAfter`, it leaves out the paths that cannot be taken, such as a retry after a failed create. */
function leadsTo(frame: Frame, from: number, to: number, barrier: number | undefined): boolean {
  const reached = new Set([from]);
  for (const block of reached) {
    for (const next of frame.successorsOf(block)) {
      if (next === barrier) continue;
      if (next === to) return true;
      reached.add(next);
    }
  }
  return false;
}

/** The parent fills a new block or the next element before it starts the thread that gets it; earlier threads got others. */
export function isBeforeGiving(parent: Access, child: Access, given = baseOf(child.ref.address)): boolean {
  const {
    address,
    frame: { body },
  } = parent.ref;
  if (given.kind !== "given") return false;
  const { base: argument } = given;
  const element = argument.kind === "load" ? argument.base : argument;
  const loop = body.loops.find(({ counter }) => counter && variableIndices(element).includes(counter.term));
  const isElement =
    loop && contains(address, argument) && baseOf(address) === baseOf(argument) && !child.ref.leavesElement;
  const allocation = baseOf(argument) === baseOf(address) ? body.sites.get(baseOf(address)) : undefined;
  const birth = isElement ? { block: loop.header } : allocation;
  if (!birth) return false;
  return child.thread.creations.every((creation) => {
    const event = positionsOf(creation).find(({ context }) => context.frame.body === body);
    if (!event) return false;
    if (event.block === parent.event.block && event.index < parent.event.index) return false;
    return parent.event.block === birth.block || !blocksAfter(body, event.block, birth.block).has(parent.event.block);
  });
}
