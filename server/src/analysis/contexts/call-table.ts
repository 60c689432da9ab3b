/** The contexts and calls that one walk found, with the contexts named by their order. */
import type { Call, Context } from "./context";

/** Stands for the callee of a call that was not followed. */
export const NOWHERE = -1;

export class CallTable {
  readonly contexts: Context[] = [];
  /** Their numbers in the ledger. */
  readonly ids: number[] = [];
  readonly callsBesideChildren: boolean[] = [];
  /** For each context in turn, the callees of its distinct calls. */
  readonly callees: number[];
  /** By context: where its part of `callees` starts. The part ends where the next one starts. */
  readonly starts: number[] = [0];

  private edges = 0;

  /** Takes over the longest array of the `last` table, since growing a new one costs more than filling it. */
  constructor(last?: CallTable) {
    this.callees = last?.callees ?? [];
  }

  addCall(callee: number): void {
    this.callees[this.edges++] = callee;
  }

  callAt(caller: number, position: number): Call {
    return this.contexts[caller].distinctCalls[position];
  }

  /** All the calls of the next context are in. */
  endContext(callsBesideChildren: boolean): void {
    this.callsBesideChildren.push(callsBesideChildren);
    this.starts.push(this.edges);
  }
}
