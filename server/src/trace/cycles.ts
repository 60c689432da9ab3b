/**
 * Finds cycles whose edges can all happen together. There can be exponentially many, so the search stays within
 * strongly connected components, tests each pair of edges as the path grows, finds short cycles first, and drops a
 * path once it repeats the code of a cycle that it has found.
 */
import { append, components, groupBy } from "../../../shared/src/collections";

export interface Edge<Node> {
  from: Node;
  to: Node;
}

export interface CycleRules<E> {
  /** Whether two edges can be part of one cycle. */
  together(a: E, b: E): boolean;
  /** Whether `holding` keeps `waiting` from getting the lock between them. */
  blocks(waiting: E, holding: E): boolean;
  /** The same for edges that stand for the same code. */
  label(edge: E): string;
  accepts?(cycle: E[]): boolean;
}

export interface Cycles<E> {
  cycles: E[][];
  /** False if the search ran out of steps. */
  exhaustive: boolean;
}

const LENGTHS = [2, 3, 4, 2000];
const STEPS_PER_LENGTH = 5_000_000;

/** The edges that lie on some cycle. */
export function cyclicEdges<E extends Edge<unknown>>(edges: E[]): E[] {
  const outgoing = groupBy(edges, (edge) => edge.from);
  const successorsOf = (node: unknown): unknown[] => outgoing.get(node)?.map((edge) => edge.to) ?? [];
  const componentOf = new Map<unknown, unknown[]>();
  for (const component of components(outgoing.keys(), successorsOf)) {
    for (const node of component) componentOf.set(node, component);
  }
  return edges.filter((edge) => componentOf.get(edge.from) === componentOf.get(edge.to));
}

class Search<E extends Edge<unknown>> {
  readonly cycles: E[][] = [];
  private readonly outgoing: Map<unknown, E[]>;
  private readonly rank: Map<unknown, number>;
  private readonly labels: Map<E, string>;
  /** The labels of the cycles found, under each of them. */
  private readonly foundLabels = new Map<string, string[][]>();
  private readonly foundLocks = new Set<string>();
  private readonly path: E[] = [];
  private steps = 0;

  constructor(
    edges: E[],
    private readonly rules: CycleRules<E>,
  ) {
    this.outgoing = groupBy(edges, (edge) => edge.from);
    this.rank = new Map([...this.outgoing.keys()].map((node, index) => [node, index]));
    this.labels = new Map(edges.map((edge) => [edge, rules.label(edge)]));
  }

  /** Each cycle is found from its first node. False if the steps ran out. */
  upTo(length: number): boolean {
    this.steps = STEPS_PER_LENGTH;
    for (const node of this.outgoing.keys()) this.extend(node, node, length);
    return this.steps > 0;
  }

  private repeatsFound(edge: E): boolean {
    const own = this.labels.get(edge)!;
    const isOnPath = (label: string): boolean => label === own || this.path.some((on) => this.labels.get(on) === label);
    return this.foundLabels.get(own)?.some((labels) => labels.every(isOnPath)) ?? false;
  }

  private fits(edge: E): boolean {
    const last = this.path.at(-1);
    if (last && !this.rules.blocks(last, edge)) return false;
    this.steps -= this.path.length;
    return !this.repeatsFound(edge) && this.path.every((on) => on.to !== edge.to && this.rules.together(on, edge));
  }

  private close(): void {
    const cycle = [...this.path];
    if (!this.rules.blocks(cycle.at(-1)!, cycle[0]) || this.rules.accepts?.(cycle) === false) return;
    const locks = cycle.map((edge) => this.rank.get(edge.from)).join();
    if (this.foundLocks.has(locks) || cycle.some((edge) => this.repeatsFound(edge))) return;
    this.foundLocks.add(locks);
    this.cycles.push(cycle);
    const labels = [...new Set(cycle.map((edge) => this.labels.get(edge)!))];
    for (const label of labels) append(this.foundLabels, label, labels);
  }

  private extend(start: unknown, node: unknown, length: number): void {
    for (const edge of this.outgoing.get(node)!) {
      if (--this.steps <= 0) return;
      const closes = edge.to === start;
      const goesOn = this.path.length + 1 < length && this.rank.get(edge.to)! > this.rank.get(start)!;
      if (!(closes || goesOn) || !this.fits(edge)) continue;
      this.path.push(edge);
      if (closes) this.close();
      else this.extend(start, edge.to, length);
      this.path.pop();
    }
  }
}

/** Cycles of two or more locks: one for each sequence of locks, and one for each set of labels. */
export function findCycles<E extends Edge<unknown>>(edges: E[], rules: CycleRules<E>): Cycles<E> {
  const search = new Search(cyclicEdges(edges.filter((edge) => edge.from !== edge.to)), rules);
  const finished = LENGTHS.map((length) => search.upTo(length));
  return { cycles: search.cycles, exhaustive: finished.every(Boolean) };
}
