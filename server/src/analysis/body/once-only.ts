/** Code that guards itself against running twice, as in `if (!ready) { ready = 1; ... }`. */
import { mentions, type Term, ZERO } from "../terms";
import type { Body, Event } from "./body";
import { decidingEdges, dominates } from "./dominance";

/** The block runs only after a test of a variable that is set on the same side of that test. */
export function isDoneOnce(body: Body, block: number): boolean {
  return decidingEdges(body, block).some(({ from, to }) => {
    const { exit } = body.blocks[from];
    const sets = (event: Event, address: Term): boolean =>
      event.kind === "access" &&
      event.write &&
      event.address === address &&
      event.value !== ZERO &&
      event.value?.kind !== "operation" &&
      dominates(body, to, event.block);
    const isSetHere = (part: Term): boolean =>
      part.kind === "load" && part.ground && body.events.some((event) => sets(event, part.base));
    return exit.kind === "branch" && mentions(exit.condition, isSetHere);
  });
}
