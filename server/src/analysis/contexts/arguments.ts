/** Where the argument of a thread comes from, if it is another one for each thread. */
import type { Body } from "../body/body";
import { baseOf, type Term, variableIndices } from "../terms";
import type { World } from "../world";

type Given = Term & { kind: "given" };

/** The block in which an argument takes its next value. */
export interface Birth {
  body: Body;
  block: number;
}

/** The argument is read from the element that a loop picks, of an array of pointers to blocks. */
export function isPickedPointer(world: World, { base: argument }: Given): boolean {
  if (argument.kind !== "load") return false;
  const isCounter = (index: Term): boolean =>
    index.kind === "merge" &&
    Boolean(world.bodies.get(index.owner)?.loops.some(({ counter }) => counter?.term === index));
  const { addresses } = world.pointers.targets(argument);
  const isOne =
    addresses.length === 1 && world.graph.isSingle(addresses[0].object) && !Number.isNaN(addresses[0].slide);
  return variableIndices(argument.base).some(isCounter) && !isOne;
}

/** The argument is a block that a loop allocates, or an element that it picks, so it is new in each turn. */
export function changesEachTurn(world: World, given: Given): boolean {
  const birth = allocationOf(world, given) ?? turnOf(world, given);
  return birth?.body.blocks[birth.block].loop !== undefined;
}

export function allocationOf(world: World, given: Given): Birth | undefined {
  const base = baseOf(given.base);
  if (base.kind !== "result" || !world.pointers.objectOf(base)) return undefined;
  const body = world.bodies.get(base.owner);
  const site = body?.sites.get(base);
  return body && site && { body, block: site.block };
}

/** The head of the loop that picks the element that is given, by a counter or by stepping a pointer. */
export function turnOf(world: World, { base: argument }: Given): Birth | undefined {
  const picker = argument.kind === "element" ? argument.index : argument;
  const body = picker.kind === "merge" ? world.bodies.get(picker.owner) : undefined;
  const merge = body?.merges.get(picker);
  const loop = merge && body!.blocks[merge.block].loop;
  if (!body || !loop || loop.header !== merge.block || loop.parent) return undefined;
  const isStep = (next: Term): boolean =>
    next.kind === "element" && next.base === picker && next.index.kind === "constant";
  const steps = [...merge.sources].every(([from, next]) => !loop.blocks.has(from) || isStep(next));
  return (picker === argument ? steps : loop.counter?.term === picker) ? { body, block: loop.header } : undefined;
}
