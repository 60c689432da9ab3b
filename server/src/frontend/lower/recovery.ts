/** Reads the parts of statements so that one which is broken costs no more than itself. */
import type { Expression, Span } from "../cfg";
import type { Header } from "../outline";
import { endsOperand } from "../syntax/statement-ends";
import { type Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import { isName, isWord } from "../syntax/words";
import type { Type } from "../types";
import { INT } from "../typing/basic";
import { branchOn } from "./conditions";
import type { Context } from "./context";
import { unknown } from "./fold";
import { noteSkipped, salvageValue } from "./salvage";

/**
 * Runs `read`, or if that fails, `salvage`. If a statement that is `whole` seems to have run into the next for want of a
 * `;`, the place is noted for the function's next reading.
 */
export function recovering(context: Context, span: Span, read: () => void, salvage: () => void, whole = false): void {
  const fault = context.attempt(read);
  if (!fault) return;
  const next = whole ? startOfNextStatement(context, span, fault) : undefined;
  if (next !== undefined) context.repairs.breaks.add(next);
  noteSkipped(context, span, fault);
  salvage();
}

/** `read` must give a value of this type. */
export function valueOrUnknown(context: Context, span: Span, type: Type, read: () => Expression): Expression {
  let value = unknown("it could not be read", type);
  recovering(
    context,
    span,
    () => (value = read()),
    () => (value = salvageValue(context, span, type)),
  );
  return value;
}

/** Ends the current block with a branch on a statement's condition. If that is broken, either way may be taken. */
export function branchOnHeader(context: Context, header: Header, whenTrue: number, whenFalse: number): void {
  const { condition, undecided } = header;
  const guess = (): void => {
    const isCall = salvageValue(context, condition, INT).kind !== "unknown";
    if (isCall) context.repairs.halfReadCalls.add(context.tokens.texts[condition.first]);
    const span = isEmpty(condition) ? spanOf(condition.last) : condition;
    context.builder.end({
      kind: "branch",
      ...span,
      condition: unknown("it could not be read", INT),
      whenTrue,
      whenFalse,
    });
  };
  if (undecided) guess();
  else recovering(context, condition, () => branchOn(context, context.parse(condition), whenTrue, whenFalse), guess);
}

/** A line that is indented like the statement, or else a word where an operator or `;` was due. */
function startOfNextStatement({ tokens, repairs }: Context, span: Span, fault: Unreadable): number | undefined {
  let atFault: number | undefined;
  for (let at = tokens.after(span.first); at <= span.last; at = tokens.after(at)) {
    const text = tokens.texts[at];
    const canStart = isWord(text) || ["*", "(", "{", "++", "--"].includes(text);
    if (canStart && repairs.margins.startsAnew(at, span.first)) return at;
    const lacksSemicolon = at === fault.span.first && fault.message.startsWith("expected ';'");
    if (lacksSemicolon && isName(text) && endsOperand(tokens.at(at - 1))) atFault = at;
  }
  return atFault;
}
