/** Merges the lock graphs of several programs into one. */
import { groupBy, unique, uniqueBy } from "../../../shared/src/collections";
import type { LockEdge, LockGraph, LockNode, LockWait } from "../../../shared/src/insights";
import { rangeKey } from "./findings";

/** An id means something only within its program; across programs, a lock is known by its name and declaration. */
export function mergeLockGraphs(graphs: LockGraph[]): LockGraph {
  if (graphs.length === 1) return graphs[0];
  const locks = new Map<string, LockNode>();
  const parts = graphs.map((graph) => withIds(graph, adopt(graph.locks, locks)));
  const cycles = parts.flatMap(({ unreported }) => unreported);
  const edges = mergeEdges(parts.flatMap((part) => part.edges));
  const reported = new Set(edges.filter(({ inCycle }) => inCycle).map(({ from, to }) => `${from} ${to}`));
  const isReported = (ids: string[]): boolean =>
    ids.every((id, index) => reported.has(`${id} ${ids[(index + 1) % ids.length]}`));
  // What one program leaves in doubt is not harmless because another keeps its threads apart.
  const doubtfulFirst = cycles.toSorted((a, b) => Number(a.harmless) - Number(b.harmless));
  return {
    locks: [...locks.values()],
    edges,
    tries: mergeEdges(parts.flatMap(({ tries }) => tries)),
    unreported: uniqueBy(doubtfulFirst, (cycle) => cycle.locks.toSorted().join()).filter(
      (cycle) => !isReported(cycle.locks),
    ),
    waits: mergeWaits(parts.flatMap(({ waits }) => waits)),
  };
}

/** Adds one program's locks to those that are known, and gives their ids there. */
function adopt(own: LockNode[], known: Map<string, LockNode>): Map<string, string> {
  const ids = new Map<string, string>();
  const namesakes = new Map<string, number>();
  for (const lock of own) {
    const place = `${lock.name}\0${rangeKey(lock.declaration)}`;
    namesakes.set(place, (namesakes.get(place) ?? 0) + 1);
    const key = `${place}\0${namesakes.get(place)}`;
    if (!known.has(key)) known.set(key, { ...lock, id: `lock${known.size}` });
    ids.set(lock.id, known.get(key)!.id);
  }
  return ids;
}

function withIds(graph: LockGraph, ids: Map<string, string>): Required<Omit<LockGraph, "locks">> {
  const idOf = (id: string): string => ids.get(id)!;
  const renamed = (edge: LockEdge): LockEdge => ({
    ...edge,
    from: idOf(edge.from),
    to: idOf(edge.to),
    held: edge.held?.map(idOf),
  });
  return {
    edges: graph.edges.map(renamed),
    tries: (graph.tries ?? []).map(renamed),
    unreported: (graph.unreported ?? []).map((cycle) => ({ ...cycle, locks: cycle.locks.map(idOf) })),
    waits: (graph.waits ?? []).map((wait) => ({ ...wait, held: wait.held.map(idOf), needs: wait.needs.map(idOf) })),
  };
}

function mergeEdges(edges: LockEdge[]): LockEdge[] {
  return [...groupBy(edges, ({ from, to, at }) => `${from} ${to} ${rangeKey(at)}`).values()].map((same) => ({
    ...same[0],
    threads: unique(same.flatMap(({ threads }) => threads)),
    inCycle: same.some(({ inCycle }) => inCycle),
  }));
}

function mergeWaits(waits: LockWait[]): LockWait[] {
  return [...groupBy(waits, ({ name, at }) => `${name}\0${rangeKey(at)}`).values()].map((same) => ({
    ...same[0],
    threads: unique(same.flatMap(({ threads }) => threads)),
    held: unique(same.flatMap(({ held }) => held)),
    needs: unique(same.flatMap(({ needs }) => needs)),
    reported: same.some(({ reported }) => reported),
  }));
}
