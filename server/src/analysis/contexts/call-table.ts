/**
 * The contexts and calls that one walk found, with the contexts named by their order. Going through these numbers is
 * several times quicker than following the objects, which lie all over the heap.
 */
import type { Context } from "./context";

/** Stands for the callee of a call that was not followed. */
export const NOWHERE = -1;

export class CallTable {
  readonly contexts: Context[] = [];
  /** For each context in turn, the callees of its distinct calls. */
  readonly callees: number[] = [];
  /** By context: where its part of `callees` starts. The part ends where the next one starts. */
  readonly starts: number[] = [0];

  /** All the calls of the next context are in. */
  endContext(): void {
    this.starts.push(this.callees.length);
  }
}
