/** Calls: arguments converted to their parameters, undeclared functions, and functions that do not return. */
import type { Expression, Span } from "../cfg";
import type { Node } from "../syntax/parser";
import { Unreadable, spanOf } from "../syntax/token-list";
import { isName } from "../syntax/words";
import type { FunctionType, Type } from "../types";
import { DOUBLE, INT, LONG, UNKNOWN, functionOf, isUnknown, pointerTo } from "../typing/basic";
import { lowerName } from "./atoms";
import { builtinType, chooseOverload, foldBuiltin, hintedArgument, neverReturns } from "./builtins";
import type { Context, Entity } from "./context";
import { valueOf } from "./expressions";
import { NOTHING, convert, isMisspelt, load } from "./fold";
import { assignable, loosened, promote } from "./operators";
import { toValue } from "./places";

const IMPLICIT = functionOf(INT, [], false, false);
const UNKNOWN_FUNCTION = functionOf(UNKNOWN, [], false, false);

export function lowerCall(context: Context, node: Node, wanted: boolean): Expression {
  const hinted = hintedArgument(context, node);
  if (hinted) return assignable(context, valueOf(context, hinted), LONG, node);

  const target = node.children[0];
  const list = node.children[1];
  const name = target.first === target.last ? context.tokens.texts[target.first] : "";
  const callee = isName(name) ? undefined : loosened(context, valueOf(context, target));
  const values = list.children.map((argument) => valueOf(context, argument));
  if (callee) return emitCall(context, callee, values, wanted, node, list.children);
  return callByName(context, name, values, wanted, node, list.children);
}

/** `node` starts with the name, and `spans` are the arguments'. */
export function callByName(
  context: Context,
  name: string,
  values: Expression[],
  wanted: boolean,
  node: Span,
  spans: Span[] = [],
): Expression {
  const entity = context.lookup(name);
  if (entity) {
    if (lacksObject(entity, values)) context.repairs.halfReadCalls.add(name);
    const result = emitCall(
      context,
      toValue(lowerName(context, name, spanOf(node.first))),
      values,
      wanted,
      node,
      spans,
    );
    if (entity.kind === "object" && entity.noreturn) endUnreachable(context, node);
    return result;
  }

  const generic = name === "__builtin_tgmath" ? chooseOverload(values) : undefined;
  if (generic) return emitCall(context, generic.callee, generic.operands, wanted, node);
  const folded = foldBuiltin(name, values);
  if (folded) return folded;
  const type = builtinType(context, name, values);
  // No call can stand here, so it is a macro from a missing header.
  if (context.inStaticInitializer && !type) return toValue(lowerName(context, name, spanOf(node.first)));
  context.uses.add(name);
  const result = emitCall(context, functionNamed(name, type ?? IMPLICIT), values, wanted, node, spans);
  const temporary = context.builder.localRead(result);
  if (!type && temporary) context.guessedResults.add(temporary);
  if (neverReturns(name)) endUnreachable(context, node);
  return result;
}

/** The pointer that a function works on is left out, or names nothing: `unlock(&conn->lo)` is still being typed. */
function lacksObject(callee: Entity, [first]: Expression[]): boolean {
  const type = callee.kind === "object" ? callee.type : undefined;
  if (type?.kind !== "function" || type.parameters[0]?.kind !== "pointer") return false;
  return first === undefined || (first.kind === "unknown" && first.type.kind === "pointer" && isMisspelt(first));
}

export function callBuiltin(context: Context, name: string, values: Expression[], span: Span): Expression {
  return emitCall(context, functionNamed(name, builtinType(context, name, values) ?? IMPLICIT), values, true, span);
}

function functionNamed(symbol: string, type: FunctionType): Expression {
  return { kind: "function", type: pointerTo(type), symbol };
}

function endUnreachable(context: Context, { first, last }: Span): void {
  context.builder.end({ kind: "unreachable", first, last });
}

/** A transparent union from a system header. The pointer is passed as it is, so that the model can follow it. */
function isLibraryUnion(parameter: Type, value: Expression): boolean {
  return parameter.kind === "record" && value.type.kind === "pointer" && parameter.name.startsWith("__");
}

export function emitCall(
  context: Context,
  target: Expression,
  values: Expression[],
  wanted: boolean,
  span: Span,
  spans: Span[] = [],
): Expression {
  const callee = isUnknown(target.type) ? convert(target, pointerTo(UNKNOWN_FUNCTION)) : target;
  const pointee = callee.type.kind === "pointer" ? callee.type.target : undefined;
  const type = pointee && isUnknown(pointee) ? UNKNOWN_FUNCTION : pointee;
  if (type?.kind !== "function") throw new Unreadable("what is called is not a function", span);

  const converted = values.map((value, index) => {
    const where = spans[index] ?? span;
    if (value.type.kind === "void") throw new Unreadable("this argument has no value", where);
    const parameter = type.parameters.at(index);
    if (parameter && !isLibraryUnion(parameter, value))
      return assignable(context, value, context.complete(parameter), where);
    return value.type.kind === "float" && value.type.size < DOUBLE.size ? convert(value, DOUBLE) : promote(value);
  });
  const { first, last } = span;
  if (!wanted || type.result.kind === "void") {
    context.builder.emit({ kind: "call", first, last, callee, arguments: converted });
    return NOTHING;
  }
  const result = context.builder.temporary(context.complete(type.result), span);
  context.builder.emit({ kind: "call", first, last, callee, arguments: converted, result: result.index });
  return load(result);
}
