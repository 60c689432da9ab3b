/** What every path to a block goes through. */
import { obtain } from "../../../../shared/src/collections";
import type { Body } from "./body";

export interface Edge {
  from: number;
  to: number;
}

const dominators = new WeakMap<Body, number[]>();

/** By block, the last one that every path to it passes. Edges that close loops are left out, as they add no path. */
function findDominators({ blocks }: Body): number[] {
  const found = [0];
  const common = (a: number, b: number): number => {
    while (a !== b) {
      if (a > b) a = found[a];
      else b = found[b];
    }
    return a;
  };
  for (let block = 1; block < blocks.length; block++) {
    found[block] = blocks[block].predecessors.filter((before) => before < block).reduce(common);
  }
  return found;
}

function dominatorsOf(body: Body): number[] {
  return dominators.get(body) ?? obtain(dominators, body, () => findDominators(body));
}

/** Every path to `block` passes `earlier`. */
export function dominates(body: Body, earlier: number, block: number): boolean {
  const above = dominatorsOf(body);
  let at = block;
  while (at > earlier) at = above[at];
  return at === earlier;
}

const deciding = new WeakMap<Body, (readonly Edge[] | undefined)[]>();

/** The edges out of branches that every path to the block takes, the nearest first. */
export function decidingEdges(body: Body, block: number): readonly Edge[] {
  const byBlock = deciding.get(body) ?? obtain(deciding, body, () => []);
  return (byBlock[block] ??= findDecidingEdges(body, block));
}

function findDecidingEdges(body: Body, block: number): Edge[] {
  const above = dominatorsOf(body);
  const edges: Edge[] = [];
  for (let to = block; to > 0; to = above[to]) {
    const from = above[to];
    const isOnlyWay = body.blocks[to].predecessors.every((before) => before === from || before >= to);
    if (isOnlyWay && body.blocks[from].successors.length > 1) edges.push({ from, to });
  }
  return edges;
}

/** Some path leads from one block to the other without going round a loop. */
export function leadsForward({ blocks }: Body, from: number, to: number): boolean {
  const reached = new Set([from]);
  for (const block of reached) {
    for (const next of blocks[block].successors) if (next > block && next <= to) reached.add(next);
  }
  return reached.has(to);
}
