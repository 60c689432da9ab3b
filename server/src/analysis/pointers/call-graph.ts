/** Who may call whom, whatever the context. It is updated one function at a time. */
import type { SymbolId } from "../../frontend/cfg";
import type { Body } from "../body/body";
import { components, obtain, sameItems, unique } from "../../../../shared/src/collections";
import type { MemoryObject } from "./memory";
import type { Pointers } from "./pointers";
import { derive, type Derived, Sources } from "../tracking";

/** A call with more targets than this is taken to leave locks and threads as they were. */
export const MAX_SUMMARISED_TARGETS = 8;

/** Which of more targets than this a call reaches is mostly guesswork. */
export const FEW_TARGETS = 3;

const FEW_PATHS = 12;
const FAR = 400;

interface Node {
  /** The callees whose effects matter. */
  callees: SymbolId[];
  /** How often one run of this function may start each other one: 1, or more for "several times". */
  starts: Map<SymbolId, number>;
  /** The target of each call, once for each place. */
  calls: SymbolId[];
}

export class CallGraph {
  private readonly nodes = new Map<SymbolId, Node>();
  private readonly callers = new Map<SymbolId, Map<SymbolId, number>>();
  private readonly callerSources = new Sources<SymbolId>();
  private readonly onceAnswers = new Map<SymbolId, Derived<boolean>>();
  private readonly singleAnswers = new Map<MemoryObject, boolean>();
  private order: SymbolId[][] | undefined;
  private far: Set<SymbolId> | undefined;
  private fewPaths: Set<SymbolId> | undefined;

  constructor(
    private readonly bodies: Map<SymbolId, Body>,
    private readonly pointers: Pointers,
    /** Functions that unseen code may call any number of times. */
    private readonly entries: Set<SymbolId>,
    checkpoint: () => void,
  ) {
    for (const body of bodies.values()) {
      checkpoint();
      this.update(body);
    }
  }

  update(body: Body): void {
    this.replace(body.symbol, this.describe(body));
  }

  /** The function is no longer among the bodies. */
  remove(symbol: SymbolId): void {
    this.replace(symbol, { callees: [], starts: new Map(), calls: [] });
    this.nodes.delete(symbol);
    this.order = this.fewPaths = this.far = undefined;
  }

  private replace(symbol: SymbolId, node: Node): void {
    const old = this.nodes.get(symbol);
    for (const callee of new Set([...(old?.starts.keys() ?? []), ...node.starts.keys()])) {
      const times = node.starts.get(callee);
      if (times === old?.starts.get(callee)) continue;
      const callers = obtain(this.callers, callee, () => new Map());
      if (times === undefined) callers.delete(symbol);
      else callers.set(symbol, times);
      this.callerSources.change(callee);
    }
    if (!old || !sameItems(old.callees, node.callees)) this.order = undefined;
    if (!old || !sameItems(old.calls, node.calls)) this.fewPaths = this.far = undefined;
    this.nodes.set(symbol, node);
  }

  private describe(body: Body): Node {
    const callees: SymbolId[] = [];
    const calls: SymbolId[] = [];
    const starts = new Map<SymbolId, number>();
    for (const event of body.sites.values()) {
      if (event.kind === "operation") continue;
      const isCall = event.kind === "call";
      const targets = isCall
        ? this.pointers.callees(event).map(({ symbol }) => symbol)
        : this.pointers.routines(event.routine);
      const repeats = body.blocks[event.block].loop || (isCall ? event.loop : event.as !== "thread");
      const previous = body.events[event.index - 1];
      const isOnce =
        previous?.kind === "operation" && previous.operation.kind === "once" && previous.first === event.first;
      const times = repeats ? 2 : 1;
      for (const target of targets) starts.set(target, (starts.get(target) ?? 0) + (isOnce ? 0 : times));
      if (isCall) calls.push(...targets);
      if (isCall && !event.loop && targets.length <= MAX_SUMMARISED_TARGETS) callees.push(...targets);
    }
    return { callees: unique(callees), starts, calls };
  }

  calleesOf(symbol: SymbolId): SymbolId[] {
    return this.nodes.get(symbol)!.callees;
  }

