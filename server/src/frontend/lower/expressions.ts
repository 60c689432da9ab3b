/**
 * Lowers expressions. Side effects and control flow go into the graph as they are met; what comes back is a place or
 * a pure expression. Operands are read as late as C allows, so temporaries are few.
 */
import type { Expression, Span } from "../cfg";
import type { Node } from "../syntax/parser";
import { Unreadable, spanOf } from "../syntax/token-list";
import { keywordOf } from "../syntax/words";
import type { Type } from "../types";
import { UNSIGNED_LONG, floatType, pointerTo } from "../typing/basic";
import { readTypeName } from "../typing/declarators";
import { lowerAssignment, lowerIncrement } from "./assignments";
import { lowerAtom } from "./atoms";
import { lowerCall } from "./calls";
import { lowerConditional, lowerLogical } from "./conditions";
import type { Context } from "./context";
import { NOTHING, address, convert, integer, type Integer, load, unknown } from "./fold";
import { applyBinary, applyUnary, asPlace, cast, sizeOf } from "./operators";
import { type Operand, dereference, isPlace, member, subscript, toValue } from "./places";

export function valueOf(context: Context, node: Node): Expression {
  return toValue(operandOf(context, node, true));
}

/** Lowers an expression for its effects. */
export function discard(context: Context, node: Node): void {
  const operand = operandOf(context, node, false);
  const readsVolatile = isPlace(operand) && operand.type.volatile && operand.type.kind !== "void";
  if (readsVolatile) context.builder.keep(load(operand), node);
}

/** The type as `sizeof` and `typeof` see it: arrays and functions do not decay. */
export function typeOf(context: Context, node: Node): Type {
  return context.unevaluated(() => operandOf(context, node, true).type);
}

export function constantOf(context: Context, span: Span): Integer {
  const value = context.unevaluated(() => valueOf(context, context.parse(span)));
  if (value.kind !== "integer") throw new Unreadable("this is not an integer constant", span);
  return value.value;
}

/** Unless its value is `wanted`, an expression may give `NOTHING`. */
export function operandOf(context: Context, node: Node, wanted: boolean): Operand {
  context.descend(node);
  const operand = lower(context, node, wanted);
  context.ascend();
  return operand;
}

function lower(context: Context, node: Node, wanted: boolean): Operand {
  const { children } = node;
  switch (node.kind) {
    case "identifier":
    case "number_literal":
      return lowerAtom(context, node, wanted);
    case "parenthesized_expression":
      return operandOf(context, children[0], wanted);
    case "field_expression":
      return lowerPostfix(context, node, wanted);
    case "call_expression":
      return lowerCall(context, node, wanted);
    case "assignment_expression":
      return lowerAssignment(context, node, wanted);
    case "pointer_expression":
      return lowerPrefix(context, node, wanted);
    case "subscript_expression":
      return subscript(context, operandOf(context, children[0], true), valueOf(context, children[1]), node);
    case "conditional_expression":
      return lowerConditional(context, node, wanted);
    case "comma_expression": {
      discard(context, children[0]);
      if (wanted) return valueOf(context, children[1]);
      discard(context, children[1]);
      return NOTHING;
    }
    case "binary_expression": {
      const operator = context.tokens.texts[children[0].last + 1];
      // tree-sitter takes `a + b = c`, which is what an unfinished line and the next one make.
      if (children[1].kind === "assignment_expression") throw new Unreadable("this cannot be assigned", node);
      if (operator === "&&" || operator === "||") return lowerLogical(context, node, wanted);
      return applyBinary(context, operator, valueOf(context, children[0]), valueOf(context, children[1]), node);
    }
  }
  throw context.tokens.expected("an expression", node.first);
}

function lowerPostfix(context: Context, node: Node, wanted: boolean): Operand {
  const { texts } = context.tokens;
  const left = node.children[0];
  const operator = texts[left.last + 1];
  if (operator === "++" || operator === "--") return lowerIncrement(context, node, operator, wanted && "old");
  const base = operator === "." ? operandOf(context, left, true) : dereference(context, valueOf(context, left), left);
  return member(context, base, texts[node.last], node);
}

function lowerPrefix(context: Context, node: Node, wanted: boolean): Operand {
  const operator = context.tokens.texts[node.first];
  const argument = node.children[0];
  switch (operator) {
    case "(":
      return lowerCast(context, node);
    case "*":
      return dereference(context, valueOf(context, argument), node);
    case "&":
      return addressOf(asPlace(context, operandOf(context, argument, true)), node);
    case "++":
    case "--":
      return lowerIncrement(context, node, operator, wanted && "new");
    case "__extension__":
      return operandOf(context, argument, wanted);
    case "sizeof":
      return sizeOf(context, typeOf(context, argument), node);
  }
  const keyword = keywordOf(operator)?.name;
  if (keyword === undefined) return applyUnary(operator, valueOf(context, argument), node);
  if (keyword === "_Alignof") return integer(typeOf(context, argument).align, UNSIGNED_LONG);
  return complexPart(context, operandOf(context, argument, true), keyword === "__imag__", node);
}

function lowerCast(context: Context, node: Node): Expression {
  const argument = node.children[0];
  const type = context.complete(readTypeName(context, spanOf(node.first + 1, argument.first - 2)));
  if (type.kind !== "void") return cast(context, valueOf(context, argument), type, node);
  discard(context, argument);
  return NOTHING;
}

function addressOf(operand: Operand, node: Node): Expression {
  if (isPlace(operand)) return address(operand);
  if (operand.kind === "function") return toValue(operand);
  if (operand.kind === "unknown") return unknown(operand.reason, pointerTo(operand.type));
  throw new Unreadable("this has no address", node);
}

function complexPart(context: Context, operand: Operand, imaginary: boolean, span: Span): Operand {
  const { type } = operand;
  if (type.kind !== "float" || !type.complex) return imaginary ? convert(integer(0, UNSIGNED_LONG), type) : operand;
  const part = floatType(type.size / 2);
  if (!isPlace(operand)) return unknown("a part of a complex number", part);
  const index = integer(Number(imaginary), UNSIGNED_LONG);
  return subscript(context, address(operand, pointerTo(part)), index, span);
}
