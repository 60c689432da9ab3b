/** The shape of a function's control flow: block order, loops and their counters. */
import { type Cfg, type Comparison, successorsOf } from "../../frontend/cfg";
import { contains, mentions, type Term, UNKNOWN, ZERO } from "../terms";
import {
  type Body,
  type BodyBlock,
  type Counter,
  type Event,
  type Loop,
  type Merge,
  type OperationEvent,
  sourcesOf,
} from "./body";

/** The indices of the reachable blocks, in reverse postorder. */
export function reversePostorder(cfg: Cfg): number[] {
  const order: number[] = [];
  const seen = new Set([0]);
  const stack = [{ block: 0, rest: successorsOf(cfg.blocks[0].terminator) }];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const next = top.rest.pop();
    if (next === undefined) {
      order.push(top.block);
      stack.pop();
    } else if (!seen.has(next)) {
      seen.add(next);
      stack.push({ block: next, rest: successorsOf(cfg.blocks[next].terminator) });
    }
  }
  return order.reverse();
}

/** Finds the loops, outer ones first, and tells each block its innermost. */
export function findLoops(blocks: BodyBlock[]): Loop[] {
  const loops: Loop[] = [];
  for (const [header, { predecessors }] of blocks.entries()) {
    const members = new Set(predecessors.filter((block) => block >= header));
    if (members.size === 0) continue;
    for (const block of members) {
      if (block === header) continue;
      for (const before of blocks[block].predecessors) if (before >= header) members.add(before);
    }
    members.add(header);
    const loop: Loop = { header, blocks: members, parent: blocks[header].loop };
    for (const block of members) blocks[block].loop = loop;
    loops.push(loop);
  }
  return loops;
}

const NEGATED: Record<Comparison, Comparison> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "==" };
const MIRRORED: Record<Comparison, Comparison> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!=" };

export function isComparison(operator: string): operator is Comparison {
  return operator in NEGATED;
}

/** The constant that each turn of the loop adds to a merged integer, and its value before the first. */
function progression(loop: Loop, merge: Merge): { start: Term; step: number } | undefined {
  const inside = new Set<Term>();
  const outside = new Set<Term>();
  for (const [block, source] of merge.sources) (loop.blocks.has(block) ? inside : outside).add(source);
  if (inside.size !== 1 || outside.size !== 1) return undefined;
  const [next] = inside;
  const [start] = outside;
  if (next.kind !== "operation" || next.operator !== "+" || next.left !== merge.term) return undefined;
  return next.right.kind === "constant" ? { start, step: next.right.value } : undefined;
}

export function findCounter(body: Body, loop: Loop): Counter | undefined {
  for (const test of [...loop.blocks].sort((a, b) => a - b)) {
    const { exit, successors } = body.blocks[test];
    if (exit.kind !== "branch") continue;
    const stays = loop.blocks.has(successors[0]);
    if (stays === loop.blocks.has(successors[1])) continue;

    const { condition } = exit;
    const compares = condition.kind === "operation" && isComparison(condition.operator);
    const written = compares ? (condition.operator as Comparison) : "!=";
    const comparison = stays ? written : NEGATED[written];
    const [left, right] = compares ? [condition.left, condition.right] : [condition, ZERO];
    for (const merge of body.blocks[loop.header].merges) {
      const steps = progression(loop, merge);
      if (!steps) continue;
      const { term } = merge;
      if (left === term) return { term, ...steps, comparison, bound: right, test };
      if (right === term) return { term, ...steps, comparison: MIRRORED[comparison], bound: left, test };
    }
  }
  return undefined;
}

/** The address can be another one in each turn of the loop. */
export function variesIn(body: Body, loop: Loop, address: Term): boolean {
  const isWritten = (place: Term): boolean =>
    body.events.some(
      (event) => event.kind === "access" && event.write && event.address === place && loop.blocks.has(event.block),
    );
  return mentions(address, (part) => {
    if (part.kind === "load") return isWritten(part.base);
    const origin = body.merges.get(part) ?? body.sites.get(part);
    return part === UNKNOWN || (origin !== undefined && loop.blocks.has(origin.block));
  });
}

/** Each turn joins another thread, and not one that it has started itself. */
function joinsSeries(body: Body, loop: Loop, handle: Term): boolean {
  const isSame = (other: Term | undefined): boolean =>
    other === handle ||
    (other?.kind === "field" && handle.kind === "field" && sourcesOf(body, handle.base).includes(other.base));
  const fillsIt = (event: Event): boolean =>
    event.kind === "spawn" && isSame(event.handle) && loop.blocks.has(event.block);
  return variesIn(body, loop, handle) && !body.events.some(fillsIt);
}

/**
 * Marks the joins, locks and unlocks that a loop does to each of a series of objects. Taken turn by turn they would
 * all be "maybe", since a loop may run no turn at all.
 */
export function markSweeps(body: Body): void {
  const operations = body.events.filter((event): event is OperationEvent => event.kind === "operation");
  for (const event of operations) {
    const { loop } = body.blocks[event.block];
    if (!loop) continue;
    const varies = body.blocks[loop.header].merges.some((merge) => contains(event.object, merge.term));
    const { kind } = event.operation;
    if (kind === "join" && joinsSeries(body, loop, event.object)) event.sweep = loop;
    if ((kind === "acquire" || kind === "release") && varies && loop.counter) {
      const others = body.events.filter((other) => other !== event && loop.blocks.has(other.block));
      const undone = others.some((other) =>
        other.kind === "operation" ? other.object === event.object : other.kind === "call",
      );
      if (!undone) event.sweep = loop;
    }
  }
}
