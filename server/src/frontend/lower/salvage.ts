/**
 * Saves what matters most of code that cannot be read: its calls, and the place that it assigns. So a half-typed unlock
 * still unlocks, and skipping it makes no false finding. All that cannot be told is unknown.
 */
import type { Expression, Span } from "../cfg";
import { ASSIGNMENTS, SPECIAL_FORMS } from "../syntax/expression";
import { type Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import { isName } from "../syntax/words";
import type { Type } from "../types";
import { UNKNOWN, compatible } from "../typing/basic";
import { targetOf } from "./assignments";
import { callByName } from "./calls";
import type { Context } from "./context";
import { valueOf } from "./expressions";
import { unknown } from "./fold";
import { assignable } from "./operators";

const UNREAD = "it could not be read";

export function noteSkipped(context: Context, span: Span, fault: Unreadable): void {
  const shown = isEmpty(span) ? spanOf(span.last) : span;
  context.repairs.note(`a statement is skipped: ${fault.message}`, shown);
  context.builder.markSkipped(shown);
}

export function salvageStatement(context: Context, span: Span): void {
  const { tokens, builder } = context;
  let equals = span.first;
  while (equals <= span.last && !ASSIGNMENTS.has(tokens.texts[equals])) equals = tokens.after(equals);
  const left = spanOf(span.first, equals - 1);
  const target = equals <= span.last ? context.ifReadable(() => targetOf(context, context.parse(left))) : undefined;
  if (!target) return void salvageValue(context, span, UNKNOWN, false);
  const value = salvageValue(context, spanOf(equals + 1, span.last), target.type);
  builder.assign(target, tokens.texts[equals] === "=" ? value : unknown(UNREAD, target.type), span);
}

/** Makes the calls in a span. If it is one call and no more, that gives the value. */
export function salvageValue(context: Context, span: Span, type: Type, wanted = true): Expression {
  const { tokens } = context;
  let value: Expression | undefined;
  for (let at = span.first; at <= span.last;) {
    if (at === span.last || !startsCall(context, at)) {
      at = tokens.texts[at] === "{" ? tokens.after(at) : at + 1;
      continue;
    }
    const close = tokens.partners[at + 1];
    const call = spanOf(at, close > 0 ? Math.min(close, span.last) : span.last);
    const isAll = call.first === span.first && call.last === span.last;
    const result = salvageCall(context, call, wanted || !isAll);
    if (isAll) value = result;
    else context.repairs.halfReadCalls.add(tokens.texts[at]);
    at = call.last + 1;
  }
  return (value && context.ifReadable(() => assignable(context, value, type, span))) ?? unknown(UNREAD, type);
}

function startsCall(context: Context, at: number): boolean {
  const { tokens } = context;
  const name = tokens.texts[at];
  if (tokens.at(at + 1) !== "(" || !isName(name) || SPECIAL_FORMS.has(name)) return false;
  return ![".", "->"].includes(tokens.at(at - 1)) && context.lookup(name)?.kind !== "type";
}

/** `call` is a name and a parenthesis, which may lack its partner. Each argument is read by itself. */
export function salvageCall(context: Context, call: Span, wanted = true): Expression {
  const { tokens } = context;
  const name = tokens.texts[call.first];
  const isClosed = tokens.partners[call.first + 1] === call.last;
  const spans = argumentsIn(context, spanOf(call.first + 2, isClosed ? call.last - 1 : call.last));
  const callee = context.lookup(name);
  const parameters = callee?.kind === "object" && callee.type.kind === "function" ? callee.type.parameters : [];

  context.descend(call);
  const values = Array.from({ length: Math.max(spans.length, parameters.length) }, (_, index) => {
    const span = spans.at(index);
    const parameter = parameters.at(index);
    if (span === undefined) return unknown(UNREAD, UNKNOWN);
    const value =
      context.ifReadable(() => valueOf(context, context.parse(span))) ?? salvageValue(context, span, UNKNOWN);
    // The argument that is being typed may be the start of a longer one, as `&conn` is of `&conn->lock`.
    const isUnfinished = !isClosed && index === spans.length - 1 && parameter && !fits(value.type, parameter);
    return isUnfinished || value.type.kind === "void" ? unknown(UNREAD, UNKNOWN) : value;
  });
  context.ascend();
  // An undeclared name may be a macro, which is not expanded until its call is closed.
  if (!callee || values.some(({ kind }) => kind === "unknown")) context.repairs.halfReadCalls.add(name);
  return context.ifReadable(() => callByName(context, name, values, wanted, call)) ?? unknown(UNREAD, UNKNOWN);
}

/** An argument with an open bracket takes all that follows. */
function argumentsIn({ tokens }: Context, list: Span): Span[] {
  let open = list.first;
  while (open <= list.last && tokens.partners[open] >= 0) open = tokens.after(open);
  const spans = tokens.split(spanOf(list.first, Math.min(open, list.last)));
  if (spans.length > 0) spans[spans.length - 1].last = list.last;
  return spans;
}

function fits(type: Type, parameter: Type): boolean {
  return parameter.kind !== "pointer" || parameter.target.kind === "void" || compatible(type, parameter, false);
}
