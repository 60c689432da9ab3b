/** `_Generic`, and the builtins that take a type or leave an operand unevaluated. */
import type { Expression, Span } from "../cfg";
import { Unreadable, spanOf } from "../syntax/token-list";
import type { Type } from "../types";
import { INT, LONG, UNSIGNED_LONG, compatible, decayed, pointerTo } from "../typing/basic";
import { readTypeName } from "../typing/declarators";
import type { Context } from "./context";
import { constantOf, operandOf, typeOf, valueOf } from "./expressions";
import { address, convert, integer, load, truthOf, unknown } from "./fold";
import { type Operand, dereference, member, subscript, toPlace } from "./places";

const TYPE_CLASSES: Record<Type["kind"], number> = {
  void: 0,
  integer: 1,
  pointer: 5,
  array: 5,
  function: 5,
  float: 8,
  record: 12,
};

export function lowerSpecialForm(context: Context, span: Span, wanted: boolean): Operand {
  const { tokens } = context;
  const name = tokens.texts[span.first];
  const operands = tokens.split(tokens.inside(span.first + 1));
  const operand = (index: number): Span => {
    if (index >= operands.length) throw tokens.expected("another argument", span.last);
    return operands[index];
  };
  const type = (index: number): Type => context.complete(readTypeName(context, operand(index)));

  switch (name) {
    case "_Generic":
      return operandOf(context, context.parse(select(context, operand(0), operands.slice(1))), wanted);
    case "__builtin_choose_expr":
      return operandOf(context, context.parse(operand(constantOf(context, operand(0)) ? 1 : 2)), wanted);
    case "__builtin_types_compatible_p":
      return integer(Number(compatible(type(0), type(1))), INT);
    case "__builtin_offsetof":
      return offsetOf(context, type(0), operand(1));
    case "__builtin_va_arg":
      return nextArgument(context, operand(0), type(1), span);
    case "__builtin_constant_p":
      return integer(Number(isConstant(context, operand(0))), INT);
    case "__builtin_classify_type":
      return integer(TYPE_CLASSES[typeOf(context, context.parse(operand(0))).kind], INT);
    case "__builtin_has_attribute":
      return integer(0, INT);
    case "__builtin_convertvector":
      return unknown("a vector", type(1));
    default:
      // The two that ask for an object's size get the answer that means "not known".
      return integer(Number(constantOf(context, operand(1))) < 2 ? -1 : 0, UNSIGNED_LONG);
  }
}

function isConstant(context: Context, span: Span): boolean {
  let isFolded = false;
  const effects = context.builder.aside(
    () => (isFolded = truthOf(valueOf(context, context.parse(span))) !== undefined),
  );
  return isFolded && effects?.length === 0;
}

/** The expression of the association that fits. */
function select(context: Context, control: Span, associations: Span[]): Span {
  const { tokens } = context;
  const isType = context.startsType(control.first);
  const type = isType ? readTypeName(context, control) : decayed(typeOf(context, context.parse(control)));
  let fallback: Span | undefined;
  for (const { first, last } of associations) {
    const colon = tokens.find(":", first, last);
    const expression = spanOf(colon + 1, last);
    if (tokens.at(first) === "default") {
      fallback = expression;
      continue;
    }
    const candidate = readTypeName(context, spanOf(first, colon - 1));
    if (!candidate.constant && !candidate.volatile && compatible(type, candidate)) return expression;
  }
  if (!fallback) throw new Unreadable("'_Generic' has no choice for this type", control);
  return fallback;
}

function offsetOf(context: Context, type: Type, designator: Span): Expression {
  const { tokens } = context;
  let operand = dereference(context, integer(0, pointerTo(type)), designator);
  for (let at = designator.first; at <= designator.last; at = tokens.after(at)) {
    const text = tokens.texts[at];
    if (text === "[")
      operand = subscript(context, operand, valueOf(context, context.parse(tokens.inside(at, "["))), designator);
    else if (text !== ".") operand = member(context, operand, text, spanOf(at));
  }
  return convert(address(toPlace(operand, designator), pointerTo(LONG)), UNSIGNED_LONG);
}

/** A `va_list` is an array, so its value is its address. */
function nextArgument(context: Context, list: Span, type: Type, span: Span): Expression {
  const pointer = valueOf(context, context.parse(list));
  const result = context.builder.temporary(type, span);
  context.builder.emit({ kind: "vararg", first: span.first, last: span.last, list: pointer, result: result.index });
  return load(result);
}
