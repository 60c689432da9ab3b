/** What hover and lenses say of a lock, at its declaration and wherever it is used. */
import type { FileInsights, HoverInsight, LensInsight } from "../../../../shared/src/insights";
import { listOf } from "../../../../shared/src/words";
import {
  type Allocation,
  type Analysis,
  describeThread,
  excuseFor,
  type Frame,
  nameAt,
  type Node,
} from "../../analysis";
import { groupBy, obtain, unique } from "../../../../shared/src/collections";
import { type FunctionDefinition, locate, rangeOf } from "../../frontend/program";
import { describeGroups, whyUnsplittable } from "../coarse-lock";
import type { LockChecks } from "../lock-checks";
import { listHolds } from "../wording";
import { describeApi, titleOf } from "./platform-locks";
import { type Datum, guardedData } from "./guarded-data";

export class LockInsights {
  private readonly guarded: Map<string, Datum[]>;
  private readonly descriptions = new Map<Node, string[]>();
  private readonly usesByFunction: Map<string, LockChecks["uses"]>;

  constructor(
    private readonly analysis: Analysis,
    private readonly locks: LockChecks,
  ) {
    this.guarded = guardedData(analysis);
    this.usesByFunction = groupBy(locks.uses, ({ context }) => context.entry.symbol);
  }

  atDeclarations(file: string): Pick<FileInsights, "hovers" | "lenses"> {
    const declared = [...this.locks.nestings.nodes.values()].flatMap((node) => {
      const point = node.lock.address?.object.kind === "heap" ? undefined : this.locks.declarationOf(node);
      const range = point && locate(this.analysis.summaries.program, point);
      return range?.file === file ? [{ node, range }] : [];
    });
    return {
      hovers: declared.map(({ node, range }) => ({
        range,
        title: titleOf(node.name, node.uses),
        lines: this.describe(node),
      })),
      lenses: declared.map(({ node, range }) => ({ range, ...this.lensOf(node) })),
    };
  }

  atUses({ cfg, placement }: FunctionDefinition, frames: Frame[]): HoverInsight[] {
    const { summaries } = this.analysis;
    const { nestings, cycles } = this.locks;
    const uses = (this.usesByFunction.get(cfg.symbol) ?? []).filter(
      ({ context, event }) => frames.includes(context.frame) && !event.row.isOfRole,
    );
    return [...groupBy(uses, ({ event }) => event)].map(([event, same]) => {
      const nodes = unique(same.flatMap(({ term }) => nestings.nodesOf(term)));
      const harmless = cycles.unreported.flatMap((edges) => {
        const edge = edges.flat().find(({ inner }) => inner.event === event);
        const excuse = edge && excuseFor(summaries, edges);
        return edge && excuse?.isHarmless ? [{ edge, reason: excuse.reasons.join("; ") }] : [];
      });
      const lines = [
        `Holding before this: ${unique(same.map(({ held }) => listHolds(summaries, held)))
          .slice(0, 4)
          .join(", or ")}`,
        ...(nodes.length === 1 ? this.describe(nodes[0]) : [`One of ${listOf(nodes.map(({ name }) => name))}`]),
        ...unique(
          harmless.map(
            ({ edge, reason }) =>
              `${edge.from.name} and ${edge.to.name} are also taken in another order, which is harmless: ${reason}`,
          ),
        ),
      ];
      return {
        range: rangeOf(placement, event),
        title: titleOf(
          nameAt(summaries, event.object),
          nodes.flatMap((node) => node.uses),
        ),
        lines,
      };
    });
  }

  private allocationOf({ lock }: Node): Allocation | undefined {
    return this.locks.allocations.find(({ variable }) => variable.symbol === lock.address?.object.term.owner);
  }

  private lensOf(node: Node): Omit<LensInsight, "range"> {
    const allocation = this.allocationOf(node);
    const groups = allocation?.groups.length ?? 0;
    if (groups > 1) return { text: `Guards ${groups} independent groups` };
    const unsplittable = allocation && whyUnsplittable(allocation);
    return { text: this.guardsOf(node), ...(unsplittable && { unsplittable }) };
  }

  private guardsOf(node: Node): string {
    const data = this.guarded.get(node.lock.family) ?? [];
    return data.length > 0 ? `Guards ${listOf(data.map(({ name }) => name))}` : "Guards no data of its own";
  }

  private describe(node: Node): string[] {
    return obtain(this.descriptions, node, () => this.describeAfresh(node));
  }

  private describeAfresh(node: Node): string[] {
    const { edges } = this.locks.nestings;
    const inside = unique(edges.filter(({ to }) => to === node).map(({ from }) => from.name)).sort();
    const around = unique(edges.filter(({ from }) => from === node).map(({ to }) => to.name)).sort();
    const allocation = this.allocationOf(node);
    return [
      this.guardsOf(node),
      ...(allocation ? describeGroups(allocation) : []),
      `Taken by ${listOf(unique(node.uses.map(({ context }) => describeThread(context.thread))), 8) || "no thread"}`,
      ...describeApi(node.uses),
      ...(inside.length > 0 ? [`Taken inside ${listOf(inside)}`] : []),
      ...(around.length > 0 ? [`Held while taking ${listOf(around)}`] : []),
    ];
  }
}
