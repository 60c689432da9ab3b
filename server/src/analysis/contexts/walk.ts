/**
 * Finds every activation, breadth first from the entries, and then the threads that run each. Activations and their
 * calls are kept from one walk to the next. A walk always goes in the same order, so that call paths and the effects
 * of budgets do not depend on history.
 */
import { listOf } from "../../../../shared/src/words";
import type { SymbolId } from "../../frontend/cfg";
import { nameOf } from "../../frontend/program";
import { sameBy, sameItems, sameMembers } from "../../../../shared/src/collections";
import type { Flow } from "../flow/flow";
import { unseenCallbacks } from "../summaries/callbacks";
import { Cell } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import type { Activation } from "./activation";
import { Entering } from "./entering";
import type { Frame } from "./frame";
import { Frames } from "./frames";
import { keyOfNeeds } from "./passing";
import { Reach } from "./reach";
import { findSharing, type Start } from "./sharing";
import { Slots } from "./slots";
import type { Thread, ThreadKind } from "./thread";
import { type Root, ThreadTree } from "./thread-tree";
import { findGrafts, graft, type Grafts, isSameEntry } from "./grafting";
import type { Entry } from "./entry";

/** What a walk rests on beside the calls of the activations. */
interface Plan {
  roots: Root<Entry>[];
  farReaching: ReadonlySet<SymbolId>;
}

function isSamePlan(a: Plan, b: Plan): boolean {
  const isSameRoot = (one: Root<Entry>, other: Root<Entry>): boolean =>
    one.kind === other.kind && sameBy(isSameEntry)(one.entries, other.entries);
  return (
    sameBy(isSameRoot)(a.roots, b.roots) &&
    (a.farReaching === b.farReaching || sameMembers(a.farReaching, b.farReaching))
  );
}

export class Walk {
  private readonly threadList = new Cell<Thread[]>([], sameItems);
  private readonly frameList = new Cell<Frame[]>([], sameItems);
  private readonly truncated = new Cell(false);
  private readonly entering: Entering;
  private readonly knownFrames: Frames;
  private readonly slots: Slots;
  private readonly tree = new ThreadTree();
  /** Activations that are void, and whose frames have yet to be told. */
  private leaving: Activation[] = [];
  /** Unset unless the last walk was finished, and its calls have been left alone but for those of `leaving`. */
  private lastPlan: Plan | undefined;

  constructor(private readonly summaries: Summaries) {
    this.entering = new Entering(summaries, (entry) => this.slots.of(entry));
    this.knownFrames = new Frames(summaries);
    this.slots = new Slots(summaries, this.knownFrames, this.entering);
  }

  get threads(): Thread[] {
    return this.threadList.get();
  }

  /** The frames that some thread runs, in the order in which they were reached. */
  get frames(): Frame[] {
    return this.frameList.get();
  }

  /** Some function had more ways in than were told apart, or some thread was left out. */
  get isTruncated(): boolean {
    return this.truncated.get();
  }

  framesOf(symbol: SymbolId): Frame[] {
    return this.knownFrames.of(symbol);
  }

  /** Returns the frames whose activations are not as before. After a cancellation, it must run again before any use. */
  run(checkpoint: () => void): Frame[] {
    for (const wrapper of this.summaries.wrappers.refresh()) {
      for (const caller of this.summaries.graph.callersOf(wrapper)) this.forgetFrames(caller);
    }
    for (const symbol of this.entering.refresh()) this.unlinkCallersOf(symbol);
    const plan = { roots: this.roots(), farReaching: this.summaries.graph.farReaching() };
    const mayGraft = this.lastPlan && isSamePlan(this.lastPlan, plan);
    this.lastPlan = undefined;
    const grafts = mayGraft ? findGrafts(this.leaving, this.slots, this.entering, checkpoint) : undefined;
    const changed = grafts ? this.replace(grafts) : this.walk(plan, checkpoint);
    this.lastPlan = plan;
    return changed;
  }

  private replace(grafts: Grafts): Frame[] {
    graft(grafts);
    this.tree.graft(grafts);
    return this.settle([], [...grafts.values()]);
  }

