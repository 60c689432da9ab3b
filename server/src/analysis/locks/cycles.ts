/**
 * Finds the cycles of the lock graph that threads can close. A cycle needs one nesting per edge such that all can
 * happen together, which is asked pair by pair, as races ask it of accesses.
 */
import { compareText, components, groupBy, obtain, uniqueBy } from "../../../../shared/src/collections";
import { mayOverlap } from "../contexts/overlap";
import { isSeveral } from "../contexts/thread";
import { variableIndices } from "../terms";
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
  if (one.thread === other.thread && !isSeveral(one.thread)) return "only one thread takes both orders";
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
function mayHaveGate(summaries: Summaries, a: Nesting, b: Nesting): boolean {
  const isPerObject = [a, b].every(({ from, to }) => from.many && to.many);
  const others = ({ held, outer }: Nesting): string[] =>
    held
      .filter((hold) => hold !== outer && hold.mode === "exclusive")
      .filter(({ names: [name] }) => isPerObject || variableIndices(name).length === 0)
      .map((hold) => lockOf(summaries, hold.names[0]))
      .map((lock) => lock.single ?? lock.family);
  return others(a).some((lock) => others(b).includes(lock));
}

function waitsFor(a: Nesting, b: Nesting): boolean {
  return a.inner.mode === "exclusive" || b.outer.mode === "exclusive";
}

export class Cycles {
  readonly found: Cycle[] = [];
  /** For the nestings of cycles that no threads can close, why not. */
  readonly harmless = new Map<Nesting, string>();
  /** The search stopped at its budget. */
  truncated = false;
  private readonly parallel = new Map<Node, Map<Node, Nesting[]>>();
  private steps = 0;

  constructor(
    private readonly summaries: Summaries,
    edges: Nesting[],
  ) {
    for (const [from, leaving] of groupBy(edges, (edge) => edge.from))
      this.parallel.set(
        from,
        groupBy(leaving, (edge) => edge.to),
      );
    const successors = (node: Node): Node[] => [...(this.parallel.get(node)?.keys() ?? [])];
    for (const component of components(this.parallel.keys(), successors)) {
      this.search(
        component.sort((a, b) => compareText(a.name, b.name)),
        successors,
      );
    }
  }

  /** Short cycles first. A longer one through an edge that is already reported adds nothing. */
  private search(nodes: Node[], successors: (node: Node) => Node[]): void {
    const reported = new Set<Nesting[]>();
    const rank = new Map(nodes.map((node, index) => [node, index]));
    const extend = (path: Node[], length: number): void => {
      this.truncated ||= ++this.steps > MAX_STEPS || this.found.length >= MAX_CYCLES;
      const last = path.at(-1)!;
      for (const next of this.truncated ? [] : successors(last)) {
        if (length > 2 && reported.has(this.between(last, next))) continue;
        if (path.length === length && next === path[0]) {
          const choices = path.map((node, index) => this.between(node, path[(index + 1) % length]));
          if (this.judge(length === 1 ? [choices[0], choices[0]] : choices))
            choices.forEach((each) => reported.add(each));
        } else if (path.length < length && (rank.get(next) ?? -1) > rank.get(path[0])! && !path.includes(next)) {
          extend([...path, next], length);
        }
      }
    };
    for (let length = 1; length <= nodes.length && !this.truncated; length++) {
      for (const node of nodes) extend([node], length);
    }
  }

  private between(from: Node, to: Node): Nesting[] {
    return this.parallel.get(from)!.get(to)!;
  }

  /** Returns whether the cycle is likely. */
  private judge(all: Nesting[][]): boolean {
    const choices = all.map(distinct);
    const firm = all.map((each) => distinct(each.filter((edge) => !edge.doubtful && !edge.ordered)));
    const likely = this.choose(firm, [], true);
    const edges = likely ?? this.choose(choices, [], false);
    if (!edges) {
      this.explain(all);
      return false;
    }
    const fitsAt = (edge: Nesting, index: number): boolean =>
      this.choose(
        edges.map((chosen, at) => [at === index ? edge : chosen]),
        [],
        Boolean(likely),
      ) !== undefined;
    const alternatives = (likely ? firm : choices).flatMap((each, index) => each.filter((edge) => fitsAt(edge, index)));
    this.found.push({ edges, alternatives, likely: Boolean(likely) });
    return Boolean(likely);
  }

  private choose(choices: Nesting[][], chosen: Nesting[], strict: boolean): Nesting[] | undefined {
    const { summaries } = this;
    if (chosen.length === choices.length) {
      return waitsFor(chosen.at(-1)!, chosen[0]) && !chosen.every((edge) => edge.ordered) ? chosen : undefined;
    }
    for (const edge of choices[chosen.length]) {
      if (chosen.length > 1 && ++this.steps > MAX_STEPS) return undefined;
      if (chosen.length > 0 && !waitsFor(chosen.at(-1)!, edge)) continue;
      if (chosen.some((other) => keptApart(summaries, other, edge) || (strict && mayHaveGate(summaries, other, edge))))
        continue;
      const complete = this.choose(choices, [...chosen, edge], strict);
      if (complete) return complete;
    }
    return undefined;
  }

  private explain(choices: Nesting[][]): void {
    for (const [index, edges] of choices.entries()) {
      const others = choices.filter((_, at) => at !== index).map(([first]) => first);
      for (const edge of edges) {
        const apart = others.map((other) => keptApart(this.summaries, edge, other)).find(Boolean);
        obtain(this.harmless, edge, () => edge.ordered ?? apart ?? "the threads cannot all block each other");
      }
    }
  }
}

function distinct(edges: Nesting[]): Nesting[] {
  const keyOf = ({ inner, outer }: Nesting): string =>
    `${inner.context.thread.key} ${inner.key} ${inner.event.site.id} ${inner.context.via?.call.event.site.id} ${outer.names[0].id}`;
  return uniqueBy(edges, keyOf).slice(0, MAX_CHOICES);
}
