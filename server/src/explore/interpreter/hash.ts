/** Fingerprints of states: two independent 32-bit lanes, of which 53 bits are kept. */
import { Unknown, type Value } from "./values";

export function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

const floatBits = new Float64Array(1);
const floatWords = new Int32Array(floatBits.buffer);

export class Hash {
  low = 0x243f6a88;
  high = 0x13198a2e;

  /** Takes the low 32 bits. */
  word(value: number): this {
    this.low = scramble(this.low ^ value) + 0x3c6ef372;
    this.high = scramble((Math.imul(this.high, 0x9e3779b1) + value) | 0) ^ 0x510e527f;
    return this;
  }

  number(value: number): this {
    if ((value | 0) === value) return this.word(value);
    floatBits[0] = value;
    return this.word(floatWords[0]).word(floatWords[1]);
  }

  value(value: Value | undefined): this {
    if (typeof value === "number") return this.number(value);
    if (value === undefined) return this.word(0x5bd1e995);
    if (typeof value === "bigint") return this.number(Number(value)).word(Number(BigInt.asIntN(32, value)));
    if (value instanceof Unknown) return this.word(0x1b873593).word(value.origin);
    for (let index = 0; index < value.length; index += 2) this.word(value[index] | (value[index + 1] << 16));
    return this;
  }

  digest(): number {
    return (this.high >>> 11) * 2 ** 32 + (this.low >>> 0);
  }
}

/** Seeded, so that searches repeat. Gives whole numbers below `bound`. */
export function randomNumbers(seed: number): (bound: number) => number {
  let state = scramble(seed + 1);
  return (bound) => {
    state = (state + 0x9e3779b9) | 0;
    return (scramble(state) >>> 0) % bound;
  };
}
