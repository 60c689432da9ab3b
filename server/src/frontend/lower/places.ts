/** The operators that name a place: `*`, `[]`, `.` and `->`. */
import type { Expression, Place, Span } from "../cfg";
import { Unreadable, spanOf } from "../syntax/token-list";
import type { Field, RecordType, Type } from "../types";
import { UNKNOWN, compatible, isUnknown, isVector, pointerTo, qualified } from "../typing/basic";
import type { Context } from "./context";
import { address, convert, load, misspelt, unknown } from "./fold";
import { applyBinary, asPlace, loosened } from "./operators";

/** Before decay: a function's name has the function's type. */
export type Operand = Place | Expression;

const PLACE_KINDS = new Set(["local", "global", "string", "deref", "field", "element"]);

export function isPlace(operand: Operand): operand is Place {
  return PLACE_KINDS.has(operand.kind);
}

export function toValue(operand: Operand): Expression {
  const { type } = operand;
  if (!isPlace(operand)) return type.kind === "function" ? { ...operand, type: pointerTo(type) } : operand;
  if (type.kind === "array") return address(operand, pointerTo(type.element));
  return type.kind === "function" ? address(operand) : load(operand);
}

/** A place to assign to. What is unknown becomes a place behind an unknown pointer. */
export function toPlace(operand: Operand, span: Span): Place {
  if (isPlace(operand)) return operand;
  if (operand.kind !== "unknown" || operand.type.kind === "void") throw new Unreadable("this cannot be assigned", span);
  return behind(unknown(operand.reason, pointerTo(operand.type)), operand.type, span);
}

export function behind(pointer: Expression, type: Type, { first, last }: Span): Place {
  return { kind: "deref", first, last, type, pointer };
}

export function dereference(context: Context, value: Expression, span: Span): Operand {
  const pointer = loosened(context, value);
  if (isUnknown(pointer.type)) return behind(convert(pointer, pointerTo(UNKNOWN)), UNKNOWN, span);
  if (pointer.type.kind !== "pointer") throw new Unreadable("this is not a pointer", span);
  const type = context.complete(pointer.type.target);
  if (pointer.kind === "function") return { ...pointer, type };
  if (pointer.kind === "address" && compatible(pointer.place.type, type, false)) {
    return { ...pointer.place, first: span.first, last: span.last };
  }
  return behind(pointer, type, span);
}

export function subscript(context: Context, left: Operand, index: Expression, span: Span): Operand {
  const { type } = left;
  if (isVector(type)) return unknown("an element of a vector", UNKNOWN);
  if (isPlace(left) && type.kind === "array" && index.type.kind === "integer" && !variesInSize(type.element)) {
    return elementOf(left, type.element, index, span);
  }
  return dereference(
    context,
    applyBinary(
      context,
      "+",
      index.type.kind === "pointer" ? toValue(left) : loosened(context, toValue(left)),
      index,
      span,
    ),
    span,
  );
}

export function variesInSize(type: Type): boolean {
  return type.kind === "array" && type.sizeIn !== undefined;
}

export function elementOf(base: Place, type: Type, index: Expression, { first, last }: Span): Place {
  return { kind: "element", first, last, type, base, index };
}

export function fieldOf(base: Place, field: Field, { first, last }: Span): Place {
  const { constant, volatile } = base.type;
  const type = constant || volatile ? qualified(field.type, { constant, volatile }) : field.type;
  return { kind: "field", first, last, type, base, field };
}

export function member(context: Context, operand: Operand, name: string, span: Span): Operand {
  const { type } = asPlace(context, operand);
  if (isUnknown(type)) return unknown(`the type that has '${name}' is not declared`, UNKNOWN);
  if (type.kind !== "record") throw new Unreadable(`what stands before '${name}' is not a struct or a union`, span);
  if (type.size === 0 && !context.layoutOf(type)) {
    context.doubtUndefined(type, span);
    return unknown(`'${type.name}' is not defined`, UNKNOWN);
  }
  const path = search(context, type, name);
  if (!path) {
    // After an unfinished `p->`, the name belongs to the statement on the next line.
    if (context.repairs.margins.startsLine(span.last)) throw context.tokens.expected("a member's name", span.last);
    context.doubt(
      `'${type.name.split("@")[0]}' has no member '${name}', so its uses are not checked`,
      spanOf(span.last),
    );
    return misspelt(name);
  }
  const value = isPlace(operand) || operand.kind === "unknown" ? operand : context.builder.keep(operand, span);
  let place = value.kind === "load" ? value.place : toPlace(value, span);
  for (const field of path) place = fieldOf(place, field, span);
  return place;
}

/** The member of this name, after the anonymous members that hold it. */
export function pathTo(context: Context, record: RecordType, name: string, span: Span): Field[] {
  const path = search(context, record, name);
  if (!path) throw new Unreadable(`'${record.name.split("@")[0]}' has no member '${name}'`, span);
  return path;
}

function search(context: Context, record: RecordType, name: string): Field[] | undefined {
  const fields = context.layoutOf(record)?.fields ?? [];
  for (const field of fields) if (field.name === name) return [field];
  for (const field of fields) {
    const inner = field.name === "" && field.type.kind === "record" ? search(context, field.type, name) : undefined;
    if (inner) return [field, ...inner];
  }
  return undefined;
}
