/**
 * Memory as separate blocks. An address is a block's number times 2^32 plus an offset, so pointers are plain
 * integers and still cannot stray from one object into another unnoticed.
 */
import type { Type } from "../../frontend/types";
import { Hash } from "./hash";
import type { Cell } from "./oracle";
import type { Bytes } from "./values";

export const BLOCK_SPAN = 2 ** 32;
export const LARGEST_BLOCK = 1 << 26;

export type Storage = "static" | "constant" | "stack" | "heap" | "library";

export class Block {
  readonly bytes: Bytes;
  alive = true;
  /** The race oracle's record for each byte. */
  cells?: (Cell | undefined)[];
  /** The block's share of the memory's fingerprint, unless it is `changed`. */
  low = 0;
  high = 0;
  changed = false;

  constructor(
    readonly id: number,
    size: number,
    readonly storage: Storage,
    /** Empty where only the pointers to it have names. */
    readonly name: string,
    readonly type?: Type,
  ) {
    this.bytes = new Uint16Array(size);
  }

  get address(): number {
    return this.id * BLOCK_SPAN;
  }
}

/** It lies in some block, unlike null and the small numbers that are passed as pointers. */
export function isAddress(value: unknown): boolean {
  return Number.isSafeInteger(value) && (value as number) >= BLOCK_SPAN;
}

export function blockIdOf(address: number): number {
  return Math.floor(address / BLOCK_SPAN);
}

export function offsetOf(address: number): number {
  return address >>> 0;
}

/** Fingerprints all blocks, at the cost of those that changed since the last time. */
export class MemoryHash {
  private changed: Block[] = [];
  private low = 0;
  private high = 0;

  touch(block: Block): void {
    if (block.changed) return;
    block.changed = true;
    this.changed.push(block);
  }

  /** Returns the number of bytes that it read. */
  addTo(total: Hash): number {
    let cost = 0;
    for (const block of this.changed) {
      const { low, high } = block.alive ? new Hash().word(block.id).value(block.bytes) : { low: 0, high: 0 };
      this.low = (this.low - block.low + low) | 0;
      this.high = (this.high - block.high + high) | 0;
      Object.assign(block, { low, high, changed: false });
      if (block.alive) cost += block.bytes.length;
    }
    this.changed = [];
    total.word(this.low).word(this.high);
    return cost;
  }
}
