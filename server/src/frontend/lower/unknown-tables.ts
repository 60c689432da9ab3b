/**
 * A table of operations whose struct comes from a missing header. Its designators tell which members hold functions and
 * addresses, so it gets a layout of its own with just those, and its callbacks are not lost.
 */
import type { Expression, Span } from "../cfg";
import type { Variable } from "../program";
import { spanOf } from "../syntax/token-list";
import type { Field } from "../types";
import { isUnknown, recordType } from "../typing/basic";
import type { Context } from "./context";
import { valueOf } from "./expressions";
import { fieldOf } from "./places";

const SLOT = 8;

interface Item {
  name: string;
  value: Expression;
  span: Span;
}

/** Gives the variable its made-up type and its initial values. Does nothing if its type is known. */
export function fillUnknownTable(context: Context, variable: Variable, initializer: Span): void {
  const { type, symbol, first, last } = variable;
  const isUndefined = type.kind === "record" ? !context.layoutOf(type) : isUnknown(type);
  const items = isUndefined ? itemsOf(context, initializer, "") : [];
  if (items.length === 0) return;

  const name = `${type.kind === "record" ? type.name : (type.aliases?.[0] ?? "struct")}@${symbol}`;
  const size = items.length * SLOT;
  const fields = items.map((item, index): Field => ({
    record: name,
    name: item.name,
    type: item.value.type,
    offset: index * SLOT,
  }));
  context.layouts.set(name, { layout: { name, union: false, size, fields }, align: SLOT });
  variable.type = { ...recordType(name, size, SLOT), constant: type.constant, aliases: type.aliases };
  const whole = { kind: "global", first, last, type: variable.type, symbol } as const;
  variable.initializer = items.map(({ value, span }, index) => ({
    kind: "assign",
    ...span,
    target: fieldOf(whole, fields[index], span),
    value,
    initializes: true,
  }));
}

/** The members of an inner struct are named by their whole path. */
function itemsOf(context: Context, braces: Span, prefix: string): Item[] {
  const { tokens } = context;
  if (tokens.at(braces.first) !== "{" || tokens.partners[braces.first] !== braces.last) return [];
  context.descend(braces);
  const items = tokens.split(tokens.inside(braces.first, "{")).flatMap((span): Item[] => {
    const equals = tokens.find("=", span.first, span.last);
    if (tokens.at(span.first) !== "." || equals >= span.last) return [];
    const name = prefix + tokens.texts.slice(span.first + 1, equals).join("");
    const given = spanOf(equals + 1, span.last);
    if (tokens.at(given.first) === "{") return itemsOf(context, given, `${name}.`);
    const value = context.ifReadable(() => context.unevaluated(() => valueOf(context, context.parse(given))));
    return value && isFunctionOrGlobal(value) ? [{ name, value, span }] : [];
  });
  context.ascend();
  return items;
}

function isFunctionOrGlobal(value: Expression): boolean {
  if (value.kind === "convert") return value.type.kind === "pointer" && isFunctionOrGlobal(value.operand);
  return value.kind === "function" || (value.kind === "address" && value.place.kind === "global");
}
