/** The operands that the parser sees as one word: names, literals, statement expressions and `sizeof (type)`. */
import type { Place, Span } from "../cfg";
import { SPECIAL_FORMS, startsStrings } from "../syntax/expression";
import { bytesOf, characterLiteral, numberLiteral, stringLiteral } from "../syntax/literals";
import { Unreadable, spanOf } from "../syntax/token-list";
import { isCharacter, isName, isNumber, keywordOf } from "../syntax/words";
import { nameOf } from "../program";
import { BOOL, INT, UNSIGNED_LONG, VOID_POINTER, arrayOf, pointerTo } from "../typing/basic";
import { readTypeName } from "../typing/declarators";
import type { Context } from "./context";
import { integer, misspelt, unknown } from "./fold";
import { initialize, sizedBy } from "./initializers";
import { defineStatic } from "./locals";
import { sizeOf } from "./operators";
import type { Operand } from "./places";
import { salvageCall } from "./salvage";
import { lowerSpecialForm } from "./special-forms";
import { lowerStatementExpression } from "./statements";

/** Keywords since C23; before that, a program may declare them. */
const CONSTANTS = new Map([
  ["true", integer(1, BOOL)],
  ["false", integer(0, BOOL)],
  ["nullptr", integer(0, VOID_POINTER)],
]);
const FUNCTION_NAMES = new Set(["__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"]);

export function lowerAtom(context: Context, span: Span, wanted: boolean): Operand {
  const { tokens } = context;
  const text = tokens.texts[span.first];
  if (isNumber(text)) {
    const number = numberLiteral(text, context.file.sizes);
    if (!number) throw new Unreadable(`'${text.slice(0, 40)}' is not a number`, span);
    return number;
  }
  if (startsStrings(tokens, span.first)) return stringPlace(tokens.texts.slice(span.first, span.last + 1), span);
  if (isCharacter(text)) return characterLiteral(text);
  if (span.first === span.last) return lowerName(context, text, span);
  if (SPECIAL_FORMS.has(text)) return lowerSpecialForm(context, span, wanted);
  if (isName(text)) return lowerMacroCall(context, span);
  if (text === "&&") return context.builder.labelValue(context.jumps.label(tokens.texts[span.last], span).block);
  if (text === "(") {
    return tokens.at(span.first + 1) === "{"
      ? lowerStatementExpression(context, span, wanted)
      : compoundLiteral(context, span);
  }
  const type = context.complete(readTypeName(context, tokens.inside(span.first + 1)));
  return keywordOf(text)?.name === "sizeof" ? sizeOf(context, type, span) : integer(type.align, UNSIGNED_LONG);
}

export function lowerName(context: Context, name: string, span: Span): Operand {
  const { first, last } = span;
  const entity = context.lookup(name);
  switch (entity?.kind) {
    case "local":
      if (context.inStaticInitializer) {
        // No frame exists when it runs, but `sizeof` may ask for the type.
        const pointer = unknown(`'${name}' is not a constant`, pointerTo(entity.type));
        return { kind: "deref", first, last, type: entity.type, pointer };
      }
      return { kind: "local", first, last, type: entity.type, index: entity.index };
    case "constant":
      return entity.value;
    case "object":
      context.uses.add(entity.symbol);
      if (entity.type.kind === "function") return { kind: "function", type: entity.type, symbol: entity.symbol };
      return { kind: "global", first, last, type: context.complete(entity.type), symbol: entity.symbol };
    case "type":
      throw new Unreadable(`expected an expression, but '${name}' is a type`, span);
  }
  if (name === "__LINE__") return { kind: "line", type: INT, token: first };
  if (FUNCTION_NAMES.has(name)) return stringPlace([`"${nameOf(context.owner)}"`], span);
  const constant = CONSTANTS.get(name);
  if (constant) return constant;
  context.doubt(`'${name}' is not declared, so its uses are not checked`, span);
  return misspelt(name);
}

function lowerMacroCall(context: Context, span: Span): Operand {
  const name = context.tokens.texts[span.first];
  context.doubt(`the macro '${name}' is not defined, so what it does is not checked`, spanOf(span.first));
  return salvageCall(context, span);
}

export function stringPlace(texts: string[], { first, last }: Span): Place {
  const literal = stringLiteral(texts);
  return { kind: "string", first, last, type: arrayOf(literal.element, literal.units.length), text: bytesOf(literal) };
}

function compoundLiteral(context: Context, span: Span): Place {
  const typeName = context.tokens.inside(span.first);
  const braces = spanOf(typeName.last + 2, span.last);
  const type = sizedBy(context, context.complete(readTypeName(context, typeName)), braces);
  if (context.inStaticInitializer && type.kind !== "function") {
    const { symbol } = defineStatic(context, "", type, span, false, braces);
    return { kind: "global", first: span.first, last: span.last, type, symbol };
  }
  const place = context.builder.declare("", type, span);
  initialize(context, place, braces);
  return place;
}
