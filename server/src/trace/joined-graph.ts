/**
 * Lays the recorded lock order over the one that the source shows. A cycle that needs edges of both is one that
 * neither could find: a plug-in takes one order, and code that no test reached takes the other.
 */
import type { Finding, Range, Site } from "../../../shared/src/findings";
import type { LockEdge, LockGraph, LockNode } from "../../../shared/src/insights";
import { listOf } from "../../../shared/src/words";
import { groupBy } from "../../../shared/src/collections";
import { type Edge, findCycles } from "./cycles";
import { findingOf, MOST_NAMES, rangeOf } from "./describe";
import type { Evidence } from "./evidence";
import { blocks, groupEdgesOf, shareGate, type Step } from "./predict";
import type { Lock, Stack } from "./run";
import { linesOf } from "./sources";

interface JoinedEdge extends Edge<string> {
  gates: { lock: string; shared: boolean }[];
  inferred?: LockEdge;
  steps: Step[];
}

const pairOf = ({ from, to }: Edge<string>): string => `${from}\0${to}`;

function byLine(locks: LockNode[], rangesOf: (lock: LockNode) => Range[]): (at?: Range) => LockNode[] {
  const entries = locks.flatMap((lock) =>
    [...new Set(rangesOf(lock).flatMap(linesOf))].map((line) => ({ lock, line })),
  );
  const index = groupBy(entries, ({ line }) => line);
  return (at) => (at && index.get(linesOf(at)[0])?.map(({ lock }) => lock)) ?? [];
}

/** Whether the source's edge and the run's can only be on the same thread. */
function isOneThread({ inferred }: JoinedEdge, { steps }: JoinedEdge): boolean {
  if (inferred?.threads.length !== 1 || steps.length === 0) return false;
  const [name] = inferred.threads;
  const isOnly = ({ run, nesting }: Step): boolean =>
    nesting.thread.name === name && run.threads.filter((thread) => thread.name === name).length === 1;
  return steps.every(isOnly);
}

export class JoinedGraph {
  private readonly nodes: Map<string, LockNode>;
  private readonly ids = new Map<Lock, string>();
  private readonly declaredAt: (at?: Range) => LockNode[];
  private readonly takenAt: (at?: Range) => LockNode[];
  private readonly recorded: JoinedEdge[];
  private readonly inferredPairs: Set<string>;
  private readonly cyclicPairs = new Set<string>();

  constructor(
    private readonly source: LockGraph,
    private readonly evidence: Evidence,
  ) {
    this.nodes = new Map(source.locks.map((lock) => [lock.id, lock]));
    this.declaredAt = byLine(source.locks, (lock) => (lock.declaration ? [lock.declaration] : []));
    this.takenAt = byLine(source.locks, (lock) => lock.acquisitions ?? []);
    this.inferredPairs = new Set(source.edges.map(pairOf));
    this.recorded = groupEdgesOf(evidence.runs, evidence.groups).map(({ steps, gates }) => ({
      ...this.endsOf(steps[0]),
      gates: gates.map(({ lock, shared }) => ({ lock: this.idOf(lock.locks[0]), shared })),
      steps,
    }));
  }

  endsOf(step: Step): Edge<string> {
    return { from: this.idOf(step.from), to: this.idOf(step.to) };
  }

  markCycle(edges: Edge<string>[]): void {
    for (const edge of edges) this.cyclicPairs.add(pairOf(edge));
  }

  /** The lock of the source that every known line of its uses can take. */
  private takenByAll(stacks: Stack[]): LockNode[] {
    const choices = stacks
      .flatMap((stack) => stack.map(({ at }) => this.takenAt(at)))
      .filter((locks) => locks.length > 0);
    return (choices[0] ?? []).filter((lock) => choices.every((others) => others.includes(lock)));
  }

