/** Thins out a crowded lock graph. A lock that is held long has an arrow to nearly every other, which hides the order. */
import type { LockEdge, LockGraph } from "./insights";
import { liesOn } from "./lock-graph-figure";

const MOST_UNTHINNED_EDGES = 20;

function hasDetour(edge: LockEdge, leaving: Map<string, Set<LockEdge>>): boolean {
  const reached = new Set([edge.from]);
  for (const lock of reached) {
    for (const other of leaving.get(lock) ?? []) if (other !== edge) reached.add(other.to);
    if (reached.has(edge.to)) return true;
  }
  return false;
}

/** Leaves out A → C where the arrows that stay lead from A to C anyway. Cycles that are reported or explained stay whole. */
export function outlineOf(graph: LockGraph): LockGraph {
  if (graph.edges.length <= MOST_UNTHINNED_EDGES) return graph;
  const leaving = new Map(graph.locks.map(({ id }) => [id, new Set<LockEdge>()]));
  for (const edge of graph.edges) leaving.get(edge.from)!.add(edge);
  const isOfCycle = (edge: LockEdge): boolean =>
    edge.inCycle || edge.from === edge.to || liesOn(graph.unreported ?? [], edge);
  const edges = graph.edges.filter((edge) => {
    const isImplied = !isOfCycle(edge) && hasDetour(edge, leaving);
    if (isImplied) leaving.get(edge.from)!.delete(edge);
    return !isImplied;
  });
  return { ...graph, edges };
}
