/** Builds and takes apart the expressions that steps need. */
import type { Expression, Place, Span } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Field, Type } from "../../frontend/types";
import { INT, pointerTo, VOID_POINTER } from "../../frontend/typing/basic";

export const UNKNOWN: Expression = { kind: "unknown", reason: "the platform provides it", type: VOID_POINTER };

export function bare(expression: Expression): Expression {
  return expression.kind === "convert" ? bare(expression.operand) : expression;
}

export function integer(value: number | bigint): Expression {
  return { kind: "integer", value, type: INT };
}

export function load(place: Place): Expression {
  return { kind: "load", place, type: place.type };
}

export function addressOf(place: Place): Expression {
  return { kind: "address", place, type: pointerTo(place.type) };
}

export function converted(operand: Expression, type: Type): Expression {
  return operand.type === type ? operand : { kind: "convert", operand, type };
}

/** What a pointer points to. An untyped one is taken to point to a pointer. */
export function pointeeOf(pointer: Expression, { first, last }: Span): Place {
  const given = bare(pointer);
  if (given.kind === "address" && given.place.type.kind !== "array") return given.place;
  const typed = [given, pointer].find(({ type }) => type.kind === "pointer" && type.target.kind !== "void");
  const type = typed?.type.kind === "pointer" ? typed.type.target : VOID_POINTER;
  return { kind: "deref", pointer: typed ?? converted(pointer, pointerTo(type)), type, first, last };
}

function pathTo(program: Program, type: Type, name: string): Field[] | undefined {
  const fields = type.kind === "record" ? (program.records.get(type.name)?.fields ?? []) : [];
  const direct = fields.find((field) => field.name === name);
  if (direct) return [direct];
  for (const field of fields) {
    const rest = pathTo(program, field.type, name);
    if (rest) return [field, ...rest];
  }
  return undefined;
}

/** The member of that name, at any depth. Undefined if the struct's layout is not known. */
export function memberOf(program: Program, record: Place, name: string): Place | undefined {
  const { first, last } = record;
  const step = (base: Place, field: Field): Place => ({ kind: "field", base, field, type: field.type, first, last });
  return pathTo(program, record.type, name)?.reduce(step, record);
}

/** The variable or dereference that a place is a part of. */
export function rootOf(place: Place): Place {
  return place.kind === "field" || place.kind === "element" ? rootOf(place.base) : place;
}
