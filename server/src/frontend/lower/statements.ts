/** Lowers a function's statement tree to blocks. */
import type { Expression, Span } from "../cfg";
import type { BlockStatement, Header, Statement } from "../outline";
import { isAssemblyBlock } from "../syntax/statement-ends";
import { Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import { isName, roleOf } from "../syntax/words";
import { INT, UNKNOWN } from "../typing/basic";
import { lowerAssembly } from "./assembly";
import type { Context } from "./context";
import { constantOf, discard, valueOf } from "./expressions";
import { NOTHING, unknown, wrap } from "./fold";
import type { Destination, OpenSwitch } from "./jumps";
import { lowerDeclaration, salvageDeclaration } from "./locals";
import { assignable, promote, requireScalar } from "./operators";
import { branchOnHeader, recovering, valueOrUnknown } from "./recovery";
import { salvageStatement, salvageValue } from "./salvage";

type Of<Kind> = Statement & { kind: Kind };
type Terminated = Extract<Statement, { end: number }>;

export function lowerBlock(context: Context, block: BlockStatement): void {
  inScope(context, block, () => {
    for (const statement of block.body) lowerStatement(context, statement);
  });
}

/** `({ …; value; })` */
export function lowerStatementExpression(context: Context, span: Span, wanted: boolean): Expression {
  const { tokens } = context;
  const block = context.outline(span.first + 1);
  if (block.last + 1 !== span.last) throw tokens.expected("')'", block.last + 1);
  return inScope(context, block, () => {
    for (const statement of block.body) {
      const givesValue = wanted && statement === block.body.at(-1) && statement.kind === "simple";
      const expression = givesValue ? spanOf(statement.first, statement.end) : undefined;
      if (expression && isExpression(context, expression)) {
        const value = valueOf(context, context.parse(expression));
        return value.type.kind === "void" ? NOTHING : context.builder.keep(value, expression);
      }
      lowerStatement(context, statement);
    }
    return NOTHING;
  });
}

function inScope<Result>(context: Context, span: Span, lower: () => Result): Result {
  const { jumps } = context;
  const { cleanups, localLabels } = jumps;
  const result = context.scoped(lower);
  jumps.unwind(cleanups, spanOf(span.last));
  jumps.cleanups = cleanups;
  jumps.localLabels = localLabels;
  return result;
}

function lowerStatement(context: Context, statement: Statement): void {
  context.descend(statement);
  lowerByKind(context, statement);
  context.ascend();
}

function lowerByKind(context: Context, statement: Statement): void {
  switch (statement.kind) {
    case "block":
      return lowerBlock(context, statement);
    case "if":
      return lowerIf(context, statement);
    case "for":
      return inScope(context, statement, () => {
        lowerClause(context, statement.start);
        lowerLoop(context, statement, statement.step);
      });
    case "while":
    case "do":
      return lowerLoop(context, statement, undefined);
    case "switch":
      return lowerSwitch(context, statement);
    case "try":
      return lowerTry(context, statement);
    case "label":
      lowerLabel(context, spanOf(statement.first, statement.colon - 1));
      return statement.body && lowerStatement(context, statement.body);
    default:
      return lowerTerminated(context, statement);
  }
}

/** `__finally` runs on every way out, as a variable's `cleanup` does. */
function lowerTry(context: Context, { body, cleanup }: Of<"try">): void {
  const { builder, jumps } = context;
  const { cleanups: outer, leaveTo } = jumps;
  const emit = (): void => {
    const inner = jumps.cleanups;
    jumps.cleanups = outer;
    if (cleanup) lowerStatement(context, cleanup);
    jumps.cleanups = inner;
  };
  inScope(context, body, () => {
    if (cleanup) jumps.cleanups = { emit, outer };
    const end = jumps.destination();
    jumps.leaveTo = end;
    lowerStatement(context, body);
    jumps.leaveTo = leaveTo;
    builder.fallInto(end.block, spanOf(body.last));
  });
}

/** The statements that end in `;`. */
function lowerTerminated(context: Context, statement: Terminated): void {
  const span = spanOf(statement.first, statement.end);
  if (isEmpty(span)) return;
  const isSimple = statement.kind === "simple";
  const read = (): void => (isSimple ? lowerSimple(context, span) : lowerJump(context, statement));
  const salvage = (): void => (isSimple ? salvageSimple(context, span) : salvageJump(context, statement));
  recovering(context, span, read, salvage, true);
  const needsSemicolon = !isAssemblyBlock(context.tokens, span.first);
  if (statement.end === statement.last && needsSemicolon)
    context.repairs.note("a ';' is missing after this statement", span);
}

/** The first or the last part of a `for`. */
function lowerClause(context: Context, span: Span): void {
  recovering(
    context,
    span,
    () => lowerSimple(context, span),
    () => salvageSimple(context, span),
  );
}

function salvageSimple(context: Context, span: Span): void {
  if (context.startsType(span.first)) salvageDeclaration(context, span);
  else salvageStatement(context, span);
}

function lowerJump(context: Context, statement: Terminated): void {
  const { jumps } = context;
  const operand = spanOf(statement.first + 1, statement.end);
  if (statement.kind === "return") return lowerReturn(context, operand, statement);
  if (statement.kind === "goto") return lowerGoto(context, operand, statement);
  const destination = statement.kind === "break" ? jumps.breakTo : jumps.continueTo;
  if (!destination) throw new Unreadable(`this '${statement.kind}' has nothing to leave`, statement);
  if (!isEmpty(operand)) throw context.tokens.expected("';'", operand.first);
  jumps.leaveFor(destination, statement);
}

/** A `return` still returns. Where a `goto` leads is not known, so nothing is concluded from its path. */
function salvageJump(context: Context, { kind, first, last, end }: Terminated): void {
  const { builder, jumps, resultType } = context;
  if (kind === "goto") builder.end({ kind: "unreachable", first, last });
  if (kind !== "return") return;
  const isVoid = resultType.kind === "void";
  const value = salvageValue(context, spanOf(first + 1, end), isVoid ? UNKNOWN : resultType);
  jumps.unwind(undefined, { first, last });
  builder.end(isVoid ? { kind, first, last } : { kind, first, last, value });
}

function isExpression(context: Context, span: Span): boolean {
  const role = roleOf(context.tokens.at(span.first));
  return !isEmpty(span) && role !== "asm" && role !== "statement" && !context.startsType(span.first);
}

function lowerSimple(context: Context, span: Span): void {
  const { tokens, jumps } = context;
  if (isEmpty(span)) return;
  const text = tokens.texts[span.first];
  const role = roleOf(text);
  if (role === "asm") return lowerAssembly(context, span);
  if (role === "assertion" || (text === "__extension__" && roleOf(tokens.at(span.first + 1)) === "assertion")) return;
  if (text === "__leave" && jumps.leaveTo) return jumps.leaveFor(jumps.leaveTo, span);
  if (text === "__label__") {
    jumps.localLabels = new Map(jumps.localLabels);
    for (let at = span.first + 1; at <= span.last; at += 2) jumps.localLabels.set(tokens.texts[at], `${at}`);
    return;
  }
  const rest = spanOf(tokens.afterAttributes(span.first), span.last);
  if (isEmpty(rest)) return;
  if (context.startsType(rest.first)) lowerDeclaration(context, span);
  else discard(context, context.parse(rest));
}

/** A chain of `else if` is walked in a loop, since it can be very long. */
function lowerIf(context: Context, first: Of<"if">): void {
  const { builder } = context;
  const after = builder.newBlock();
  let statement: Statement | undefined = first;
  for (; statement?.kind === "if"; statement = statement.otherwise) {
    const whenTrue = builder.newBlock();
    const whenFalse = builder.newBlock();
    branchOnHeader(context, statement, whenTrue, whenFalse);
    builder.enter(whenTrue);
    lowerStatement(context, statement.body);
    builder.jump(after, spanOf(statement.body.last));
    builder.enter(whenFalse);
  }
  if (statement) lowerStatement(context, statement);
  builder.fallInto(after, spanOf(first.last));
}

function lowerLoop(context: Context, loop: Statement & Header & { body: Statement }, step: Span | undefined): void {
  const { builder, jumps } = context;
  const head = builder.newBlock();
  const body = builder.newBlock();
  const next = jumps.destination();
  const after = jumps.destination();
  const keyword = spanOf(loop.first);
  builder.jump(loop.kind === "do" ? body : head, keyword);
  builder.enter(head);
  if (step && isEmpty(loop.condition) && !loop.undecided) builder.jump(body, keyword);
  else branchOnHeader(context, loop, body, after.block);

  builder.enter(body);
  lowerBody(context, loop.body, after, next, jumps.openSwitch);
  builder.fallInto(next.block, spanOf(loop.body.last));
  if (step) lowerClause(context, step);
  builder.jump(head, keyword);
  builder.enter(after.block);
}

function lowerBody(context: Context, body: Statement, exit: Destination, next?: Destination, open?: OpenSwitch): void {
  const { jumps } = context;
  const { breakTo, continueTo, openSwitch } = jumps;
  jumps.breakTo = exit;
  jumps.continueTo = next;
  jumps.openSwitch = open;
  lowerStatement(context, body);
  jumps.breakTo = breakTo;
  jumps.continueTo = continueTo;
  jumps.openSwitch = openSwitch;
}

function lowerSwitch(context: Context, statement: Span & Header & { body: Statement }): void {
  const { builder, jumps } = context;
  const { body } = statement;
  const condition = isEmpty(statement.condition) ? spanOf(statement.first) : statement.condition;
  const value = valueOrUnknown(context, statement.condition, INT, () => {
    const promoted = promote(valueOf(context, context.parse(statement.condition)));
    if (promoted.type.kind !== "integer") throw new Unreadable("'switch' needs an integer", condition);
    return promoted;
  });
  const dispatch = builder.newBlock();
  const after = jumps.destination();
  const open: OpenSwitch = { type: value.type, cases: [], undecided: [] };
  builder.jump(dispatch, condition);
  lowerBody(context, body, after, jumps.continueTo, open);
  builder.jump(after.block, spanOf(body.last));

  let otherwise = open.otherwise ?? after.block;
  for (const { test, block } of open.undecided) {
    const whenFalse = otherwise;
    otherwise = builder.newBlock();
    builder.enter(otherwise);
    builder.end({ kind: "branch", ...condition, condition: test, whenTrue: block, whenFalse });
  }
  builder.enter(dispatch);
  const { cases } = open;
  if (value.kind === "integer") {
    const match = cases.find(({ low, high }) => low <= value.value && value.value <= high);
    builder.jump(match?.target ?? otherwise, condition);
  } else {
    builder.end({ kind: "switch", ...condition, value, cases, otherwise });
  }
  builder.enter(after.block);
}

function lowerLabel(context: Context, span: Span): void {
  const { tokens, builder, jumps } = context;
  const text = tokens.texts[span.first];
  if (text !== "case" && text !== "default") return jumps.place(text, span);
  const open = jumps.openSwitch;
  if (!open) return context.repairs.note(`this '${text}' is not in a 'switch'`, span);
  const target = builder.newBlock();
  builder.fallInto(target, span);
  if (text === "default") {
    open.otherwise = target;
    return;
  }
  const guess = (): void => void open.undecided.push({ test: unknown("it could not be read", INT), block: target });
  recovering(context, span, () => addCase(context, open, spanOf(span.first + 1, span.last), target), guess);
}

function addCase(context: Context, open: OpenSwitch, operand: Span, target: number): void {
  const { tokens } = context;
  const bounds = tokens.split(operand, "...");
  if (bounds.length === 0) throw tokens.expected("an expression", operand.first);
  const isConstant = (bound: Span): boolean =>
    context.unevaluated(() => valueOf(context, context.parse(bound))).kind === "integer";
  if (context.hasUndeclaredName(operand) && !bounds.every(isConstant)) {
    return void open.undecided.push({ test: unknown("the case is not declared", INT), block: target });
  }
  const [low, high = low] = bounds.map((bound) => wrap(constantOf(context, bound), open.type));
  open.cases.push({ low, high, target });
}

function lowerReturn(context: Context, operand: Span, { first, last }: Span): void {
  const { builder, jumps, resultType } = context;
  let value: Expression | undefined;
  if (!isEmpty(operand)) {
    const node = context.parse(operand);
    if (resultType.kind === "void") discard(context, node);
    else value = assignable(context, valueOf(context, node), resultType, operand);
  }
  if (value && jumps.cleanups) value = builder.keep(value, operand);
  jumps.unwind(undefined, { first, last });
  builder.end(value ? { kind: "return", first, last, value } : { kind: "return", first, last });
}

function lowerGoto(context: Context, operand: Span, { first, last }: Span): void {
  const { tokens, jumps } = context;
  const text = tokens.at(operand.first);
  if (text === "*") {
    const address = requireScalar(valueOf(context, context.parse(spanOf(operand.first + 1, operand.last))), operand);
    return jumps.computedGoto({ kind: "computed-jump", first, last, address, targets: [] });
  }
  if (operand.first !== operand.last || !isName(text)) throw tokens.expected("a label and ';'", operand.first);
  jumps.goto(text, { first, last });
}
