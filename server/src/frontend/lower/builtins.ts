/** The types of the compiler's built-in functions, which no header declares. What they do is the model's business. */
import type { Expression } from "../cfg";
import type { Node } from "../syntax/parser";
import type { FunctionType, Type } from "../types";
import * as types from "../typing/basic";
import type { Context } from "./context";
import { convert, integer } from "./fold";

const { BOOL, INT, LONG, UNSIGNED_LONG, VOID, VOID_POINTER, functionOf } = types;

/** Matched against the name after `__builtin_`. */
const RESULTS: [RegExp, Type][] = [
  [/^(va_(start|end|copy)|c23_va_start|trap|unreachable|prefetch|longjmp|cpu_init|ia32_pause)$/, VOID],
  [/^(alloca\w*|assume_aligned|(frame|return)_address|extract_return_addr)$/, VOID_POINTER],
  [/_overflow(_p)?$/, BOOL],
  [/^bswap16$/, types.UNSIGNED_SHORT],
  [/^bswap32$/, types.UNSIGNED],
  [/^(bswap64|ia32_rdtsc)$/, UNSIGNED_LONG],
  [/^(FILE|FUNCTION)$/, types.pointerTo(types.CHAR)],
  [/^((clz|ctz|ffs|popcount|parity|clrsb)l*|is\w+|signbit\w*|fpclassify|cpu_(is|supports)|setjmp|LINE)$/, INT],
];

/** Matched against the name after `__atomic_` or `__sync_`. "T" is what the first argument points to. */
const ATOMICS: [RegExp, result: Type | "T", operands: number][] = [
  [/^load_(n|\d+)$/, "T", 0],
  [/^store_(n|\d+)$/, VOID, 1],
  [/^(exchange_(n|\d+)|lock_test_and_set|swap)|fetch/, "T", 1],
  [/^bool_compare_and_swap/, BOOL, 2],
  [/^val_compare_and_swap/, "T", 2],
  [/^compare_exchange|test_and_set|lock_free$/, BOOL, 0],
  [/^/, VOID, 0],
];

/** Undefined if the name is not a builtin's, or nothing tells its type. */
export function builtinType(context: Context, name: string, values: Expression[]): FunctionType | undefined {
  const atomic = /^__(?:atomic|sync)_(.*)/.exec(name)?.[1];
  if (atomic !== undefined) return atomicType(context, atomic, values);
  const plain = /^__builtin_(?:__)?(.*?)(?:_chk)?$/.exec(name)?.[1];
  if (plain === undefined) return undefined;
  const result = RESULTS.find(([pattern]) => pattern.test(plain))?.[1];
  if (result) return functionOf(result, [], false, false);
  const namesake = context.lookupInFile(plain);
  if (namesake?.kind !== "object" || namesake.type.kind !== "function") return undefined;
  return name.endsWith("_chk") ? functionOf(namesake.type.result, [], false, false) : namesake.type;
}

function atomicType(context: Context, action: string, values: Expression[]): FunctionType {
  const pointer = values[0]?.type;
  const object = pointer?.kind === "pointer" ? types.unqualified(context.complete(pointer.target)) : types.UNKNOWN;
  const [, result, operands] = ATOMICS.find(([pattern]) => pattern.test(action)) ?? ATOMICS[ATOMICS.length - 1];
  const parameters = values.map(({ type }) => type);
  const operand = object.kind === "pointer" && action.includes("fetch") ? LONG : object;
  if (object.kind !== "void") parameters.fill(operand, 1, 1 + operands);
  if (object.kind !== "void" && /^compare_exchange_(n|\d+)$/.test(action)) parameters.fill(object, 2, 3);
  return functionOf(result === "T" ? object : result, parameters, false, true);
}

export function neverReturns(name: string): boolean {
  return /^__builtin_(trap|unreachable|abort|_?exit|longjmp)$/.test(name);
}

/** For a call of `__builtin_expect`, the argument that is its value. */
export function hintedArgument(context: Context, node: Node): Node | undefined {
  if (node.kind !== "call_expression" || node.children[0].last !== node.first) return undefined;
  return context.tokens.texts[node.first].startsWith("__builtin_expect") ? node.children[1].children[0] : undefined;
}

/** `<tgmath.h>` passes a function for each floating type, and then the operands. */
export function chooseOverload(values: Expression[]): { callee: Expression; operands: Expression[] } | undefined {
  const operands = values.filter(({ kind }) => kind !== "function");
  const floats = operands.map(({ type }) => type).filter(({ kind }) => kind === "float");
  const wanted = floats.length > 0 ? floats.reduce(types.commonType) : types.DOUBLE;
  const fits = ({ type }: Expression): boolean =>
    type.kind === "pointer" &&
    type.target.kind === "function" &&
    type.target.parameters.some((parameter) => types.compatible(parameter, wanted));
  const overloads = values.filter(({ kind }) => kind === "function");
  const callee = overloads.find(fits) ?? overloads.at(0);
  return callee && { callee, operands };
}

/** The builtins that headers use in constant expressions. */
export function foldBuiltin(name: string, [operand]: Expression[]): Expression | undefined {
  const special = /^__builtin_(inf|huge_val|nans?)(f?)l?$/.exec(name);
  if (special) {
    const value = special[1].startsWith("nan") ? NaN : Infinity;
    return { kind: "float", type: special[2] ? types.FLOAT : types.DOUBLE, value };
  }
  if (operand?.kind !== "integer") return undefined;
  const swap = /^__builtin_bswap(16|32|64)$/.exec(name);
  const count = /^__builtin_(clz|ctz|ffs|popcount)(l*)$/.exec(name);
  if (!swap && !count) return undefined;
  const width = swap ? Number(swap[1]) : count?.[2] ? 64 : 32;
  const bits = BigInt.asUintN(width, BigInt(operand.value)).toString(2).padStart(width, "0");
  if (!count) {
    const swapped = BigInt(`0b${bits.match(/.{8}/g)?.reverse().join("")}`);
    return convert(integer(swapped, UNSIGNED_LONG), types.integerOfSize(width / 8, false));
  }
  const trailing = width - 1 - bits.lastIndexOf("1");
  const counts: Record<string, number> = {
    clz: `${bits}1`.indexOf("1"),
    ctz: trailing,
    ffs: trailing === width ? 0 : trailing + 1,
    popcount: bits.replaceAll("0", "").length,
  };
  return integer(counts[count[1]], INT);
}
