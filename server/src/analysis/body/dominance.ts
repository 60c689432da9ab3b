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

/** By block: its place in a listing of the dominator tree in which each subtree stands together, and its subtree's size. */
interface Subtrees {
  starts: number[];
  sizes: number[];
}

const subtrees = new WeakMap<Body, Subtrees>();

function findSubtrees(above: number[]): Subtrees {
  const sizes = above.map(() => 1);
  for (let block = above.length - 1; block > 0; block--) sizes[above[block]] += sizes[block];
  const [starts, free] = [[0], [1]];
  for (let block = 1; block < above.length; block++) {
    starts[block] = free[above[block]];
    free[above[block]] += sizes[block];
    free[block] = starts[block] + 1;
  }
  return { starts, sizes };
}

/** Every path to `block` passes `earlier`. */
export function dominates(body: Body, earlier: number, block: number): boolean {
  if (earlier === 0 || earlier >= block) return earlier === 0 || earlier === block;
  const { starts, sizes } = subtrees.get(body) ?? obtain(subtrees, body, () => findSubtrees(dominatorsOf(body)));
  return starts[earlier] < starts[block] && starts[block] < starts[earlier] + sizes[earlier];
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
    if (isOnlyWayInto(body, above[to], to)) edges.push({ from: above[to], to });
  }
  return edges;
}

function isOnlyWayInto({ blocks }: Body, from: number, to: number): boolean {
  return (
    blocks[from].successors.length > 1 && blocks[to].predecessors.every((before) => before === from || before >= to)
  );
}

/** Whether the edge is one of the block's `decidingEdges`. */
export function decides(body: Body, from: number, to: number, block: number): boolean {
  return to > 0 && dominates(body, to, block) && dominatorsOf(body)[to] === from && isOnlyWayInto(body, from, to);
}

/** Some path leads from one block to the other without going round a loop. */
export function leadsForward({ blocks }: Body, from: number, to: number): boolean {
  const reached = new Set([from]);
  for (const block of reached) {
    for (const next of blocks[block].successors) if (next > block && next <= to) reached.add(next);
  }
  return reached.has(to);
}