  /** The functions that may call this one or start it as a thread. */
  callersOf(symbol: SymbolId): SymbolId[] {
    return [...this.startsOf(symbol).keys()];
  }

  isCalled(symbol: SymbolId): boolean {
    return this.startsOf(symbol).size > 0;
  }

  /** How often each function may start this one. */
  private startsOf(symbol: SymbolId): Map<SymbolId, number> {
    this.callerSources.read(symbol);
    return this.callers.get(symbol) ?? new Map();
  }

  /** Recursive groups of functions, callees first. */
  bottomUp(): SymbolId[][] {
    return (this.order ??= components(this.bodies.keys(), (symbol) => this.calleesOf(symbol)));
  }

  /** The functions that few chains of calls lead to. Recursion makes them endless. */
  withFewPaths(): ReadonlySet<SymbolId> {
    if (this.fewPaths) return this.fewPaths;
    const waiting = new Map<SymbolId, number>();
    for (const { calls } of this.nodes.values())
      for (const callee of calls) waiting.set(callee, (waiting.get(callee) ?? 0) + 1);
    const few = [...this.nodes.keys()].filter((symbol) => !waiting.has(symbol));
    const paths = new Map<SymbolId, number>();
    for (const caller of few) {
      for (const callee of this.nodes.get(caller)!.calls) {
        paths.set(callee, (paths.get(callee) ?? 0) + (paths.get(caller) ?? 1));
        waiting.set(callee, waiting.get(callee)! - 1);
        if (waiting.get(callee) === 0 && paths.get(callee)! <= FEW_PATHS) few.push(callee);
      }
    }
    return (this.fewPaths = new Set(few));
  }

  /** The functions from which calls lead to very many others. */
  farReaching(): ReadonlySet<SymbolId> {
    if (this.far) return this.far;
    const far = new Set<SymbolId>();
    const callsOf = (symbol: SymbolId): SymbolId[] => this.nodes.get(symbol)!.calls;
    // Counting a callee once for each way to it gives an upper bound, which spares most of the searches.
    const bounds = new Map<SymbolId, number>();
    for (const cycle of components(this.nodes.keys(), callsOf)) {
      const callees = unique(cycle.flatMap(callsOf));
      let count = callees.reduce((sum, callee) => sum + (bounds.get(callee) ?? 0), cycle.length);
      if (count >= FAR && !callees.some((callee) => far.has(callee))) {
        const reached = new Set(cycle);
        for (const symbol of reached) if (reached.size < FAR) for (const callee of callsOf(symbol)) reached.add(callee);
        count = reached.size;
      }
      for (const symbol of cycle) bounds.set(symbol, Math.min(count, FAR));
      if (count >= FAR) for (const symbol of cycle) far.add(symbol);
    }
    return (this.far = far);
  }

  /** Whether the object stands for just one piece of memory at run time. */
  isSingle(object: MemoryObject): boolean {
    if (object.kind === "global" || object.kind === "hidden") return !object.threadLocal;
    return obtain(this.singleAnswers, object, () => this.isMadeOnce(object));
  }

  /** Whether every answer that `isSingle` gave is still right. */
  answersStand(): boolean {
    return [...this.singleAnswers].every(([object, answer]) => this.isMadeOnce(object) === answer);
  }

  private isMadeOnce({ term }: MemoryObject): boolean {
    const body = this.bodies.get(term.owner);
    const site = body?.sites.get(term);
    return !(site && body!.blocks[site.block].loop) && this.runsOnce(term.owner);
  }

  /** Whether a run of the program calls the function at most once. */
  runsOnce(symbol: SymbolId): boolean {
    return derive(this.onceAnswers, symbol, () => this.hasOneWayIn(symbol));
  }

  private hasOneWayIn(symbol: SymbolId): boolean {
    const chain = new Set([symbol]);
    for (const current of chain) {
      if (this.entries.has(current)) return false;
      const callers = [...this.startsOf(current)].filter(([, times]) => times > 0);
      if (callers.length === 0) return true;
      if (callers.length > 1 || callers[0][1] > 1) return false;
      chain.add(callers[0][0]);
    }
    return false;
  }
}
