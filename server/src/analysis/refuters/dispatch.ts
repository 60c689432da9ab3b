/** A table of commands often says of each which thread is to run it. Pointers let every thread run them all. */
import { decidingEdges } from "../body/dominance";
import type { WayIn } from "../contexts/context";
import { callersOf, hasManyTargets } from "../contexts/paths";
import { fieldKey } from "../pointers/solver";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { Refuter } from "../races/refuter";
import { mentions, type Term } from "../terms";

export class Dispatch implements Refuter {
  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    const [mine, theirs] = intent ? [] : [dispatchTo(a), dispatchTo(b)];
    if (!mine || !theirs || mine.call.event === theirs.call.event) return undefined;
    const isOneTable = fieldKey(slotOf(mine)!) === fieldKey(slotOf(theirs)!);
    return isOneTable && [mine, theirs].some(isSelected)
      ? "the table that both are called from probably gives each to one thread"
      : undefined;
  }
}

function slotOf({ call }: WayIn): (Term & { kind: "field" }) | undefined {
  const { callee } = call.event;
  return callee.kind === "load" && callee.base.kind === "field" ? callee.base : undefined;
}

function dispatchTo({ context }: Access): WayIn | undefined {
  const ways = [...callersOf(context)].flatMap(({ via }) => via ?? []);
  return ways.findLast((way) => slotOf(way) !== undefined && hasManyTargets(way.call));
}

/** The call is made only for the entries that have some value in another member. */
function isSelected(way: WayIn): boolean {
  const { body } = way.context.frame;
  const slot = slotOf(way)!;
  const isBeside = (part: Term): boolean =>
    part.kind === "load" && !part.pointer && part.base.kind === "field" && part.base.base === slot.base;
  return decidingEdges(body, way.call.event.block).some(({ from }) => {
    const { exit } = body.blocks[from];
    return exit.kind === "branch" && mentions(exit.condition, isBeside);
  });
}
