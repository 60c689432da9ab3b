/** C's operators and conversions. Each function picks the code for a type once, and returns it. */
import type { BinaryOperator, Comparison, UnaryOperator } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import { isAddress } from "./blocks";
import { DERIVED, Halt, isScalar, UNKNOWN, Unknown, type Scalar, type Value } from "./values";

type Arithmetic = Exclude<BinaryOperator, Comparison>;

const LARGEST_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

export function isSigned(type: Type): boolean {
  return type.kind === "integer" && type.signed;
}

function wrapBig(value: bigint, bits: number, signed: boolean): Scalar {
  const wrapped = signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);
  return wrapped >= -LARGEST_SAFE && wrapped <= LARGEST_SAFE ? Number(wrapped) : wrapped;
}

/** Reduces a whole number to the range of an integer of this width. */
export function wrap(value: Scalar, bits: number, signed: boolean): Scalar {
  if (typeof value === "bigint") return wrapBig(value, bits, signed);
  if (bits <= 32) return signed ? (value << (32 - bits)) >> (32 - bits) : (value << (32 - bits)) >>> (32 - bits);
  // Adding 0 turns -0 into 0.
  if (bits >= 64 && Number.isSafeInteger(value) && (signed || value >= 0)) return value + 0;
  return wrapBig(BigInt(value), bits, signed);
}

function divisor<Divisor extends Scalar>(value: Divisor): Divisor {
  if (!value) throw new Halt("crashed", "it divides by zero");
  return value;
}

const EXACT: Record<Arithmetic, (left: bigint, right: bigint) => bigint> = {
  "+": (left, right) => left + right,
  "-": (left, right) => left - right,
  "*": (left, right) => left * right,
  "/": (left, right) => left / divisor(right),
  "%": (left, right) => left % divisor(right),
  "<<": (left, right) => left << (right & 127n),
  ">>": (left, right) => left >> (right & 127n),
  "&": (left, right) => left & right,
  "|": (left, right) => left | right,
  "^": (left, right) => left ^ right,
};

const fits32 = (left: number, right: number): boolean => (left | 0) === left && (right | 0) === right;

/** The same on doubles. A result that is no safe integer means that the exact form must be used. */
const QUICK: Record<Arithmetic, (left: number, right: number) => number> = {
  "+": (left, right) => left + right,
  "-": (left, right) => left - right,
  "*": (left, right) => left * right,
  "/": (left, right) => (left - (left % right)) / right,
  "%": (left, right) => left % right,
  "<<": (left, right) => (right >= 0 ? left * 2 ** right : NaN),
  ">>": (left, right) => (right >= 0 && right < 64 ? Math.floor(left / 2 ** right) : NaN),
  "&": (left, right) => (fits32(left, right) ? left & right : NaN),
  "|": (left, right) => (fits32(left, right) ? left | right : NaN),
  "^": (left, right) => (fits32(left, right) ? left ^ right : NaN),
};

/** Right for operands of at most 32 bits, whose results are wrapped anyway. */
const NARROW: Partial<typeof QUICK> = {
  "*": Math.imul,
  "<<": (left, right) => left << right,
  "&": (left, right) => left & right,
  "|": (left, right) => left | right,
  "^": (left, right) => left ^ right,
};

const COMPARISONS: Record<Comparison, (left: Scalar, right: Scalar) => boolean> = {
  "==": (left, right) => left === right,
  "!=": (left, right) => left !== right,
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
  ">": (left, right) => left > right,
  ">=": (left, right) => left >= right,
};

const MIRRORED: Record<Comparison, Comparison> = { "==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const NEGATIONS: Partial<Record<Comparison, Comparison>> = { "==": "!=", ">=": "<", "<=": ">" };

function isComparison(operator: BinaryOperator): operator is Comparison {
  return operator in COMPARISONS;
}

/** Keeps what was asked of an input, so that the same question gets the same answer later. */
function compareUnknown(operator: Comparison, left: Value, right: Value): Unknown {
  if (isScalar(left)) return compareUnknown(MIRRORED[operator], right, left);
  if (!(left instanceof Unknown) || left.origin === DERIVED || !isScalar(right)) return UNKNOWN;
  const positive = NEGATIONS[operator] ?? operator;
  const test = `${positive}${right}`;
  const negated = positive !== operator;
  if (left.test === undefined) return new Unknown(left.origin, test, negated);
  return test === "!=0" ? new Unknown(left.origin, left.test, left.negated !== negated) : UNKNOWN;
}

function rounding(type: Type): (value: number) => number {
  return type.size === 4 ? Math.fround : (value) => value;
}

/** `type` is that of the left operand. */
export function binary(operator: BinaryOperator, type: Type): (left: Value, right: Value) => Value {
  if (isComparison(operator)) {
    const holds = COMPARISONS[operator];
    return (left, right) =>
      isScalar(left) && isScalar(right) ? Number(holds(left, right)) : compareUnknown(operator, left, right);
  }
  if (type.kind === "float") {
    const compute = operator === "/" ? (left: number, right: number): number => left / right : QUICK[operator];
    const round = rounding(type);
    return (left, right) =>
      typeof left === "number" && typeof right === "number" ? round(compute(left, right)) : UNKNOWN;
  }
  const [bits, signed] = [type.size * 8, isSigned(type)];
  const quick = (bits <= 32 && NARROW[operator]) || QUICK[operator];
  const exact = EXACT[operator];
  return (left, right) => {
    if (typeof left === "number" && typeof right === "number") {
      const result = quick(left, right);
      if (Number.isSafeInteger(result)) return wrap(result, bits, signed);
    }
    return isScalar(left) && isScalar(right) ? wrapBig(exact(BigInt(left), BigInt(right)), bits, signed) : UNKNOWN;
  };
}

export function unary(operator: UnaryOperator, type: Type): (operand: Value) => Value {
  if (operator === "!") return (value) => (isScalar(value) ? Number(value === 0) : compareUnknown("==", value, 0));
  if (type.kind === "float") return (value) => (typeof value === "number" ? -value : UNKNOWN);
  const subtract = binary("-", type);
  return operator === "-" ? (value) => subtract(0, value) : (value) => subtract(-1, value);
}

/** Converts any scalar to the type. Unknown values stay what they are. */
export function conversion(type: Type): (value: Value) => Value {
  if (type.kind === "float") {
    const round = rounding(type);
    return (value) => (isScalar(value) ? round(Number(value)) : value);
  }
  if (type.kind !== "integer" && type.kind !== "pointer") return (value) => value;
  if (type.kind === "integer" && type.boolean) {
    return (value) => (isScalar(value) ? Number(value !== 0) : compareUnknown("!=", value, 0));
  }
  const [bits, signed] = [type.size * 8, isSigned(type)];
  const isShortPointer = type.kind === "pointer" && bits < 64;
  return (value) => {
    if (isShortPointer && isAddress(value)) return value;
    if (typeof value === "number") return wrap(Number.isFinite(value) ? Math.trunc(value) : 0, bits, signed);
    return typeof value === "bigint" ? wrapBig(value, bits, signed) : value;
  };
}
