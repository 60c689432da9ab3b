/**
 * Most edits leave a function making the same calls under the same locks. A walk would then go exactly as the last one
 * did, so the function's new activations simply take the places of the old.
 */
import { sameBy } from "../../../../shared/src/collections";
import { keyOfChildren } from "../flow/children";
import type { Activation, CallEdge } from "./activation";
import type { Entering } from "./entering";
import type { Entry } from "./entry";
import type { Slots } from "./slots";

/** By each old activation, the new one. */
export type Grafts = Map<Activation, Activation>;

export function isSameEntry(a: Entry, b: Entry): boolean {
  return a.symbol === b.symbol && a.key === b.key;
}

/** Undefined if a walk could go differently. It can then still use the activations that were made. */
export function findGrafts(
  voided: Activation[],
  slots: Slots,
  entering: Entering,
  checkpoint: () => void,
): Grafts | undefined {
  const leadsAlike = (old: CallEdge, edge: CallEdge): boolean =>
    isSameEntry(old.slot.entry, edge.slot.entry) &&
    old.isAmbiguous === edge.isAmbiguous &&
    keyOfChildren(old.phase) === keyOfChildren(edge.phase) &&
    (!old.fallbacks || isSameEntry(old.fallbacks[0].entry, entering.generalise(edge)));
  const grafts: Grafts = new Map();
  for (const old of voided) {
    checkpoint();
    const successor = old.calls && old.spawns.length === 0 ? slots.successorOf(old) : undefined;
    if (!successor) return undefined;
    successor.link(entering.callsOf(successor), entering.spawnsOf(successor));
    if (successor.spawns.length > 0 || !sameBy(leadsAlike)(old.calls!, successor.calls!)) return undefined;
    grafts.set(old, successor);
  }
  return grafts;
}

/** Moves the calls and the threads over. The activations on both sides have yet to be settled. */
export function graft(grafts: Grafts): void {
  const edges = new Map<CallEdge, CallEdge>();
  for (const [old, successor] of grafts) {
    for (const [index, edge] of old.calls!.entries()) edges.set(edge, successor.calls![index]);
  }
  const callees = new Set<Activation>();
  for (const [old, edge] of edges) {
    const callee = old.callee!;
    // The next graft must know that the walk had to try these.
    edge.fallbacks = old.fallbacks;
    edge.caller.lead(edge, grafts.get(callee) ?? callee);
    callees.add(callee);
  }
  for (const callee of callees) if (!grafts.has(callee)) callee.reroute(edges);
  for (const [old, successor] of grafts) {
    for (const edge of [...old.callers]) if (!edges.has(edge)) edge.caller.lead(edge, successor);
    successor.takeOver(old, edges);
  }
}
