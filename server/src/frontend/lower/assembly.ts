/** `asm` statements. Their text is not read, but their operands are accesses and `asm goto` may jump. */
import type { Expression, Place, Span } from "../cfg";
import { bytesOf, stringLiteral } from "../syntax/literals";
import { isAssemblyBlock } from "../syntax/statement-ends";
import { spanOf } from "../syntax/token-list";
import { isWord } from "../syntax/words";
import { INT } from "../typing/basic";
import type { Context } from "./context";
import { operandOf } from "./expressions";
import { unknown } from "./fold";
import { type Operand, toPlace, toValue } from "./places";

export function lowerAssembly(context: Context, span: Span): void {
  const { tokens, builder } = context;
  if (isAssemblyBlock(tokens, span.first)) {
    const text = tokens.texts.slice(span.first + 2, span.last).join(" ");
    return builder.emit({ kind: "assembly", first: span.first, last: span.last, text, outputs: [], inputs: [] });
  }
  let open = span.first;
  while (isWord(tokens.at(open))) open++;
  const [code, outputList, inputList, , labelList] = sectionsOf(context, tokens.inside(open));
  const items = (list: Span | undefined): Span[] => (list ? tokens.split(list) : []);
  const operandAt = (item: Span): Operand =>
    operandOf(context, context.parse(tokens.inside(tokens.find("(", item.first, item.last))), true);

  const outputs: Place[] = [];
  const inputs: Expression[] = [];
  for (const item of items(outputList)) {
    const operand = operandAt(item);
    const place = toPlace(operand.kind === "load" ? operand.place : operand, item);
    outputs.push(place);
    if (tokens.at(tokens.find("(", item.first, item.last) - 1).includes("+")) inputs.push(toValue(place));
  }
  for (const item of items(inputList)) inputs.push(toValue(operandAt(item)));
  const text = bytesOf(stringLiteral(tokens.texts.slice(code.first, code.last + 1))).slice(0, -1);
  builder.emit({ kind: "assembly", first: span.first, last: span.last, text, outputs, inputs });

  for (const label of items(labelList)) {
    const whenTrue = builder.newBlock();
    const whenFalse = builder.newBlock();
    builder.end({ kind: "branch", ...label, condition: unknown("assembly code decides", INT), whenTrue, whenFalse });
    builder.enter(whenTrue);
    context.jumps.goto(tokens.at(label.first), label);
    builder.enter(whenFalse);
  }
}

/** The parts between colons. Two colons in a row may be one token. */
function sectionsOf({ tokens }: Context, inside: Span): Span[] {
  const sections: Span[] = [];
  let first = inside.first;
  for (let at = first; at <= inside.last; at = tokens.after(at)) {
    if (tokens.texts[at] !== ":" && tokens.texts[at] !== "::") continue;
    sections.push(spanOf(first, at - 1));
    if (tokens.texts[at] === "::") sections.push(spanOf(at, at - 1));
    first = at + 1;
  }
  return [...sections, spanOf(first, inside.last)];
}
