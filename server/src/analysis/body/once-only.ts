/** Code that guards itself against running twice, as in `if (!ready) { ready = 1; ... }`. */
import { obtain } from "../../../../shared/src/collections";
import { mentions, type Term, ZERO } from "../terms";
import type { Body, Event } from "./body";
import { decidingEdges, dominates } from "./dominance";

const known = new WeakMap<Body, Map<number, Event | null>>();

/** The read of a variable that decides whether the block runs, if that variable is set on the block's side of the test. */
export function testForOnce(body: Body, block: number): Event | undefined {
  const byBlock = obtain(known, body, () => new Map());
  return obtain(byBlock, block, () => findTest(body, block) ?? null) ?? undefined;
}

function findTest(body: Body, block: number): Event | undefined {
  for (const { from, to } of decidingEdges(body, block)) {
    const { exit } = body.blocks[from];
    if (exit.kind !== "branch" || !mentions(exit.condition, (part) => part.kind === "load" && part.ground)) continue;
    const sets = (event: Event, address: Term): boolean =>
      event.kind === "access" &&
      event.write &&
      event.address === address &&
      event.value !== ZERO &&
      event.value?.kind !== "operation" &&
      dominates(body, to, event.block);
    const isTest = (read: Event): boolean =>
      read.kind === "access" &&
      !read.write &&
      read.address.ground &&
      mentions(exit.condition, (part) => part.kind === "load" && part.base === read.address) &&
      dominates(body, read.block, from) &&
      body.events.some((event) => sets(event, read.address));
    const test = body.events.findLast(isTest);
    if (test) return test;
  }
  return undefined;
}
