/** The sites that the checks of locks have in common. */
import {
  type Activation,
  type CallEdge,
  callsTo,
  type Context,
  type Hold,
  type Moment,
  type OperationEvent,
  pointAt,
  pointOfSite,
  type Summaries,
  type Taking,
  takingOf,
} from "../analysis";
import type { DefectSite, Role } from "./defect";

export function siteOfUse(
  summaries: Summaries,
  use: Pick<Moment, "context" | "event">,
  role: Role,
  message: string,
): DefectSite {
  const point = pointAt(use.context.entry.symbol, use.event);
  const site = { point, role, message, calls: callsTo(summaries, use.context), blamed: true };
  const wrapped = (use.event.kind === "operation" && use.event.wrapped) || [];
  const inside = wrapped.flatMap((call) => pointOfSite(summaries, call) ?? []);
  const innermost = inside.pop();
  return innermost ? { ...site, point: innermost, shownAt: point, calls: [...site.calls, point, ...inside] } : site;
}

/** Where a lock that is held at a use was taken. */
export function siteOfHold(
  summaries: Summaries,
  use: Pick<Moment, "context">,
  hold: Hold,
  message: string,
): DefectSite[] {
  const taking = takingOf(summaries, use.context, hold);
  return taking ? [siteOfTaking(summaries, taking, message)] : [];
}

export function siteOfTaking(summaries: Summaries, { context, point, wrappers }: Taking, message: string): DefectSite {
  return {
    point,
    role: "outer",
    message,
    calls: [...callsTo(summaries, context), ...wrappers],
    shownAt: wrappers.at(0),
  };
}

/** Equal for sites that the user sees in one place. */
export function keyOfSite({ point, shownAt, role }: DefectSite): string {
  return [point, shownAt].map((each) => `${each?.owner} ${each?.first}`).join() + role;
}

/** A site that only explains. */
export function siteOfEvent(summaries: Summaries, at: Pick<Moment, "context" | "event">, message: string): DefectSite {
  return { ...siteOfUse(summaries, at, "other", message), blamed: false };
}

/** An operation, with the calls that lead down to it from some function. */
export interface Below {
  activation: Activation;
  event: OperationEvent;
  edges: CallEdge[];
}

/** An acquisition as it is reached from a context, whatever the shortest way to it is. */
export function siteAfterCalls(
  summaries: Summaries,
  from: Context,
  { activation, event, edges }: Below,
  message: string,
): DefectSite {
  const context = activation.contextIn(from.thread);
  const site = siteOfUse(summaries, { context, event }, "inner", message);
  const between = edges.map((edge) => pointAt(edge.caller.entry.symbol, edge.event));
  const inWrappers = site.calls.slice(callsTo(summaries, context).length);
  return { ...site, calls: [...callsTo(summaries, from), ...between, ...inWrappers] };
}
