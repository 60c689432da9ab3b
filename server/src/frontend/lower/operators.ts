/** C's typing rules for arithmetic, comparisons and conversions, over operands that are already lowered. */
import type { BinaryOperator, Expression, Span } from "../cfg";
import { Unreadable } from "../syntax/token-list";
import type { Type } from "../types";
import * as types from "../typing/basic";
import type { Context } from "./context";
import { binary, convert, difference, integer, isComparison, load, offset, unary, unknown } from "./fold";
import { type Operand, fieldOf } from "./places";

const { INT, LONG, UNSIGNED_LONG, isArithmetic, isScalar, isUnknown, isVector } = types;

export function sizeOf(context: Context, type: Type, { first, last }: Span): Expression {
  if (type.kind === "pointer") return integer(context.file.sizes.pointer, UNSIGNED_LONG);
  if (type.kind !== "array" || type.sizeIn === undefined) return integer(context.complete(type).size, UNSIGNED_LONG);
  return load({ kind: "local", first, last, type: UNSIGNED_LONG, index: type.sizeIn });
}

/** The integer promotions. A narrow bit-field becomes an `int` whatever its type. */
export function promote(value: Expression): Expression {
  const bits = value.kind === "load" && value.place.kind === "field" ? value.place.field.bits : undefined;
  return convert(value, bits && bits.width < 32 ? INT : types.promoted(value.type));
}

export function requireScalar(value: Expression, span: Span): Expression {
  if (!isScalar(value.type)) throw new Unreadable("this is not a number or a pointer", span);
  return value;
}

export function applyUnary(operator: string, operand: Expression, span: Span): Expression {
  if (isVector(operand.type)) return unknown("a vector", operand.type);
  if (operator === "!") return unary("!", requireScalar(operand, span));
  if (!isArithmetic(operand.type)) throw new Unreadable(`'${operator}' needs a number`, span);
  return operator === "-" || operator === "~" ? unary(operator, promote(operand)) : promote(operand);
}

export function applyBinary(
  context: Context,
  text: string,
  left: Expression,
  right: Expression,
  span: Span,
): Expression {
  const operator = text as BinaryOperator;
  if (isArithmetic(left.type) && isArithmetic(right.type)) {
    const a = promote(left);
    const b = promote(right);
    if (operator === "<<" || operator === ">>") return binary(operator, a, b);
    const type = types.commonType(a.type, b.type);
    return binary(operator, convert(left, type), convert(right, type));
  }
  if (isVector(left.type) || isVector(right.type))
    return unknown("a vector", (isVector(left.type) ? left : right).type);

  const [pointer, other] = left.type.kind === "pointer" ? [left, right] : [right, left];
  const { type } = pointer;
  if (type.kind === "pointer" && isScalar(other.type) && other.type.kind !== "float") {
    if (isComparison(operator)) return binary(operator, convert(left, type), convert(right, type));
    const size = (): Expression => sizeOf(context, type.target, span);
    if (other.type.kind === "pointer") {
      if (operator === "-") return subtractPointers(left, right, size());
    } else if (operator === "+") {
      return advance(pointer, other, size());
    } else if (operator === "-" && pointer === left) {
      return advance(pointer, unary("-", convert(other, LONG)), size());
    }
    if (isUnknown(other.type)) return binary(operator, convert(left, LONG), convert(right, LONG));
  }
  throw new Unreadable(`'${operator}' cannot take these operands`, span);
}

function advance(pointer: Expression, index: Expression, size: Expression): Expression {
  if (size.kind === "integer") return offset(pointer, index, Number(size.value));
  return offset(pointer, binary("*", convert(index, LONG), convert(size, LONG)), 1);
}

function subtractPointers(left: Expression, right: Expression, size: Expression): Expression {
  if (size.kind === "integer") return difference(left, right, Number(size.value) || 1);
  return binary("/", difference(left, right, 1), convert(size, LONG));
}

/** Converts as an assignment, an argument or a `return` does. */
export function assignable(context: Context, value: Expression, type: Type, span: Span): Expression {
  if (isScalar(type) && isScalar(value.type)) return convert(reconsidered(context, value, type), type);
  if (type.kind === "record" && value.type.kind === "record" && type.size === value.type.size) return value;
  const involvesUnknown = isUnknown(type) || isUnknown(value.type) || isGuessed(context, value);
  if (involvesUnknown || isVector(type) || isVector(value.type)) return unknown("a value of another type", type);
  if (type.kind === "record" && isScalar(value.type)) {
    const union = intoUnion(context, value, type, span);
    if (union) return union;
  }
  throw new Unreadable("this value does not fit the type that it is given to", span);
}

/** A cast to a union, or an argument of a transparent one. */
function intoUnion(context: Context, value: Expression, type: Type, span: Span): Expression | undefined {
  const layout = type.kind === "record" ? context.layoutOf(type) : undefined;
  if (!layout?.union) return undefined;
  const field =
    layout.fields.find((candidate) => types.compatible(candidate.type, value.type, false)) ??
    layout.fields.find((candidate) => isScalar(candidate.type));
  if (!field) return undefined;
  const union = context.builder.temporary(type, span);
  context.builder.assign(fieldOf(union, field, span), convert(value, field.type), span);
  return load(union);
}

function isGuessed(context: Context, value: Expression): boolean {
  const local = context.builder.localRead(value);
  return local !== undefined && context.guessedResults.has(local);
}

/** An undeclared function is taken to return `int`, unless its result is used as a pointer, which that would cut short. */
function reconsidered(context: Context, value: Expression, wanted: Type): Expression {
  if (wanted.kind !== "pointer" || value.kind !== "load" || value.place.kind !== "local") return value;
  if (!isGuessed(context, value)) return value;
  const type = types.VOID_POINTER;
  context.builder.locals[value.place.index].type = type;
  return load({ ...value.place, type });
}

/** Where the result of an undeclared function is used as no `int` can be, its type is unknown. */
export function loosened(context: Context, value: Expression): Expression {
  if (value.kind !== "load" || value.place.kind !== "local" || !isGuessed(context, value)) return value;
  context.builder.locals[value.place.index].type = types.UNKNOWN;
  return load({ ...value.place, type: types.UNKNOWN });
}

/** The same where it is used as a place, which only a macro's can be. */
export function asPlace(context: Context, operand: Operand): Operand {
  return operand.kind === "load" && isGuessed(context, operand) ? unknown("a macro names it", types.UNKNOWN) : operand;
}

export function cast(context: Context, value: Expression, type: Type, span: Span): Expression {
  const converted = assignable(context, value, type, span);
  const plain = types.unqualified(type);
  // A conversion that changes only qualifiers or aliases makes no node, but `typeof` must see it.
  return converted.type === plain ? converted : { ...converted, type: plain };
}
