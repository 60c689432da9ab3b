/**
 * The activations and calls of one walk, by number. Each role is a search over all of them after every edit, and
 * arrays of numbers make that many times quicker than following objects.
 */
import type { SymbolId } from "../../frontend/cfg";
import { type Children, NO_CHILDREN } from "../flow/children";
import type { Activation, CallEdge } from "./activation";

/** An activation's number is its position in the walk. */
export class ActivationGraph {
  readonly activations: Activation[] = [];
  readonly symbols: SymbolId[] = [];
  /** The calls of activation `n` have the numbers from `firstCall[n]` up to `firstCall[n + 1]`. */
  readonly firstCall: number[] = [0];
  /** These four are by call. Each walk overwrites them, since growing new ones would take a third of its time. */
  readonly calls: CallEdge[] = [];
  readonly callees: number[] = [];
  readonly isAmbiguous: boolean[] = [];
  readonly phases: Children[] = [];
  /** The activations that make a call after starting or joining a thread. */
  readonly besideChildren = new Set<number>();
  private callCount = 0;

  get size(): number {
    return this.activations.length;
  }

  clear(): void {
    this.activations.length = this.symbols.length = this.callCount = 0;
    this.firstCall.length = 1;
    this.besideChildren.clear();
  }

  /** Returns its number. */
  add(activation: Activation, symbol: SymbolId): number {
    this.symbols.push(symbol);
    return this.activations.push(activation) - 1;
  }

  /** The calls are added in the order of their callers, and `endCalls` comes after those of each. */
  addCall(edge: CallEdge, callee: number): void {
    const call = this.callCount++;
    if (edge.phase !== NO_CHILDREN) this.besideChildren.add(this.firstCall.length - 1);
    this.callees[call] = callee;
    if (call < this.calls.length && this.calls[call] === edge) return;
    this.calls[call] = edge;
    this.phases[call] = edge.phase;
    this.isAmbiguous[call] = edge.isAmbiguous;
  }

  endCalls(): void {
    this.firstCall.push(this.callCount);
  }
}
