/** Runs the checks of locks over one shared list of their uses, and draws the lock graph from the same. */
import type { LockEdge, LockGraph, LockNode } from "../../../shared/src/insights";
import { compareText, groupBy, unique, uniqueBy } from "../../../shared/src/collections";
import {
  type Allocation,
  allocationsOf,
  Cycles,
  type Lock,
  type LockUse,
  lockUses,
  nameOfThread,
  type Nesting,
  Nestings,
  type Node,
  pointAt,
  pointOfSite,
  type ProgramView,
  takingOf,
  uncalledLockUses,
} from "../analysis";
import { locate, type Point } from "../frontend/program";
import { badUnlocks } from "./bad-unlock";
import { coarseLocks } from "./coarse-lock";
import { withoutConsequences } from "./consequences";
import { danglingArguments } from "./dangling-argument";
import type { Defect } from "./defect";
import { forksWithLocks } from "./fork-with-lock";
import { relocksInIterators } from "./iterator-relock";
import { lockLeaks } from "./lock-leak";
import { lockLifetimes } from "./lock-lifetime";
import { lockOrder } from "./lock-order";
import { keyOfSite } from "./lock-sites";
import { lostWakeUps } from "./lost-wake-up";
import { missingWakeUps } from "./missing-wake-up";
import { needlessLocks } from "./needless-lock";
import { selfDeadlocks } from "./self-deadlock";
import { semaphoreRelocks } from "./semaphore-relock";
import { staleChecks } from "./stale-check";
import { stalePointers } from "./stale-pointer";
import { unloopedWaits } from "./unlooped-wait";
import { waitsUnderLocks } from "./wait-under-lock";

export class LockChecks {
  readonly uses: LockUse[];
  readonly nestings: Nestings;
  readonly cycles: Cycles;
  readonly allocations: Allocation[];
  /** With those in functions that no thread reaches. */
  private readonly allUses: LockUse[];
  private readonly badUnlocks: ReturnType<typeof badUnlocks>;

  constructor(private readonly view: ProgramView) {
    this.uses = lockUses(view);
    this.nestings = new Nestings(view.summaries, this.uses);
    this.cycles = new Cycles(view.summaries, this.nestings.edges);
    this.allUses = [...this.uses, ...uncalledLockUses(view)];
    this.allocations = allocationsOf(view, this.allUses);
    this.badUnlocks = badUnlocks(view.summaries, this.allUses);
  }

  /** The locks that are likely unlocked by a thread which does not hold them. */
  broken(): Lock[] {
    return this.badUnlocks.filter(({ defect }) => defect.confidence === "likely").map(({ use }) => use.lock);
  }

  defects(checkpoint: () => void): Defect[] {
    const { view } = this;
    const { summaries } = view;
    const uses = this.allUses;
    checkpoint();
    const misuses = [
      ...selfDeadlocks(view, uses),
      ...this.badUnlocks.map(({ defect }) => defect),
      ...relocksInIterators(view),
      ...semaphoreRelocks(view),
      ...lockLeaks(view),
    ];
    const perPlace = groupBy(
      misuses,
      ({ code, sites }) =>
        `${code} ${sites
          .slice(0, code === "self-deadlock" ? 2 : 1)
          .map(keyOfSite)
          .join()}`,
    );
    checkpoint();
    const hangs = [...lostWakeUps(view), ...missingWakeUps(view), ...waitsUnderLocks(view)];
    const faults = [
      ...this.cycles.found.map((cycle) => lockOrder(summaries, cycle)),
      ...[...perPlace.values()].map((same) => same.find(({ confidence }) => confidence === "likely") ?? same[0]),
      ...uniqueBy(hangs, ({ sites }) => keyOfSite(sites[0])),
    ];
    return [
      ...withoutConsequences(faults),
      ...unloopedWaits(view),
      ...staleChecks(view),
      ...stalePointers(view),
      ...lockLifetimes(view, uses),
      ...danglingArguments(view),
      ...forksWithLocks(view, this.uses),
      ...needlessLocks(view, uses),
      ...coarseLocks(this.allocations),
    ];
  }

  declarationOf({ lock }: Node): Point | undefined {
    const { summaries } = this.view;
    const term = lock.address?.object.term;
    if (!term) return undefined;
    const variable = summaries.program.variables.get(term.owner)?.variable;
    if (term.kind === "global") return variable && pointAt(term.owner, variable);
    const body = summaries.bodies.get(term.owner);
    const local = body?.cfg.locals[body.locals.get(term) ?? -1];
    return local ? pointAt(term.owner, local) : pointOfSite(summaries, term);
  }

  graph(): LockGraph {
    const { summaries } = this.view;
    const { program } = summaries;
    const nodes = [...this.nestings.nodes.values()].sort((a, b) => compareText(a.name, b.name));
    const ids = new Map<Node, string>();
    for (const namesakes of groupBy(nodes, (node) => node.name).values()) {
      namesakes.forEach((node, index) => ids.set(node, index === 0 ? node.name : `${node.name} #${index + 1}`));
    }
    const locks = nodes.map((node): LockNode => {
      const declaration = this.declarationOf(node);
      const takings = uniqueBy(node.uses, ({ event }) => event).map(({ context, event }) =>
        pointAt(context.entry.symbol, event),
      );
      return {
        id: ids.get(node)!,
        name: node.name,
        declaration: declaration && locate(program, declaration),
        acquisitions: takings.map((point) => locate(program, point)),
      };
    });

    const inCycle = new Set(
      this.cycles.found.filter(({ likely }) => likely).flatMap(({ edges }) => edges.map(keyOfEdge)),
    );
    const edges = [...groupBy(this.nestings.edges, keyOfEdge)].map(([key, parallel]): LockEdge => {
      const [{ from, to, inner, outer }] = parallel;
      const taking = takingOf(summaries, inner.context, outer);
      const gates = parallel.map((edge) => this.singlesHeldAt(edge).map((node) => ids.get(node)!));
      return {
        from: ids.get(from)!,
        to: ids.get(to)!,
        at: locate(program, pointAt(inner.context.entry.symbol, inner.event)),
        outerAt: taking && locate(program, taking.wrappers.at(0) ?? taking.point),
        held: gates[0].filter((id) => gates.every((each) => each.includes(id))),
        threads: unique(parallel.map((edge) => nameOfThread(edge.inner.context.thread))),
        inCycle: inCycle.has(key),
      };
    });
    return { locks, edges };
  }

  private singlesHeldAt({ held }: Nesting): Node[] {
    return held
      .filter(({ sure, mode, style }) => sure && mode === "exclusive" && style === "lock")
      .map((hold) => this.nestings.nodesOf(hold.names[0]))
      .flatMap((nodes) => (nodes.length === 1 && !nodes[0].many ? nodes : []));
  }
}

function keyOfEdge({ from, to }: Nesting): string {
  return `${from.key}>${to.key}`;
}
