/** The values of the interpreter, and the ways in which a thread stops short. */
import type { Scalar } from "../../model/runtime/call";

export type { Scalar };

/** The origin of a value that was computed from unknown ones, or left out of the skeleton. */
export const DERIVED = 0;

/** A value that the program gets from somewhere that the interpreter cannot see. */
export class Unknown {
  constructor(
    /** Equal for copies of one input. */
    readonly origin: number,
    /** Set when this is the truth of a comparison of the input with a constant, such as "<0". */
    readonly test?: string,
    readonly negated = false,
  ) {}
}

export const UNKNOWN = new Unknown(DERIVED);

/** A record's bytes, as memory holds them. */
export type Bytes = Uint16Array;

export type Value = Scalar | Unknown | Bytes;

export function isScalar(value: Value): value is Scalar {
  return typeof value !== "object";
}

/** Thrown to stop a thread. It is no `Error`, whose stack trace would cost more than a whole run. */
export class Halt {
  constructor(
    /** `crashed`: the behaviour is undefined. `unknown`: a value is missing. `unsupported`: anything else. */
    readonly kind: "crashed" | "unknown" | "unsupported",
    readonly reason: string,
  ) {}
}

/** For values that nothing can be done without, such as addresses. */
export function known(value: Value): number {
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  throw new Halt("unknown", "it needs a value that comes from outside the program");
}
