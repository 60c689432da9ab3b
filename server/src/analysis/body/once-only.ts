/** Code that guards itself against running twice, as in `if (!ready) { ready = 1; ... }`. */
import { obtain } from "../../../../shared/src/collections";
import { mentions, testedForZero, ZERO } from "../terms";
import type { AccessEvent, Body, Event } from "./body";
import { decidingEdges, dominates, type Edge } from "./dominance";
import { accessesAt } from "./addresses";

/** By the block that an edge enters. */
const known = new WeakMap<Body, Map<number, AccessEvent | null>>();

/**
 * The read of a variable that decides whether the block runs, if that variable is set on the block's side of the test.
 * With `orMember`, it may also be a member of an object.
 */
export function testForOnce(body: Body, block: number, orMember = false): Event | undefined {
  const byEdge = obtain(known, body, () => new Map<number, AccessEvent | null>());
  for (const edge of decidingEdges(body, block)) {
    const test = obtain(byEdge, edge.to, () => findTest(body, edge) ?? null);
    if (test && (orMember || test.address.ground)) return test;
  }
  return undefined;
}

function findTest(body: Body, { from, to }: Edge): AccessEvent | undefined {
  const { exit, successors } = body.blocks[from];
  if (exit.kind !== "branch") return undefined;
  const zeroTest = testedForZero(exit.condition);
  const isFlag = zeroTest?.value.kind === "load";
  if (isFlag && zeroTest.holdsIfSet === (to === successors[0])) return undefined;
  const sets = ({ write, value, block }: AccessEvent): boolean =>
    write && value !== ZERO && value?.kind !== "operation" && dominates(body, to, block);
  const tests: AccessEvent[] = [];
  mentions(exit.condition, (part) => {
    const accesses =
      part.kind === "load" && (part.ground || part === zeroTest?.value) ? accessesAt(body, part.base) : [];
    const read = accesses.findLast(({ write, block }) => !write && dominates(body, block, from));
    if (read && accesses.some(sets)) tests.push(read);
    return false;
  });
  return tests.sort((a, b) => a.index - b.index).at(-1);
}
