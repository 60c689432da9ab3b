/** What follows a barrier for the one thread that it picks. */
import { decidingEdges } from "../body/dominance";
import { positionsOf } from "../contexts/paths";
import { successorsGiven } from "../flow/edges";
import { NO_FACTS, valueOf } from "../flow/facts";
import type { Access } from "../races/accesses";
import type { Refuter } from "../races/refuter";
import { replaced, type Term, ZERO } from "../terms";

/** The waits at a barrier after which the threads that are not picked cannot get to the access. */
function waitsPicking(access: Access): Term[] {
  return positionsOf(access).flatMap(({ context: { frame }, block }) => {
    const arrivals = frame.operations.filter(({ operation }) => operation.kind === "arrive").map(({ site }) => site);
    return arrivals.filter((site) =>
      decidingEdges(frame.body, block).some(({ from, to }) => {
        const { exit, successors } = frame.body.blocks[from];
        return !successorsGiven(exit, successors, (term) => valueOf(replaced(term, site, ZERO), NO_FACTS)).includes(to);
      }),
    );
  });
}

export class Serial implements Refuter {
  /** The thread that the next round picks may be another, but only after this one has arrived again. */
  refute(a: Access, b: Access): string | undefined {
    if (a.thread !== b.thread || !a.thread.repeated) return undefined;
    const mine = waitsPicking(a);
    const isOneThread = mine.length > 0 && waitsPicking(b).some((site) => mine.includes(site));
    return isOneThread ? "only the thread that the barrier picks gets here" : undefined;
  }
}
