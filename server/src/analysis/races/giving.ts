/** Threads that are each started with a new block, or with the next element of an array. */
import { blocksAfter, type Body } from "../body/body";
import type { Moment } from "../contexts/context";
import { positionsOf } from "../contexts/paths";
import { isSeveral, type Thread } from "../contexts/thread";
import { baseOf, contains, type Term } from "../terms";
import type { World } from "../world";
import type { Access } from "./accesses";

type Given = Term & { kind: "given" };

/** The block in which an argument takes its next value. */
interface Birth {
  body: Body;
  block: number;
}

/** Why two accesses through their threads' argument are of different objects, if they are. */
export function whyArgumentsDiffer(world: World, a: Access, b: Access): string | undefined {
  const given = baseOf(a.touch.address);
  if (given.kind !== "given" || given !== baseOf(b.touch.address)) return undefined;
  const allocation = allocationOf(world, given);
  const isNew = ({ thread }: Access): boolean => isNewForEach(world, given, allocation!, thread);
  if (allocation && isNew(a) && isNew(b) && !areGivenTheSame(a.thread, b.thread, allocation)) {
    return "each thread is given its own";
  }
  const turn = turnOf(world, given);
  const staysWithin = ({ touch, thread }: Access): boolean => !touch.leavesElement && !isSeveral(thread.parent);
  if (turn && staysWithin(a) && staysWithin(b) && !areGivenTheSame(a.thread, b.thread, turn)) {
    return "each thread is given an element of its own";
  }
  return undefined;
}

function allocationOf(world: World, given: Given): Birth | undefined {
  const base = baseOf(given.base);
  if (base.kind !== "result" || !world.pointers.objectOf(base)) return undefined;
  const body = world.bodies.get(base.owner);
  const site = body?.sites.get(base);
  return body && site && { body, block: site.block };
}

/** The block is allocated anew before each create of one thread. */
function isNewForEach(world: World, given: Given, { body, block }: Birth, { creations }: Thread): boolean {
  const spawn = creations.find(({ context }) => context.frame.body === body)?.event;
  if (spawn) return body.blocks[spawn.block].loop?.blocks.has(block) ?? true;
  if (body.blocks[block].loop) return true;
  return creations.every(
    ({ context: { entry } }) =>
      entry.adoptions.length === 0 &&
      !world.graph.runsOnce(body.symbol) &&
      !entry.bindings.includes(baseOf(given.base)),
  );
}

/** The head of the loop whose counter picks the element that is given. */
function turnOf(world: World, { base: argument }: Given): Birth | undefined {
  const index = argument.kind === "element" ? argument.index : undefined;
  const body = index?.kind === "merge" ? world.bodies.get(index.owner) : undefined;
  const loop = body?.loops.find(({ counter, parent }) => counter?.term === index && !parent);
  return body && loop && { body, block: loop.header };
}

/** One thread can be started after the other while the argument keeps its value. */
function areGivenTheSame(a: Thread, b: Thread, birth: Birth): boolean {
  return a !== b && a.creations.some((one) => b.creations.some((other) => followEachOther(one, other, birth)));
}

function followEachOther(one: Moment, other: Moment, birth: Birth): boolean {
  const [mine, theirs] = [one, other].map((creation) => {
    const positions = positionsOf(creation);
    return positions.slice(0, positions.findIndex(({ context }) => context.frame.body === birth.body) + 1).reverse();
  });
  const depth = mine.findIndex(({ index }, at) => index !== theirs.at(at)?.index);
  if (depth < 0 || mine[depth].context !== theirs.at(depth)?.context) return false;
  const { body } = mine[depth].context.frame;
  const barrier = body === birth.body ? birth.block : undefined;
  const leadsTo = (from: number, to: number): boolean => to !== barrier && blocksAfter(body, from, barrier).has(to);
  const [first, second] = [mine[depth].block, theirs[depth].block];
  return first === second || leadsTo(first, second) || leadsTo(second, first);
}

/** The parent fills a new block or the next element before it starts the thread that gets it; earlier threads got others. */
export function isBeforeGiving(parent: Access, child: Access, given = baseOf(child.touch.address)): boolean {
  const {
    address,
    frame: { body },
  } = parent.touch;
  if (given.kind !== "given") return false;
  const { base: argument } = given;
  const loop = body.loops.find(({ counter }) => argument.kind === "element" && counter?.term === argument.index);
  const isElement =
    loop && contains(address, argument) && baseOf(address) === baseOf(argument) && !child.touch.leavesElement;
  const allocation = baseOf(argument) === baseOf(address) ? body.sites.get(baseOf(address)) : undefined;
  const birth = isElement ? { block: loop.header } : allocation;
  if (!birth) return false;
  return child.thread.creations.every(({ context, event }) => {
    if (context.frame.body !== body) return false;
    if (event.block === parent.event.block && event.index < parent.event.index) return false;
    return parent.event.block === birth.block || !blocksAfter(body, event.block, birth.block).has(parent.event.block);
  });
}
