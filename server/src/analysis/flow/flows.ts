/** Keeps every function's flow current, bottom-up, and stops where an effect is unchanged. */
import type { SymbolId } from "../../frontend/cfg";
import { type Body, isLockOperation } from "../body/body";
import type { CallGraph } from "../pointers/call-graph";
import { compareText, obtain, sameItems } from "../../../../shared/src/collections";
import type { LockKinds } from "../pointers/lock-kinds";
import type { Pointers } from "../pointers/pointers";
import { TrackedMap } from "../tracking";
import { type Effect, NEUTRAL } from "./effect";
import { analyseFlow, type Flow } from "./flow";
import type { State } from "./state";

/** Recursion is followed for this many rounds, always from neutral effects, so that history cannot show. */
const MAX_ROUNDS = 4;

interface Memo {
  calleeEffects: string[];
  flow: Flow;
}

interface UpdateOptions {
  postpone?: boolean;
  checkpoint?: () => void;
}

function involvesLocks({ body, before, atEnd, effect }: Flow): boolean {
  const holds = (states: readonly State[] | undefined): boolean => Boolean(states?.some(({ held }) => held.length > 0));
  const letsGo = effect.outcomes.some(({ released }) => released.length > 0);
  return body.events.some(isLockOperation) || letsGo || before.some(holds) || atEnd.some(holds);
}

export class Flows {
  private readonly current = new TrackedMap<SymbolId, Flow>();
  private readonly memos = new WeakMap<Body, Memo[]>();
  private readonly locking = new Set<SymbolId>();
  private readonly postponed = new Set<SymbolId>();
  private readonly recursive = new Set<SymbolId>();
  private order: SymbolId[][] = [];

  constructor(
    private readonly bodies: Map<SymbolId, Body>,
    private readonly graph: CallGraph,
    private readonly pointers: Pointers,
    private readonly kinds: LockKinds,
  ) {}

  of(symbol: SymbolId): Flow {
    return this.current.get(symbol)!;
  }

  /** The flows of the functions that hold or use a lock anywhere, in the order of their symbols. */
  withLocks(): Flow[] {
    return [...this.locking].sort(compareText).map((symbol) => this.of(symbol));
  }

  /** Some callers have yet to take in a new effect. */
  get isBehind(): boolean {
    return this.postponed.size > 0;
  }

  /** Returns the flows that were replaced. With `postpone`, callers keep theirs until an update without it. */
  update(edited: Iterable<SymbolId>, { postpone = false, checkpoint }: UpdateOptions): Flow[] {
    const stale = new Set(postpone ? edited : [...edited, ...this.postponed]);
    if (!postpone) this.postponed.clear();
    const waiting = postpone ? this.postponed : stale;
    const replaced: Flow[] = [];
    const isReordered = this.order !== this.graph.bottomUp();
    this.order = this.graph.bottomUp();
    for (const component of this.order) {
      // An edit elsewhere can break a cycle that this function was part of.
      const leftCycle = isReordered && component.length === 1 && this.recursive.has(component[0]);
      if (!leftCycle && !component.some((symbol) => stale.has(symbol))) continue;
      checkpoint?.();
      for (const [symbol, flow] of this.solve(component)) {
        const old = this.current.get(symbol);
        if (old === flow) continue;
        this.set(symbol, flow);
        if (old) replaced.push(old);
        if (old?.effect.key !== flow.effect.key) for (const caller of this.graph.callersOf(symbol)) waiting.add(caller);
      }
    }
    return replaced;
  }

  /** The function has gone. Its last flow stays, for what has yet to notice that. */
  remove(symbol: SymbolId): void {
    this.locking.delete(symbol);
    this.postponed.delete(symbol);
  }

  private set(symbol: SymbolId, flow: Flow): void {
    this.current.set(symbol, flow);
    if (involvesLocks(flow)) this.locking.add(symbol);
    else this.locking.delete(symbol);
  }

  private solve(component: SymbolId[]): Map<SymbolId, Flow> {
    const members = component.length > 1 ? component.toSorted() : component;
    const flows = new Map<SymbolId, Flow>();
    const inside = new Set(members);
    const effectOf = (symbol: SymbolId): Effect =>
      (inside.has(symbol) ? flows.get(symbol) : this.current.get(symbol))?.effect ?? NEUTRAL;
    for (const symbol of members) {
      if (members.length > 1) this.recursive.add(symbol);
      else this.recursive.delete(symbol);
    }

    let due = inside;
    for (let round = 0; due.size > 0 && round < MAX_ROUNDS; round++) {
      const next = new Set<SymbolId>();
      for (const symbol of members) {
        if (!due.has(symbol)) continue;
        const previous = effectOf(symbol);
        const flow = this.flowGiven(this.bodies.get(symbol)!, effectOf);
        flows.set(symbol, flow);
        if (flow.effect.key === previous.key) continue;
        for (const caller of this.graph.callersOf(symbol)) if (inside.has(caller)) next.add(caller);
      }
      due = next;
    }
    return flows;
  }

  private flowGiven(body: Body, effectOf: (symbol: SymbolId) => Effect): Flow {
    const calleeEffects = this.graph.calleesOf(body.symbol).map((callee) => effectOf(callee).key);
    const memos = obtain(this.memos, body, () => []);
    const known = memos.find((memo) => sameItems(memo.calleeEffects, calleeEffects));
    if (known) return known.flow;
    const flow = analyseFlow(body, { pointers: this.pointers, kinds: this.kinds, effectOf });
    if (memos.push({ calleeEffects, flow }) > 2 * MAX_ROUNDS) memos.shift();
    return flow;
  }
}