  private counterpartOf({ variable, taken }: Lock): LockNode | undefined {
    // A wrapper's callers may be missing from the acquisitions, and a plain call's callers take other locks.
    const used = this.takenByAll(taken.map((stack) => stack.slice(0, 1)));
    let candidates = used;
    if (variable?.name) {
      const isNamesake = (lock: LockNode): boolean => lock.name.split(/[.[]/)[0] === variable.name;
      const declared = this.declaredAt(variable.at).filter(isNamesake);
      const named = declared.length > 0 ? declared : this.source.locks.filter(isNamesake);
      const isSameVariable = declared.length > 0 || (!variable.at && variable.within === undefined);
      if (isSameVariable && named.length === 1 && variable.within === undefined) return named[0];
      // A variable that the source does not know can still pass through its wrappers.
      candidates = used.filter((lock) => named.includes(lock) || variable.within !== undefined);
      if (candidates.length > 1) candidates = candidates.filter(isNamesake);
    }
    return candidates.length === 1 ? candidates[0] : undefined;
  }

  private idOf(lock: Lock): string {
    if (this.ids.has(lock)) return this.ids.get(lock)!;
    const group = this.evidence.groups.of(lock);
    const found = new Set(group.locks.flatMap((member) => this.counterpartOf(member) ?? []));
    const name = this.evidence.describer.nameOf(lock);
    const node = found.size === 1 ? [...found][0] : { id: `recorded${group.id}`, name, declaration: lock.variable?.at };
    this.nodes.set(node.id, node);
    for (const member of group.locks) this.ids.set(member, node.id);
    return node.id;
  }

  private sitesOf({ from, to, inferred, steps }: JoinedEdge): { inner: Site; outer?: Site } {
    const [held, taken] = [from, to].map((id) => this.nodes.get(id)!.name);
    if (!inferred) return this.evidence.describer.sitesOf(steps[0], held, taken);
    const message = `${listOf(inferred.threads, MOST_NAMES)} can take ${taken} while holding ${held}, as the source shows`;
    return {
      inner: { ...inferred.at, message, calls: [], blamed: true },
      outer: inferred.outerAt && { ...inferred.outerAt, message: `takes ${held}`, calls: [] },
    };
  }

  private describe(cycle: JoinedEdge[]): Finding {
    const first = cycle.findIndex((edge) => edge.inferred);
    const edges = [...cycle.slice(first), ...cycle.slice(0, first)];
    const names = edges.map((edge) => this.nodes.get(edge.from)!.name);
    const pairs = edges.map((edge) => this.sitesOf(edge));
    const sites = [...pairs.map(({ inner }) => inner), ...pairs.flatMap(({ outer }) => outer ?? [])];
    const message = `${listOf(names, MOST_NAMES)} can deadlock: the source takes them in one order here, and a recorded run took another`;
    return findingOf("lock-order", "likely", names.toSorted().join(", "), message, sites);
  }

  /** The source's edges on threads that no run showed them on. Where a run did, its own filters know better. */
  private unseenEdges(): JoinedEdge[] {
    const recorded = groupBy(this.recorded, pairOf);
    return this.source.edges.flatMap((edge) => {
      const steps = recorded.get(pairOf(edge))?.flatMap((same) => same.steps) ?? [];
      const seenOn = new Set(steps.map((step) => step.nesting.thread.name));
      const threads = edge.threads.filter((name) => !seenOn.has(name));
      if (steps.length > 0 && (threads.length === 0 || this.cyclicPairs.has(pairOf(edge)))) return [];
      const gates = (edge.held ?? []).map((lock) => ({ lock, shared: false }));
      return [{ from: edge.from, to: edge.to, gates, inferred: { ...edge, threads }, steps: [] }];
    });
  }

  /** Cycles with an edge that only a run shows and an edge that only the source shows. */
  mixedCycles(): Finding[] {
    const { cycles, exhaustive } = findCycles<JoinedEdge>([...this.unseenEdges(), ...this.recorded], {
      together: (a, b) => !shareGate(a.gates, b.gates) && !isOneThread(a, b) && !isOneThread(b, a),
      blocks: ({ steps: [waiting] }, { steps: [holding] }) => !waiting || !holding || blocks(waiting, holding),
      label: pairOf,
      accepts: (cycle) =>
        cycle.some((edge) => edge.inferred) && cycle.some((edge) => !this.inferredPairs.has(pairOf(edge))),
    });
    if (!exhaustive) this.evidence.note("the joined lock graph is too dense to search whole; cycles may be missing");
    for (const cycle of cycles) this.markCycle(cycle);
    return cycles.map((cycle) => this.describe(cycle));
  }

  /** The source's graph with the edges that only the runs show. */
  graph(): LockGraph {
    const unseen = this.recorded.filter((edge) => !this.inferredPairs.has(pairOf(edge)));
    const added = [...groupBy(unseen, pairOf).values()].flatMap((same): LockEdge[] => {
      const steps = same.flatMap((edge) => edge.steps);
      const at = steps.map((step) => rangeOf(step.nesting.inner.stack)).find(({ line }) => line > 0);
      const threads = [...new Set(steps.map((step) => step.nesting.thread.name))].sort();
      return at ? [{ from: same[0].from, to: same[0].to, at, threads, inCycle: false }] : [];
    });
    const edges = [...this.source.edges, ...added].map((edge) => ({
      ...edge,
      inCycle: edge.inCycle || this.cyclicPairs.has(pairOf(edge)),
    }));
    const used = new Set([
      ...this.source.locks.map((lock) => lock.id),
      ...added.flatMap((edge) => [edge.from, edge.to]),
    ]);
    const isShown = (ids: string[]): boolean =>
      ids.every((from, index) => this.cyclicPairs.has(pairOf({ from, to: ids[(index + 1) % ids.length] })));
    const unreported = this.source.unreported?.filter((cycle) => !isShown(cycle.locks));
    return { ...this.source, locks: [...this.nodes.values()].filter((lock) => used.has(lock.id)), edges, unreported };
  }
}
