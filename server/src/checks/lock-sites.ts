/** The sites that the checks of locks have in common. */
import type { OperationEvent } from "../analysis/body/body";
import type { Activation, CallEdge } from "../analysis/contexts/activation";
import type { Context, Moment } from "../analysis/contexts/context";
import { callsTo, pointAt, pointOfSite, type Taking, takingOf } from "../analysis/contexts/paths";
import type { Hold } from "../analysis/flow/state";
import type { World } from "../analysis/world";
import type { DefectSite, Role } from "./defect";

export function siteOfUse(
  world: World,
  use: Pick<Moment, "context" | "event">,
  role: Role,
  message: string,
): DefectSite {
  const point = pointAt(use.context.entry.symbol, use.event);
  const site = { point, role, message, calls: callsTo(world, use.context), blamed: true };
  const wrapped = (use.event.kind === "operation" && use.event.wrapped) || [];
  const inside = wrapped.flatMap((call) => pointOfSite(world, call) ?? []);
  const innermost = inside.pop();
  return innermost ? { ...site, point: innermost, shownAt: point, calls: [...site.calls, point, ...inside] } : site;
}

/** Where a lock that is held at a use was taken. */
export function siteOfHold(world: World, use: Pick<Moment, "context">, hold: Hold, message: string): DefectSite[] {
  const taking = takingOf(world, use.context, hold);
  return taking ? [siteOfTaking(world, taking, message)] : [];
}

export function siteOfTaking(world: World, { context, point, wrappers }: Taking, message: string): DefectSite {
  return { point, role: "outer", message, calls: [...callsTo(world, context), ...wrappers], shownAt: wrappers.at(0) };
}

/** Equal for sites that the user sees in one place. */
export function keyOfSite({ point, shownAt, role }: DefectSite): string {
  return [point, shownAt].map((each) => `${each?.owner} ${each?.first}`).join() + role;
}

/** A site that only explains. */
export function siteOfEvent(world: World, at: Pick<Moment, "context" | "event">, message: string): DefectSite {
  return { ...siteOfUse(world, at, "other", message), blamed: false };
}

/** An operation, with the calls that lead down to it from some function. */
export interface Below {
  activation: Activation;
  event: OperationEvent;
  edges: CallEdge[];
}

/** An acquisition as it is reached from a context, whatever the shortest way to it is. */
export function siteAfterCalls(
  world: World,
  from: Context,
  { activation, event, edges }: Below,
  message: string,
): DefectSite {
  const context = activation.contextIn(from.thread);
  const site = siteOfUse(world, { context, event }, "inner", message);
  const between = edges.map((edge) => pointAt(edge.caller.entry.symbol, edge.event));
  const inWrappers = site.calls.slice(callsTo(world, context).length);
  return { ...site, calls: [...callsTo(world, from), ...between, ...inWrappers] };
}
