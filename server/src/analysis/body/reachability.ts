/** Which blocks lead to which. Very long functions are asked this for each of their events, so the answers are kept. */
import { obtain } from "../../../../shared/src/collections";
import type { Body } from "./body";

/** One bit for each block. */
type Blocks = Uint8Array;

const NO_BLOCK = -1;

const searches = new WeakMap<Body, Map<number, Blocks>>();
const searchesWithoutEdge = new WeakMap<Body, Map<number, Blocks>>();

function has(blocks: Blocks, block: number): boolean {
  return (blocks[block >> 3] & (1 << (block & 7))) !== 0;
}

function search({ blocks }: Body, start: number, isOpen: (from: number, to: number) => boolean): Blocks {
  const reached = new Uint8Array((blocks.length >> 3) + 1);
  const pending = [start];
  for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
    for (const next of blocks[block].successors) {
      if (has(reached, next) || !isOpen(block, next)) continue;
      reached[next >> 3] |= 1 << (next & 7);
      pending.push(next);
    }
  }
  return reached;
}

/** `block` can run after `start` ends, on a path that does not go through `barrier`. */
export function canFollow(body: Body, start: number, block: number, barrier = NO_BLOCK): boolean {
  const known = searches.get(body) ?? obtain(searches, body, () => new Map());
  const key = (barrier + 1) * body.blocks.length + start;
  const find = (): Blocks => search(body, start, (from) => from !== barrier || from === start);
  return has(known.get(key) ?? obtain(known, key, find), block);
}

/** The block cannot be reached without going from one of the two others to the second. */
export function isOnlyThrough(body: Body, from: number, to: number, block: number): boolean {
  const known = obtain(searchesWithoutEdge, body, () => new Map());
  const find = (): Blocks => search(body, 0, (one, other) => one !== from || other !== to);
  return block !== 0 && !has(obtain(known, from * body.blocks.length + to, find), block);
}
