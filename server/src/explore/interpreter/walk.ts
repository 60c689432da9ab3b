/** Visits the expressions and places within instructions. */
import type { Cfg, Expression, Instruction, Place, Terminator } from "../../frontend/cfg";

export type Step = Instruction | Terminator;

export function stepsOf({ blocks }: Cfg): Step[] {
  return blocks.flatMap((block) => [...block.instructions, block.terminator]);
}

function operandsOf(step: Step): Expression[] {
  switch (step.kind) {
    case "assign":
    case "switch":
      return [step.value];
    case "call":
      return [step.callee, ...step.arguments];
    case "reserve":
      return [step.bytes];
    case "vararg":
      return [step.list];
    case "assembly":
      return step.inputs;
    case "branch":
      return [step.condition];
    case "computed-jump":
      return [step.address];
    case "return":
      return step.value ? [step.value] : [];
    default:
      return [];
  }
}

export function targetsOf(step: Step): Place[] {
  if (step.kind === "assign" || step.kind === "clear") return [step.target];
  return step.kind === "assembly" ? step.outputs : [];
}

/** The variable, string or dereference that a place is a part of. */
export function rootOf(place: Place): Place {
  return place.kind === "field" || place.kind === "element" ? rootOf(place.base) : place;
}

function visitWithin(place: Place, visit: (expression: Expression) => void): void {
  if (place.kind === "deref") visitExpression(place.pointer, visit);
  if (place.kind === "element") visitExpression(place.index, visit);
  if (place.kind === "field" || place.kind === "element") visitWithin(place.base, visit);
}

function visitExpression(expression: Expression, visit: (expression: Expression) => void): void {
  visit(expression);
  if ("place" in expression) visitWithin(expression.place, visit);
  if ("operand" in expression) visitExpression(expression.operand, visit);
  if ("left" in expression) [expression.left, expression.right].forEach((side) => visitExpression(side, visit));
  if ("pointer" in expression) [expression.pointer, expression.index].forEach((part) => visitExpression(part, visit));
}

export function visitStep(step: Step, visit: (expression: Expression) => void): void {
  for (const operand of operandsOf(step)) visitExpression(operand, visit);
  for (const target of targetsOf(step)) visitWithin(target, visit);
}

export function withoutConversions(expression: Expression): Expression {
  return expression.kind === "convert" ? withoutConversions(expression.operand) : expression;
}