  private walk(plan: Plan, checkpoint: () => void): Frame[] {
    const { slots } = this;
    slots.beginWalk();
    const roots = plan.roots.map((root) => ({ ...root, entries: root.entries.map((entry) => slots.enter(entry)) }));
    const { graph } = slots;
    const start = (role: string, entry: Activation): Start => ({ role, activation: slots.positionOf(entry) });
    const starts = roots.flatMap(({ kind, routine, entries }) =>
      entries.map((entry) => start(kind === "declared" ? routine : kind, entry)),
    );
    for (const activation of graph.activations) {
      this.expand(activation, checkpoint);
      for (const { callee, routine } of activation.spawns) starts.push(start(routine, callee!));
    }
    const sharing = findSharing(graph, starts, plan.farReaching);
    this.tree.grow(roots, (thread, entries) => {
      const reach = new Reach(graph, sharing, this.summaries.pointers, thread);
      return reach.follow(entries.map((entry) => slots.positionOf(entry)));
    });
    return this.settle(slots.dropUnreached(), graph.activations);
  }

  limits(): string[] {
    const some = (symbols: Set<SymbolId>): string => listOf([...symbols].map(nameOf));
    const { overrun } = this.slots;
    const { omitted } = this.tree;
    return [
      ...(overrun.size > 0 ? [`not every set of locks that ${some(overrun)} can be called with was told apart`] : []),
      ...(omitted.size > 0 ? [`the threads that run ${some(omitted)} were not followed`] : []),
    ];
  }

  /** The function has a newer flow than this one. */
  forget(flow: Flow): void {
    const { symbol } = flow.body;
    // What a caller passes on depends on what the callee needs.
    if (keyOfNeeds(flow) !== keyOfNeeds(this.summaries.flows.of(symbol))) this.unlinkCallersOf(symbol);
    this.forgetFrames(symbol);
  }

  /** The function has changed or gone. */
  forgetFrames(symbol: SymbolId): void {
    this.knownFrames.forget(symbol);
    this.leaving.push(...this.slots.forget(symbol));
  }

  private unlinkCallersOf(symbol: SymbolId): void {
    this.lastPlan = undefined;
    for (const caller of this.summaries.graph.callersOf(symbol)) {
      for (const activation of this.slots.activationsOf(caller)) activation.unlink();
    }
  }

  private roots(): Root<Entry>[] {
    const { main, library, lifecycle, declared } = this.summaries.entries;
    const enter = (symbol: SymbolId): Entry => this.entering.rootEntry(symbol);
    const role = (kind: ThreadKind, entries: Entry[]): Root<Entry>[] =>
      entries.length > 0 ? [{ kind, routine: "", several: true, entries }] : [];
    return [
      { kind: "main", routine: main[0] ?? "", several: false, entries: main.map(enter) },
      ...role("lifecycle", lifecycle.map(enter)),
      ...role("library", library.map(enter)),
      ...declared.map(({ symbol, several }): Root<Entry> => ({
        kind: "declared",
        routine: symbol,
        several,
        entries: [enter(symbol)],
      })),
      ...role(
        "callback",
        unseenCallbacks(this.summaries).map(({ symbol }) => enter(symbol)),
      ),
    ];
  }

  private expand(activation: Activation, checkpoint: () => void): void {
    if (!activation.calls) {
      checkpoint();
      activation.link(this.entering.callsOf(activation), this.entering.spawnsOf(activation));
    }
    const { graph } = this.slots;
    for (const edge of activation.calls!) {
      const slot = this.slots.resolve(edge);
      activation.lead(edge, slot.activation);
      graph.addCall(edge, slot.position);
    }
    graph.endCalls();
    for (const spawn of activation.spawns) spawn.callee = this.slots.enter(spawn.entry);
  }

  private settle(dropped: Activation[], visited: Activation[]): Frame[] {
    const reached = this.slots.graph.activations;
    const gone = [...this.leaving, ...dropped];
    this.leaving = [];
    for (const activation of gone) activation.unlink();
    const moved = [...gone, ...visited].filter((activation) => activation.settle());
    const changed = this.knownFrames.settle(moved);
    this.truncated.set(this.slots.overrun.size + this.tree.omitted.size > 0);
    this.threadList.set(this.tree.settle());
    this.frameList.set(this.knownFrames.distinct(reached));
    if (this.slots.sweep()) this.knownFrames.keepOnly(reached);
    return changed;
  }
}
