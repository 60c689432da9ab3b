/** A table of commands or an event loop mostly gives each function to one thread. Pointers let every thread run them all. */
import { decidingEdges } from "../body/dominance";
import type { Context, WayIn } from "../contexts/context";
import { callersOf, hasManyTargets } from "../contexts/paths";
import { fieldKey } from "../pointers/solver";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { Refuter } from "../races/refuter";
import { mentions, type Term } from "../terms";

export class Dispatch implements Refuter {
  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    if (mayShareLoop(a, b)) return "both callbacks probably belong to one event loop";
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

/** Each callback seems to run in the other's loop too, since it is not known which loop it was added to. */
function mayShareLoop(a: Access, b: Access): boolean {
  const [mine, theirs] = [a, b].map(({ context }) =>
    [...callersOf(context)].findLast(({ via }) => via?.call.event.loop),
  );
  if (!mine || !theirs || mine.via!.call.event === theirs.via!.call.event) return false;
  const runsIn = (callback: Context, other: Context): boolean =>
    other.via!.context.calls.some(({ event, callee }) => event.loop && callee?.frame.body === callback.frame.body);
  return runsIn(mine, theirs) && runsIn(theirs, mine);
}
