/** The basic types as x86-64 Linux has them, and C's rules for deriving, comparing and promoting types. */
import type { ArrayType, FloatType, FunctionType, IntegerType, PointerType, RecordType, Type } from "../types";

function integerType(name: string, size: number, signed: boolean): IntegerType {
  return { kind: "integer", size, align: size, signed, name };
}

export function floatType(size: number): FloatType {
  return { kind: "float", size, align: size };
}

export const VOID: Type = { kind: "void", size: 1, align: 1 };
export const BOOL: IntegerType = { ...integerType("_Bool", 1, false), boolean: true };
export const CHAR = integerType("char", 1, true);
const SIGNED_CHAR = integerType("signed char", 1, true);
export const UNSIGNED_CHAR = integerType("unsigned char", 1, false);
const SHORT = integerType("short", 2, true);
export const UNSIGNED_SHORT = integerType("unsigned short", 2, false);
export const INT = integerType("int", 4, true);
export const UNSIGNED = integerType("unsigned int", 4, false);
export const LONG = integerType("long", 8, true);
export const UNSIGNED_LONG = integerType("unsigned long", 8, false);
export const LONG_LONG = integerType("long long", 8, true);
export const UNSIGNED_LONG_LONG = integerType("unsigned long long", 8, false);
export const INT128 = integerType("__int128", 16, true);
export const UNSIGNED_INT128 = integerType("unsigned __int128", 16, false);
export const FLOAT = floatType(4);
export const DOUBLE = floatType(8);
export const LONG_DOUBLE = floatType(16);
/** Stands in for a type whose name is not declared, most often because a header is missing. */
export const UNKNOWN = integerType("unknown", 8, true);

/** Signed and unsigned, by rising rank. */
const RANKS = [
  [SIGNED_CHAR, UNSIGNED_CHAR],
  [SHORT, UNSIGNED_SHORT],
  [INT, UNSIGNED],
  [LONG, UNSIGNED_LONG],
  [LONG_LONG, UNSIGNED_LONG_LONG],
  [INT128, UNSIGNED_INT128],
];
const RANK_OF = new Map(RANKS.flatMap((pair, rank) => pair.map(({ name }): [string, number] => [name, rank])));

export function integerOfSize(size: number, signed: boolean): IntegerType {
  return (RANKS.find(([type]) => type.size >= size) ?? RANKS[RANKS.length - 1])[signed ? 0 : 1];
}

export function complexOf(part: Type): FloatType {
  return { kind: "float", size: 2 * part.size, align: part.align, complex: true };
}

const pointers = new WeakMap<Type, PointerType>();

export function pointerTo(target: Type): PointerType {
  let pointer = pointers.get(target);
  if (pointer === undefined) pointers.set(target, (pointer = { kind: "pointer", size: 8, align: 8, target }));
  return pointer;
}

export const VOID_POINTER = pointerTo(VOID);

export function arrayOf(element: Type, length?: number): ArrayType {
  return { kind: "array", size: element.size * (length ?? 0), align: element.align, element, length };
}

export function functionOf(result: Type, parameters: Type[], variadic: boolean, prototyped: boolean): FunctionType {
  return { kind: "function", size: 1, align: 1, result, parameters, variadic, prototyped };
}

export function recordType(name: string, size = 0, align = 1): RecordType {
  return { kind: "record", size, align, name };
}

/** A GNU vector is a record without members: it can be copied, and what is computed from it is unknown. */
export function vectorOf(size: number): RecordType {
  return recordType(`vector of ${size} bytes`, size, size);
}

export function isVector(type: Type): boolean {
  return type.kind === "record" && type.name.startsWith("vector of ");
}

export function isUnknown(type: Type): boolean {
  return type.kind === "integer" && type.name === UNKNOWN.name;
}

export function isArithmetic(type: Type): boolean {
  return type.kind === "integer" || type.kind === "float";
}

