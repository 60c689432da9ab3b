/**
 * Finds the cycles of the lock graph that threads can close. A cycle needs one nesting per edge such that all can
 * happen together, which is asked pair by pair, as races ask it of accesses.
 */
import { compareText, components, groupBy, obtain, unique, uniqueBy } from "../../../../shared/src/collections";
import { mayOverlap } from "../contexts/overlap";
import { nameOfThread } from "../contexts/role-names";
import { isSeveral } from "../contexts/thread";
import { variableIndices } from "../terms";
import { deriveFrom, type Memo } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import { lockOf, spell } from "../names/locks";
import type { Nesting, Node } from "./nestings";

export interface Cycle {
  /** One nesting per edge, in order; each waits for the lock that the next holds. */
  edges: Nesting[];
  /** Other nestings that can take the place of one of them. */
  alternatives: Nesting[];
  likely: boolean;
}

const MAX_CYCLES = 400;
const MAX_STEPS = 20_000;
const MAX_CHOICES = 48;

/** Why two nestings cannot be under way at once; undefined if they can. */
export function keptApart(summaries: Summaries, a: Nesting, b: Nesting): string | undefined {
  const [one, other] = [a, b].map(({ inner }) => ({ thread: inner.context.thread, phase: inner.phase }));
  if (one.thread === other.thread && !isSeveral(one.thread))
    return `only ${nameOfThread(one.thread)} takes both orders, and that is one thread`;
  if (!mayOverlap(one, other)) return "create and join keep the threads apart";
  for (const gate of a.held) {
    const { single } = lockOf(summaries, gate.names[0]);
    const twin = b.held.find((hold) => hold.sure && lockOf(summaries, hold.names[0]).single === single);
    if (single && gate.sure && twin && [gate, twin].some(({ mode }) => mode === "exclusive")) {
      return `both orders are taken inside ${spell(summaries, gate.names[0])}`;
    }
  }
  return undefined;
}

/**
 * Both hold another lock of one kind, which is a gate if it is of one object. Threads hold different stripes of an
 * array at once, so those can only be gates for locks that are themselves one for each object.
 */
export function mayHaveGate(summaries: Summaries, a: Nesting, b: Nesting): boolean {
  const isPerObject = [a, b].every(({ from, to }) => from.many && to.many);
  const others = ({ held, outer }: Nesting): string[] =>
    held
      .filter((hold) => hold !== outer && hold.mode === "exclusive")
      .filter(({ names: [name] }) => isPerObject || variableIndices(name).length === 0)
      .map((hold) => lockOf(summaries, hold.names[0]))
      .map((lock) => lock.single ?? lock.family);
  return others(a).some((lock) => others(b).includes(lock));
}

export function blocksOn(a: Nesting, b: Nesting): boolean {
  return a.inner.mode === "exclusive" || b.outer.mode === "exclusive";
}

const searches = new WeakMap<Summaries, Map<string, Memo<CycleSearch>>>();

export class Cycles {
  readonly found: Cycle[] = [];
  /** Cycles that are not likely, as the nestings of each of their edges. Each has an edge that no earlier one has. */
  readonly unreported: Nesting[][][] = [];

  constructor(summaries: Summaries, edges: Nesting[]) {
    const leaving = groupBy(edges, (edge) => edge.from);
    const successors = new Map([...leaving].map(([node, own]) => [node, unique(own.map(({ to }) => to))]));
    const known = obtain(searches, summaries, () => new Map<string, Memo<CycleSearch>>());
    for (const nodes of components(leaving.keys(), (node) => successors.get(node) ?? [])) {
      nodes.sort((a, b) => compareText(a.name, b.name));
      const members = new Set(nodes);
      const inside = nodes.flatMap((node) => leaving.get(node) ?? []).filter(({ to }) => members.has(to));
      if (inside.length === 0) continue;
      const inputs = inside.flatMap((edge) => [edge.inner, edge.outer, edge.doubt, edge.ordered, ...endsOf(edge)]);
      const search = deriveFrom(known, nodes[0].key, inputs, () => new CycleSearch(summaries, nodes, inside));
      this.found.push(...search.found);
      this.unreported.push(...search.unreported);
    }
  }
}

function endsOf({ from, to }: Nesting): unknown[] {
  return [from, to].flatMap(({ key, name, many }) => [key, name, many]);
}

