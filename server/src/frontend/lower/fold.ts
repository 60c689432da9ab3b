/** Builds typed expressions, and folds them where the operands are constants. */
import type { BinaryOperator, Expression, Place, UnaryOperator } from "../cfg";
import type { Type } from "../types";
import { INT, LONG, UNKNOWN, VOID, compatible, isScalar, pointerTo, unqualified } from "../typing/basic";

export type Integer = number | bigint;

/** What an expression of type `void` gives. */
export const NOTHING: Expression = { kind: "unknown", type: VOID, reason: "no value" };

const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">="]);

export function isComparison(operator: string): boolean {
  return COMPARISONS.has(operator);
}

/** Brings a value into the range of an integer or pointer type. */
export function wrap(value: Integer, type: Type): Integer {
  if (type.kind === "integer" && type.boolean) return Number(Number(value) !== 0);
  const signed = type.kind === "integer" && type.signed;
  if (typeof value === "number" && value >= 0 && value < (type.size >= 4 ? 2 ** 31 : 128)) return value;
  if (typeof value === "number" && signed && value < 0 && value >= -128) return value;
  const wrapped = signed ? BigInt.asIntN(type.size * 8, BigInt(value)) : BigInt.asUintN(type.size * 8, BigInt(value));
  return Number.isSafeInteger(Number(wrapped)) ? Number(wrapped) : wrapped;
}

const SMALL_INTS = Array.from({ length: 256 }, (_, value): Expression => ({ kind: "integer", type: INT, value }));

export function integer(value: Integer, type: Type): Expression {
  if (type === INT && typeof value === "number" && value >= 0 && value < SMALL_INTS.length) return SMALL_INTS[value];
  return { kind: "integer", type, value: wrap(value, type) };
}

function float(value: number, type: Type): Expression {
  return { kind: "float", type, value: type.size === 4 ? Math.fround(value) : value };
}

export function unknown(reason: string, type: Type): Expression {
  return { kind: "unknown", type, reason };
}

/** The value of a name or a member that does not exist. */
export function misspelt(name: string): Expression {
  return unknown(`'${name}' is not declared`, UNKNOWN);
}

export function isMisspelt(value: Expression): boolean {
  return value.kind === "unknown" && /^'[^']*' is not declared$/.test(value.reason);
}

export function load(place: Place): Expression {
  return { kind: "load", type: unqualified(place.type), place };
}

/** Undefined unless it is known before the program runs. */
export function truthOf(value: Expression): boolean | undefined {
  if (value.kind === "integer" || value.kind === "float") return Number(value.value) !== 0;
  return value.kind === "address" && value.place.kind === "string" ? true : undefined;
}

export function convert(operand: Expression, wanted: Type): Expression {
  const type = unqualified(wanted);
  if (operand.type === type) return operand;
  if (operand.kind === "unknown") return unknown(operand.reason, type);
  if (operand.kind === "integer" || operand.kind === "float") {
    const value = operand.value;
    if (type.kind === "float" && !type.complex) return float(Number(value), type);
    if (type.kind === "integer" && type.boolean) return integer(Number(Number(value) !== 0), type);
    if (type.kind === "integer" || type.kind === "pointer") {
      if (operand.kind === "integer") return integer(value, type);
      if (Number.isFinite(value)) return integer(BigInt(Math.trunc(operand.value)), type);
    }
  }
  if (!compatible(operand.type, type, false)) return { kind: "convert", type, operand };
  if (operand.type.size === type.size || !isScalar(type)) return operand;
  return operand.kind === "address" || operand.kind === "function"
    ? { ...operand, type }
    : { kind: "convert", type, operand };
}

export function unary(operator: UnaryOperator, operand: Expression): Expression {
  if (operator === "!") {
    const truth = truthOf(operand);
    return truth === undefined ? { kind: "unary", type: INT, operator, operand } : integer(Number(!truth), INT);
  }
  const { type } = operand;
  if (operand.kind === "integer")
    return integer(operator === "-" ? -BigInt(operand.value) : ~BigInt(operand.value), type);
  if (operand.kind === "float" && operator === "-") return float(-operand.value, type);
  return { kind: "unary", type, operator, operand };
}

/** The operands have been converted already. */
export function binary(operator: BinaryOperator, left: Expression, right: Expression): Expression {
  const compares = isComparison(operator);
  const type = compares ? INT : left.type;
  if ((left.kind === "integer" || left.kind === "float") && right.kind === left.kind) {
    if (compares) return integer(Number(compare(operator, left.value, right.value)), INT);
    if (left.kind === "float") return float(floatResult(operator, left.value, Number(right.value)), type);
    const value = integerResult(operator, BigInt(left.value), BigInt(right.value));
    if (value !== undefined) return integer(value, type);
  }
  return { kind: "binary", type, operator, left, right };
}

function compare(operator: BinaryOperator, a: Integer, b: Integer): boolean {
  switch (operator) {
    case "==":
      return a === b;
    case "!=":
      return a !== b;
    case "<":
      return a < b;
    case ">":
      return a > b;
    case "<=":
      return a <= b;
    default:
      return a >= b;
  }
}

function floatResult(operator: BinaryOperator, a: number, b: number): number {
  if (operator === "+") return a + b;
  if (operator === "-") return a - b;
  return operator === "*" ? a * b : a / b;
}

function integerResult(operator: BinaryOperator, a: bigint, b: bigint): bigint | undefined {
  switch (operator) {
    case "+":
      return a + b;
    case "-":
      return a - b;
    case "*":
      return a * b;
    case "/":
      return b === 0n ? undefined : a / b;
    case "%":
      return b === 0n ? undefined : a % b;
    case "<<":
      return b < 0n || b > 127n ? undefined : a << b;
    case ">>":
      return b < 0n || b > 127n ? undefined : a >> b;
    case "&":
      return a & b;
    case "|":
      return a | b;
    default:
      return a ^ b;
  }
}

export function offset(pointer: Expression, index: Expression, scale: number): Expression {
  if (pointer.kind === "integer" && index.kind === "integer") {
    return integer(BigInt(pointer.value) + BigInt(index.value) * BigInt(scale), pointer.type);
  }
  return { kind: "offset", type: pointer.type, pointer, index, scale };
}

export function difference(left: Expression, right: Expression, scale: number): Expression {
  if (left.kind === "integer" && right.kind === "integer") {
    return integer((BigInt(left.value) - BigInt(right.value)) / BigInt(scale), LONG);
  }
  return { kind: "difference", type: LONG, left, right, scale };
}

/** `&place`; with another `type`, an array's decay. */
export function address(place: Place, type: Type = pointerTo(place.type)): Expression {
  const constant = constantAddress(place);
  if (constant !== undefined) return integer(constant, type);
  if (place.kind === "deref") return convert(place.pointer, type);
  return { kind: "address", type, place };
}

/** Folds `&((T *)0)->member`, the traditional `offsetof`. */
function constantAddress(place: Place): bigint | undefined {
  if (place.kind === "deref") return place.pointer.kind === "integer" ? BigInt(place.pointer.value) : undefined;
  if (place.kind !== "field" && place.kind !== "element") return undefined;
  const base = constantAddress(place.base);
  if (base === undefined) return undefined;
  if (place.kind === "field") return base + BigInt(place.field.offset);
  return place.index.kind === "integer" ? base + BigInt(place.index.value) * BigInt(place.type.size) : undefined;
}