export function isScalar(type: Type): boolean {
  return isArithmetic(type) || type.kind === "pointer";
}

export type Qualifiers = Pick<Type, "constant" | "volatile" | "atomic">;

export function qualified(type: Type, { constant, volatile, atomic }: Qualifiers): Type {
  if ((!constant || type.constant) && (!volatile || type.volatile) && (!atomic || type.atomic)) return type;
  if (type.kind === "array") return { ...type, element: qualified(type.element, { constant, volatile, atomic }) };
  const result = { ...type };
  if (constant) result.constant = true;
  if (volatile) result.volatile = true;
  if (atomic) result.atomic = true;
  if (atomic && [2, 4, 8, 16].includes(type.size)) result.align = Math.max(type.align, type.size);
  return result;
}

const plainTypes = new WeakMap<Type, Type>();

export function unqualified(type: Type): Type {
  if (!type.constant && !type.volatile && !type.atomic) return type;
  let plain = plainTypes.get(type);
  if (plain === undefined) {
    const { constant: _constant, volatile: _volatile, atomic: _atomic, ...rest } = type;
    plainTypes.set(type, (plain = rest));
  }
  return plain;
}

/** What an array or a function becomes as a parameter. */
export function decayed(type: Type): Type {
  if (type.kind === "array") return pointerTo(type.element);
  return type.kind === "function" ? pointerTo(type) : type;
}

export function promoted(type: Type): Type {
  return type.kind === "integer" && type.size < INT.size ? INT : type;
}

/** The usual arithmetic conversions. */
export function commonType(left: Type, right: Type): Type {
  if (left.kind === "float" || right.kind === "float") {
    if (left.kind !== "float" || right.kind !== "float") return left.kind === "float" ? left : right;
    const wider = left.align >= right.align ? left : right;
    return (left.complex || right.complex) && !wider.complex ? complexOf(wider) : wider;
  }
  const a = promoted(left);
  const b = promoted(right);
  if (a.kind !== "integer" || b.kind !== "integer" || a.name === b.name) return a;
  if (isUnknown(a) || isUnknown(b)) return UNKNOWN;
  const rank = Math.max(RANK_OF.get(a.name) ?? 0, RANK_OF.get(b.name) ?? 0);
  const signed = a.size === b.size ? a.signed && b.signed : (a.size > b.size ? a : b).signed;
  const type = RANKS[rank][signed ? 0 : 1];
  // On some targets `long` is narrower.
  const size = Math.max(a.size, b.size);
  return size < type.size ? { ...type, size, align: size } : type;
}

/** Compatibility as `_Generic` sees it. The outermost qualifiers never count; inner ones do if `strict`. */
export function compatible(a: Type, b: Type, strict = true): boolean {
  if (a === b) return true;
  const inner = (x: Type, y: Type): boolean => (!strict || sameQualifiers(x, y)) && compatible(x, y, strict);
  switch (a.kind) {
    case "void":
      return b.kind === "void";
    case "integer":
    case "record":
      return b.kind === a.kind && a.name === b.name;
    case "float":
      return b.kind === "float" && a.size === b.size && a.complex === b.complex;
    case "pointer":
      return b.kind === "pointer" && inner(a.target, b.target);
    case "array":
      if (b.kind !== "array" || !compatible(a.element, b.element, strict)) return false;
      return a.length === undefined || b.length === undefined || a.length === b.length;
    case "function":
      if (b.kind !== "function" || !compatible(a.result, b.result, strict)) return false;
      if (!a.prototyped || !b.prototyped) return true;
      if (a.variadic !== b.variadic || a.parameters.length !== b.parameters.length) return false;
      return a.parameters.every((parameter, index) => compatible(parameter, b.parameters[index], strict));
  }
}

function sameQualifiers(a: Type, b: Type): boolean {
  return a.constant === b.constant && a.volatile === b.volatile && a.atomic === b.atomic;
}