/** The search of one strongly connected part of the graph, which has a budget of its own. */
class CycleSearch {
  readonly found: Cycle[] = [];
  readonly unreported: Nesting[][][] = [];
  private readonly parallel = new Map<Node, Map<Node, Nesting[]>>();
  private readonly reported = new Set<Nesting[]>();
  private readonly doubted = new Set<Nesting[]>();
  private readonly explained = new Set<Nesting[]>();
  private readonly rank: Map<Node, number>;
  private steps = 0;

  constructor(
    private readonly summaries: Summaries,
    nodes: Node[],
    edges: Nesting[],
  ) {
    this.rank = new Map(nodes.map((node, index) => [node, index]));
    for (const [from, leaving] of groupBy(edges, (edge) => edge.from)) {
      this.parallel.set(
        from,
        groupBy(leaving, (edge) => edge.to),
      );
    }
    for (let length = 1; length <= nodes.length; length++) {
      for (const node of nodes) this.extend([node], length);
    }
  }

  /** Short cycles first. A longer one through an edge that is already reported adds nothing. */
  private extend(path: Node[], length: number): void {
    if (++this.steps > MAX_STEPS || this.found.length >= MAX_CYCLES) return;
    for (const [next, nestings] of this.parallel.get(path.at(-1)!)!) {
      if (length > 2 && this.reported.has(nestings)) continue;
      if (path.length === length && next === path[0]) this.close(path);
      else if (path.length < length && this.rank.get(next)! > this.rank.get(path[0])! && !path.includes(next)) {
        this.extend([...path, next], length);
      }
    }
  }

  private close(path: Node[]): void {
    const choices = path.map((node, index) => this.parallel.get(node)!.get(path[(index + 1) % path.length])!);
    // Doubtful cycles multiply, so a longer one counts only if it has no edge in common with an earlier one.
    const isNews = path.length <= 2 || !choices.some((each) => this.doubted.has(each));
    const cycle = this.judge(path.length === 1 ? [choices[0], choices[0]] : choices, isNews);
    if (cycle) this.found.push(cycle);
    if (cycle && !cycle.likely) for (const each of choices) this.doubted.add(each);
    if (cycle?.likely) {
      for (const each of choices) this.reported.add(each);
    } else if (choices.some((each) => !this.explained.has(each) && !this.reported.has(each))) {
      for (const each of choices) this.explained.add(each);
      this.unreported.push(choices);
    }
  }

  private judge(all: Nesting[][], mayBeDoubtful: boolean): Cycle | undefined {
    const choices = all.map(distinct);
    const firm = all.map((each) => distinct(each.filter((edge) => !edge.doubt && !edge.ordered)));
    const likely = this.choose(firm, [], true);
    const edges = likely ?? (mayBeDoubtful ? this.choose(choices, [], false) : undefined);
    if (!edges) return undefined;
    const fitsAt = (edge: Nesting, index: number): boolean =>
      this.choose(
        edges.map((chosen, at) => [at === index ? edge : chosen]),
        [],
        Boolean(likely),
      ) !== undefined;
    const alternatives = (likely ? firm : choices).flatMap((each, index) => each.filter((edge) => fitsAt(edge, index)));
    return { edges, alternatives, likely: Boolean(likely) };
  }

  private choose(choices: Nesting[][], chosen: Nesting[], strict: boolean): Nesting[] | undefined {
    const { summaries } = this;
    if (chosen.length === choices.length) {
      return blocksOn(chosen.at(-1)!, chosen[0]) && !chosen.every((edge) => edge.ordered) ? chosen : undefined;
    }
    for (const edge of choices[chosen.length]) {
      if (chosen.length > 1 && ++this.steps > MAX_STEPS) return undefined;
      if (chosen.length > 0 && !blocksOn(chosen.at(-1)!, edge)) continue;
      if (chosen.some((other) => keptApart(summaries, other, edge) || (strict && mayHaveGate(summaries, other, edge))))
        continue;
      const complete = this.choose(choices, [...chosen, edge], strict);
      if (complete) return complete;
    }
    return undefined;
  }
}

export function distinct(edges: Nesting[]): Nesting[] {
  const keyOf = ({ inner, outer }: Nesting): string =>
    `${inner.context.thread.key} ${inner.key} ${inner.event.site.id} ${inner.context.via?.call.event.site.id} ${outer.names[0].id}`;
  return uniqueBy(edges, keyOf).slice(0, MAX_CHOICES);
}
