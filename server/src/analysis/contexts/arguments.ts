/** Where the argument of a thread comes from, if it is another one for each thread. */
import type { Body } from "../body/body";
import { baseOf, type Leaf, type Term, variableIndices } from "../terms";
import type { Summaries } from "../summaries/summaries";

export type Given = Term & { kind: "given" };

/** The block in which an argument takes its next value. */
export interface Birth {
  body: Body;
  block: number;
}

function walksList(summaries: Summaries, node: Leaf): boolean {
  const sources = summaries.bodies.get(node.owner)?.merges.get(node)?.sources.values() ?? [];
  return [...sources].some((next) => next.kind === "load" && baseOf(next.base) === node);
}

/** The argument is the next node of a list, or the next in an array of pointers to blocks. */
export function isPickedPointer(summaries: Summaries, { base: argument }: Given): boolean {
  if (argument.kind === "merge") return walksList(summaries, argument);
  if (argument.kind !== "load") return false;
  const isCounter = (index: Term): boolean =>
    index.kind === "merge" &&
    Boolean(summaries.bodies.get(index.owner)?.loops.some(({ counter }) => counter?.term === index));
  const target = summaries.pointers.exactly(argument);
  const isOne = target !== undefined && summaries.graph.isSingle(target.object);
  return variableIndices(argument.base).some(isCounter) && !isOne;
}

/** Each turn of a loop allocates or picks another argument, and leaves the thread that gets it running. */
export function changesEachTurn(summaries: Summaries, given: Given): boolean {
  const birth = allocationOf(summaries, given) ?? turnOf(summaries, given);
  const loop = birth?.body.blocks[birth.block].loop;
  if (!birth || !loop) return false;
  const states = summaries.flows.of(birth.body.symbol).atEnd[loop.header] ?? [];
  return states.some(({ children }) =>
    children.started.some(({ running, inputs }) => running && inputs.includes(given.base)),
  );
}

export function allocationOf(summaries: Summaries, given: Given): Birth | undefined {
  const base = baseOf(given.base);
  if (base.kind !== "result" || !summaries.pointers.objectOf(base)) return undefined;
  const body = summaries.bodies.get(base.owner);
  const site = body?.sites.get(base);
  return body && site && { body, block: site.block };
}

/** The head of the loop that picks the element that is given, by a counter or by stepping a pointer. */
export function turnOf(summaries: Summaries, { base: argument }: Given): Birth | undefined {
  const picker = argument.kind === "element" ? argument.index : argument;
  const body = picker.kind === "merge" ? summaries.bodies.get(picker.owner) : undefined;
  const merge = body?.merges.get(picker);
  const loop = merge && body!.blocks[merge.block].loop;
  if (!body || !loop || loop.header !== merge.block || loop.parent) return undefined;
  const isStep = (next: Term): boolean =>
    next.kind === "element" && next.base === picker && next.index.kind === "constant";
  const steps = [...merge.sources].every(([from, next]) => !loop.blocks.has(from) || isStep(next));
  return (picker === argument ? steps : loop.counter?.term === picker) ? { body, block: loop.header } : undefined;
}
