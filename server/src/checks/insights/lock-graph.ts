/** The lock graph as it is shown: locks, their nestings, the waits among them, and why some cycles are not reported. */
import { compareText, groupBy, unique, uniqueBy } from "../../../../shared/src/collections";
import type { Range } from "../../../../shared/src/findings";
import type { LockEdge, LockGraph, LockNode, UnreportedCycle } from "../../../../shared/src/insights";
import {
  type Cycles,
  excuseFor,
  type Hold,
  type LockUse,
  nameOfThread,
  type Nesting,
  type Nestings,
  type Node,
  pointAt,
  pointOfSite,
  type ProgramView,
  type Summaries,
  takingOf,
} from "../../analysis";
import { locate, type Point } from "../../frontend/program";
import type { Defect } from "../defect";
import { waitsOf } from "./graph-waits";

interface LockOrder {
  uses: LockUse[];
  nestings: Nestings;
  cycles: Cycles;
}

const MAX_REASONS = 2;

export function declarationOf(summaries: Summaries, { lock }: Node): Point | undefined {
  const term = lock.address?.object.term;
  if (!term) return undefined;
  const definition = summaries.program.variables.get(term.owner);
  // A platform's own lock is declared nowhere.
  if (term.kind === "global")
    return definition && !definition.system ? pointAt(term.owner, definition.variable) : undefined;
  const body = summaries.bodies.get(term.owner);
  const local = body?.cfg.locals[body.locals.get(term) ?? -1];
  return local ? pointAt(term.owner, local) : pointOfSite(summaries, term);
}

export function lockGraphOf(view: ProgramView, order: LockOrder, hangs: Defect[]): LockGraph {
  const graph = new GraphBuilder(view.summaries, order);
  const edges = graph.edges();
  const tries = graph.tries(edges);
  return {
    locks: graph.locks(),
    edges,
    tries: tries.map(({ edge }) => edge),
    unreported: [...graph.unreported(), ...tries.map(({ cycle }) => cycle)],
    waits: waitsOf(view, (lock) => graph.idsOf(order.nestings.nodesOf(lock)), hangs),
  };
}

function keyOfEdge({ from, to }: Nesting): string {
  return `${from.key}>${to.key}`;
}

class GraphBuilder {
  private readonly nodes: Node[];
  /** By a node's key. Namesakes get a number. */
  private readonly ids = new Map<string, string>();

  constructor(
    private readonly summaries: Summaries,
    private readonly order: LockOrder,
  ) {
    this.nodes = [...order.nestings.nodes.values()].sort((a, b) => compareText(a.name, b.name));
    for (const namesakes of groupBy(this.nodes, (node) => node.name).values()) {
      namesakes.forEach(({ key, name }, index) => this.ids.set(key, index === 0 ? name : `${name} #${index + 1}`));
    }
  }

  idsOf(nodes: Node[]): string[] {
    return nodes.flatMap(({ key }) => this.ids.get(key) ?? []);
  }

  locks(): LockNode[] {
    return this.nodes.map((node) => {
      const declaration = declarationOf(this.summaries, node);
      return {
        id: this.ids.get(node.key)!,
        name: node.name,
        declaration: declaration && locate(this.summaries.program, declaration),
        acquisitions: uniqueBy(node.uses, ({ event }) => event).map((use) => this.placeOf(use)),
      };
    });
  }

  edges(): LockEdge[] {
    const { nestings, cycles } = this.order;
    const reported = new Set(cycles.found.filter(({ likely }) => likely).flatMap(({ edges }) => edges.map(keyOfEdge)));
    return [...groupBy(nestings.edges, keyOfEdge)].map(([key, parallel]) => this.edgeOf(parallel, reported.has(key)));
  }

  /** The nestings that would close a cycle if they waited for their lock, and do not. */
  tries(edges: LockEdge[]): { edge: LockEdge; cycle: UnreportedCycle }[] {
    const { uses, nestings } = this.order;
    const waiting = new Set(nestings.edges.map(keyOfEdge));
    const attempts = uses
      .filter(({ action, blocks }) => action === "acquire" && !blocks)
      .flatMap((use) => nestings.nestingsAt(use))
      .filter((each) => !each.doubt && !waiting.has(keyOfEdge(each)) && this.idsOf([each.from, each.to]).length === 2);
    return [...groupBy(attempts, keyOfEdge).values()].flatMap((parallel) => {
      const edge = this.edgeOf(parallel, false);
      const locks = shortestPath(edges, edge.to, edge.from);
      const reason = `${parallel[0].to.name} is only tried while ${parallel[0].from.name} is held, so that thread does not wait`;
      return locks ? [{ edge, cycle: { locks, at: edge.at, harmless: true, reason } }] : [];
    });
  }

  unreported(): UnreportedCycle[] {
    const cycles = this.order.cycles.unreported.map((edges) => {
      const { isHarmless, reasons } = excuseFor(this.summaries, edges);
      const rarest = edges.reduce((least, each) => (each.length < least.length ? each : least));
      return {
        locks: this.idsOf(edges.map(([{ from }]) => from)),
        at: this.placeOf(rarest[0].inner),
        harmless: isHarmless,
        reason: [...reasons.slice(0, MAX_REASONS), ...(reasons.length > MAX_REASONS ? ["and more"] : [])].join("; "),
      };
    });
    // A longer cycle through the same line, and for the same reason, says nothing new.
    const keyOf = ({ at, reason }: UnreportedCycle): string => `${at.file} ${at.line} ${reason}`;
    const shortest = new Set(cycles.filter(({ locks }) => locks.length <= 2).map(keyOf));
    const longer = cycles.filter((cycle) => cycle.locks.length > 2 && !shortest.has(keyOf(cycle)));
    return [...cycles.filter(({ locks }) => locks.length <= 2), ...uniqueBy(longer, keyOf)];
  }

  private edgeOf(parallel: Nesting[], inCycle: boolean): LockEdge {
    const [{ from, to, inner, outer }] = parallel;
    const taking = takingOf(this.summaries, inner.context, outer);
    const gates = parallel.map(({ held }) => this.idsOf(this.singlesAmong(held)));
    return {
      from: this.ids.get(from.key)!,
      to: this.ids.get(to.key)!,
      at: this.placeOf(inner),
      outerAt: taking && locate(this.summaries.program, taking.wrappers.at(0) ?? taking.point),
      held: gates[0].filter((id) => gates.every((each) => each.includes(id))),
      threads: unique(parallel.map((edge) => nameOfThread(edge.inner.context.thread))),
      inCycle,
    };
  }

  private singlesAmong(held: Hold[]): Node[] {
    return held
      .filter(({ sure, mode, style }) => sure && mode === "exclusive" && style === "lock")
      .map((hold) => this.order.nestings.nodesOf(hold.names[0]))
      .flatMap((nodes) => (nodes.length === 1 && !nodes[0].many ? nodes : []));
  }

  private placeOf({ context, event }: LockUse): Range {
    return locate(this.summaries.program, pointAt(context.entry.symbol, event));
  }
}

/** The locks on it, both ends included. */
function shortestPath(edges: LockEdge[], from: string, to: string): string[] | undefined {
  const leaving = groupBy(edges, (edge) => edge.from);
  const paths = new Map([[from, [from]]]);
  for (const [lock, path] of paths) {
    if (lock === to) return path;
    for (const edge of leaving.get(lock) ?? []) if (!paths.has(edge.to)) paths.set(edge.to, [...path, edge.to]);
  }
  return undefined;
}
