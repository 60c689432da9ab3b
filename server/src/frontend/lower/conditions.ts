/** Short circuits and `?:`. A condition becomes branches directly, with no temporary for its truth. */
import type { Expression, Span } from "../cfg";
import type { Node } from "../syntax/parser";
import type { Type } from "../types";
import { INT, VOID, VOID_POINTER, commonType, isArithmetic, isUnknown } from "../typing/basic";
import { hintedArgument } from "./builtins";
import type { Context } from "./context";
import { discard, valueOf } from "./expressions";
import { NOTHING, integer, load, truthOf } from "./fold";
import { assignable, promote, requireScalar } from "./operators";

/** Ends the current block with a branch on the condition. */
export function branchOn(context: Context, condition: Node, whenTrue: number, whenFalse: number): void {
  const truth = test(context, condition, whenTrue, whenFalse);
  if (truth !== undefined) context.builder.jump(truth ? whenTrue : whenFalse, condition);
}

/** Branches, unless the condition is constant: then it gives that and leaves the current block open. */
function test(context: Context, node: Node, whenTrue: number, whenFalse: number): boolean | undefined {
  context.descend(node);
  const truth = testByKind(context, node, whenTrue, whenFalse);
  context.ascend();
  return truth;
}

function testByKind(context: Context, node: Node, whenTrue: number, whenFalse: number): boolean | undefined {
  const { texts } = context.tokens;
  const left = node.children[0];
  const right = node.children[1];
  const inner = node.kind === "parenthesized_expression" ? left : hintedArgument(context, node);
  if (inner) return test(context, inner, whenTrue, whenFalse);
  if (node.kind === "pointer_expression" && texts[node.first] === "!") {
    const truth = test(context, left, whenFalse, whenTrue);
    return truth === undefined ? undefined : !truth;
  }
  if (node.kind === "comma_expression") {
    discard(context, left);
    return test(context, right, whenTrue, whenFalse);
  }
  const operator = node.kind === "binary_expression" ? texts[left.last + 1] : "";
  if (operator !== "&&" && operator !== "||")
    return testValue(context, valueOf(context, node), whenTrue, whenFalse, node);

  const both = operator === "&&";
  const second = context.builder.newBlock();
  const truth = both ? test(context, left, second, whenFalse) : test(context, left, whenTrue, second);
  if (truth !== undefined) return truth === both ? test(context, right, whenTrue, whenFalse) : truth;
  context.builder.enter(second);
  branchOn(context, right, whenTrue, whenFalse);
  return undefined;
}

function testValue(
  context: Context,
  condition: Expression,
  whenTrue: number,
  whenFalse: number,
  span: Span,
): boolean | undefined {
  const truth = truthOf(requireScalar(condition, span));
  const { first, last } = span;
  if (truth === undefined) context.builder.end({ kind: "branch", first, last, condition, whenTrue, whenFalse });
  return truth;
}

/** `&&` or `||` outside a condition. */
export function lowerLogical(context: Context, node: Node, wanted: boolean): Expression {
  const { builder } = context;
  const [whenFalse, whenTrue, after] = [builder.newBlock(), builder.newBlock(), builder.newBlock()];
  const truth = test(context, node, whenTrue, whenFalse);
  if (truth !== undefined) return integer(Number(truth), INT);
  const result = wanted ? builder.temporary(INT, node) : undefined;
  [whenFalse, whenTrue].forEach((block, value) => {
    builder.enter(block);
    if (result) builder.assign(result, integer(value, INT), node);
    builder.jump(after, node);
  });
  builder.enter(after);
  return result ? load(result) : NOTHING;
}

export function lowerConditional(context: Context, node: Node, wanted: boolean): Expression {
  const { builder } = context;
  const { children } = node;
  const starts = [builder.newBlock(), builder.newBlock()];
  // In GNU's `a ?: b`, the condition is also the first result.
  const shared = children.length === 2 ? builder.keep(valueOf(context, children[0]), children[0]) : undefined;
  const truth = shared
    ? testValue(context, shared, starts[0], starts[1], children[0])
    : test(context, children[0], starts[0], starts[1]);
  const arm = (index: number): Expression => {
    if (shared && index === 0) return shared;
    const branch = children[children.length - 2 + index];
    if (wanted) return valueOf(context, branch);
    discard(context, branch);
    return NOTHING;
  };

  if (truth !== undefined) {
    const values = [0, 1].map((index) =>
      index === Number(!truth) ? arm(index) : context.unevaluated(() => arm(index)),
    );
    const type = resultType(values[0], values[1]);
    return type.kind === "void" ? NOTHING : assignable(context, values[Number(!truth)], type, node);
  }

  // The result's type depends on both arms, so each arm ends in a block that is filled afterwards.
  const ends = [builder.newBlock(), builder.newBlock()];
  const after = builder.newBlock();
  const values = starts.map((start, index) => {
    builder.enter(start);
    const value = arm(index);
    builder.jump(ends[index], node);
    return value;
  });
  const type = resultType(values[0], values[1]);
  const result = type.kind === "void" ? undefined : builder.temporary(type, node);
  ends.forEach((end, index) => {
    const span = children[children.length - 2 + index];
    builder.enter(end);
    if (result) builder.assign(result, assignable(context, values[index], type, span), span);
    builder.jump(after, node);
  });
  builder.enter(after);
  return result ? load(result) : NOTHING;
}

function resultType(a: Expression, b: Expression): Type {
  if (a.type.kind === "void" || b.type.kind === "void") return VOID;
  if (isArithmetic(a.type) && isArithmetic(b.type)) return commonType(promote(a).type, promote(b).type);
  if (a.type.kind !== "pointer") return b.type.kind === "pointer" || isUnknown(a.type) ? b.type : a.type;
  if (b.type.kind !== "pointer" || isNull(b)) return a.type;
  if (isNull(a)) return b.type;
  return b.type.target.kind === "void" ? VOID_POINTER : a.type;
}

function isNull(value: Expression): boolean {
  return value.kind === "integer" && value.type.kind === "pointer" && value.type.target.kind === "void";
}
