/** Assignments, compound assignments, `++` and `--`. */
import type { Expression, Place, Span } from "../cfg";
import type { Node } from "../syntax/parser";
import { Unreadable } from "../syntax/token-list";
import { INT, LONG } from "../typing/basic";
import { callBuiltin } from "./calls";
import type { Context } from "./context";
import { operandOf, valueOf } from "./expressions";
import { NOTHING, address, binary, convert, integer, load } from "./fold";
import { applyBinary, asPlace, assignable, sizeOf } from "./operators";
import { toPlace } from "./places";

/** Which value an update gives, if any. */
type Result = "old" | "new" | false;

const ATOMIC_ACTIONS = new Map(Object.entries({ "+": "add", "-": "sub", "&": "and", "|": "or", "^": "xor" }));
const SEQUENTIALLY_CONSISTENT = integer(5, INT);

export function targetOf(context: Context, node: Node): Place {
  const target = toPlace(asPlace(context, operandOf(context, node, true)), node);
  const { kind } = target.type;
  if (kind === "array" || kind === "function" || kind === "void") throw new Unreadable("this cannot be assigned", node);
  return target;
}

export function lowerAssignment(context: Context, node: Node, wanted: boolean): Expression {
  const left = node.children[0];
  const right = node.children[1];
  const operator = context.tokens.texts[left.last + 1];
  const target = targetOf(context, left);
  const value = valueOf(context, right);
  if (operator !== "=") return update(context, target, operator.slice(0, -1), value, wanted && "new", node);
  return store(context, target, assignable(context, value, target.type, right), wanted, false, node);
}

export function lowerIncrement(context: Context, node: Node, operator: string, result: Result): Expression {
  return update(context, targetOf(context, node.children[0]), operator[0], integer(1, INT), result, node);
}

function update(
  context: Context,
  target: Place,
  operator: string,
  operand: Expression,
  result: Result,
  span: Span,
): Expression {
  const action = ATOMIC_ACTIONS.get(operator);
  if (result && action && target.type.atomic && target.type.kind !== "float") {
    return updateAtomically(context, target, result === "old" ? `fetch_${action}` : `${action}_fetch`, operand, span);
  }
  const old = result === "old" ? context.builder.keep(load(target), span) : NOTHING;
  const value = assignable(context, applyBinary(context, operator, load(target), operand, span), target.type, span);
  const stored = store(context, target, value, result === "new", true, span);
  return result === "old" ? old : stored;
}

/** Reading the value in a step of its own would let another thread in between. */
function updateAtomically(
  context: Context,
  target: Place,
  action: string,
  operand: Expression,
  span: Span,
): Expression {
  const { type } = target;
  const amount =
    type.kind === "pointer"
      ? binary("*", convert(operand, LONG), convert(sizeOf(context, type.target, span), LONG))
      : operand;
  return callBuiltin(context, `__atomic_${action}`, [address(target), amount, SEQUENTIALLY_CONSISTENT], span);
}

/**
 * The value of an assignment is not a second read of shared memory, so it is kept in a temporary. A local is read
 * again instead, which lets `if ((error = try()) != 0)` tell something about `error`.
 */
function store(
  context: Context,
  target: Place,
  value: Expression,
  wanted: boolean,
  update: boolean,
  span: Span,
): Expression {
  const { first, last } = span;
  const isBitField = target.kind === "field" && target.field.bits !== undefined;
  const readsAgain = (target.kind === "local" && !target.type.atomic) || isBitField || (update && target.type.atomic);
  const kept = wanted && !readsAgain ? context.builder.keep(value, span) : value;
  if (update) context.builder.emit({ kind: "assign", first, last, target, value, update });
  else context.builder.assign(target, kept, span);
  if (!wanted) return NOTHING;
  return readsAgain ? load(target) : kept;
}
