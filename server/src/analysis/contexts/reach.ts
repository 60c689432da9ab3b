/** Follows one thread through the activations, and tells each how it got there. */
import { obtain } from "../../../../shared/src/collections";
import { type Children, NO_CHILDREN } from "../flow/children";
import type { Pointers } from "../pointers/pointers";
import type { Activation, SpawnEdge } from "./activation";
import type { ActivationGraph } from "./activation-graph";
import { eitherPhase, phaseAfter } from "./phases";
import type { Sharing } from "./sharing";
import { isAssumed, type Thread } from "./thread";

/**
 * A thread that borrows a far-reaching function from another role is kept out of most of it by tests that are not
 * followed. It is believed to get through this many such functions.
 */
const BORROWED_DEPTH = 2;
const NO_CALL = -1;

/** What one thread gets to. */
export interface Reached {
  /** Those that it surely runs come first. */
  activations: Activation[];
  /** Its creates, each with whether the way to it is a guess. */
  spawns: { spawn: SpawnEdge; isGuess: boolean }[];
}

/** One thread's search of the graph. Activations and calls are known by their numbers. */
export class Reach {
  /** Breadth first; it is also the queue. */
  private readonly reached: number[] = [];
  /** These four are by activation. */
  private readonly isReached: Uint8Array;
  private readonly ways: Int32Array;
  /** How many far-reaching functions lie on the way. */
  private readonly depths: Int32Array;
  /** Empty unless the thread makes a call beside its children. */
  private phases: Children[] = [];

  constructor(
    private readonly graph: ActivationGraph,
    private readonly sharing: Sharing,
    private readonly pointers: Pointers,
    private readonly thread: Thread,
  ) {
    this.isReached = new Uint8Array(graph.size);
    this.ways = new Int32Array(graph.size);
    this.depths = new Int32Array(graph.size);
  }

  /** Each activation that the thread runs is told of its arrival. */
  follow(entries: number[]): Reached {
    const { graph, reached, thread } = this;
    for (const entry of entries) if (!this.isReached[entry]) this.enter(entry, NO_CALL, 0);
    this.spread(false);
    const sure = reached.slice();
    this.spread(true);

    // Several of an assumed role run beside all their children anyway.
    if (!isAssumed(thread) && sure.some((activation) => graph.besideChildren.has(activation))) {
      const phases = (this.phases = new Array<Children>(graph.size).fill(NO_CHILDREN));
      this.spreadPhases(entries);
      const atGuesses = this.phaseAtGuesses(sure);
      for (const activation of reached.slice(sure.length)) phases[activation] = atGuesses;
      this.preferBusyWays(entries);
    }
    return this.announce(sure.length);
  }

  private announce(sureCount: number): Reached {
    const { graph, thread, phases, ways } = this;
    const spawns: Reached["spawns"] = [];
    const activations = this.reached.map((number, position) => {
      const activation = graph.activations[number];
      const guessed = position >= sureCount;
      const way = ways[number] === NO_CALL ? undefined : graph.calls[ways[number]];
      activation.arrive(thread.presence(phases.length > 0 ? phases[number] : NO_CHILDREN, guessed), way);
      for (const spawn of activation.spawns) spawns.push({ spawn, isGuess: guessed });
      return activation;
    });
    return { activations, spawns };
  }

  private isSure(caller: number, call: number): boolean {
    const { isCrowded, isShared } = this.sharing;
    const isAmbiguous = this.graph.isAmbiguous[call];
    if (this.thread.kind === "main") return !(isAmbiguous && isCrowded[caller]);
    return !(isAmbiguous && isShared[caller]) && this.depths[caller] <= BORROWED_DEPTH;
  }

  private enter(activation: number, way: number, depth: number): void {
    this.isReached[activation] = 1;
    this.ways[activation] = way;
    this.depths[activation] = depth + this.sharing.isFarReaching[activation];
    this.reached.push(activation);
  }

  private spread(throughGuesses: boolean): void {
    const { firstCall, callees } = this.graph;
    for (const caller of this.reached) {
      for (let call = firstCall[caller]; call < firstCall[caller + 1]; call++) {
        if (this.isReached[callees[call]] || !(throughGuesses || this.isSure(caller, call))) continue;
        this.enter(callees[call], call, this.depths[caller]);
      }
    }
  }

  private phaseAt(caller: number, call: number): Children {
    return phaseAfter(this.phases[caller], this.graph.phases[call], this.pointers);
  }

  /**
   * Tells each activation which children its callers may have started. Depth first and from the last call, which has
   * the most children, so that few activations are visited twice.
   */
  private spreadPhases(entries: number[]): void {
    const { graph, phases } = this;
    const { firstCall, callees } = graph;
    const isKnown = new Uint8Array(graph.size);
    const pending = [...entries];
    for (const entry of entries) isKnown[entry] = 1;
    for (let caller = pending.pop(); caller !== undefined; caller = pending.pop()) {
      for (let call = firstCall[caller]; call < firstCall[caller + 1]; call++) {
        if (!this.isSure(caller, call)) continue;
        const callee = callees[call];
        const incoming = this.phaseAt(caller, call);
        const known = isKnown[callee] ? phases[callee] : undefined;
        const merged = known && known !== incoming ? eitherPhase(known, incoming) : incoming;
        if (merged === known) continue;
        isKnown[callee] = 1;
        phases[callee] = merged;
        pending.push(callee);
      }
    }
  }

  private phaseAtGuesses(sure: number[]): Children {
    const { firstCall } = this.graph;
    let phase = NO_CHILDREN;
    for (const caller of sure) {
      for (let call = firstCall[caller]; call < firstCall[caller + 1]; call++) {
        if (!this.isSure(caller, call)) phase = eitherPhase(phase, this.phaseAt(caller, call));
      }
    }
    return phase;
  }

  /** A call path in a report should be one on which the other threads are running: the shortest of those. */
  private preferBusyWays(entries: number[]): void {
    const { graph, phases } = this;
    const { firstCall, callees } = graph;
    const counts = new Map<Children, number>();
    const count = (phase: Children): number => counts.get(phase) ?? obtain(counts, phase, () => running(phase));
    const isKnown = new Uint8Array(graph.size);
    const pending = [...entries];
    for (const entry of entries) isKnown[entry] = 1;
    for (const caller of pending) {
      for (let call = firstCall[caller]; call < firstCall[caller + 1]; call++) {
        const callee = callees[call];
        if (isKnown[callee] || !this.isSure(caller, call)) continue;
        const incoming = this.phaseAt(caller, call);
        if (incoming !== phases[callee] && count(incoming) < count(phases[callee])) continue;
        isKnown[callee] = 1;
        this.ways[callee] = call;
        pending.push(callee);
      }
    }
  }
}

function running({ started, forked }: Children): number {
  return forked ? -1 : started.filter((child) => child.running && child.handle).length;
}
