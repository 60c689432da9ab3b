/** Turns declarators into types: pointers, arrays of fixed or variable length, functions and their parameters. */
import type { Span } from "../cfg";
import type { Context } from "../lower/context";
import { valueOf } from "../lower/expressions";
import { binary, convert } from "../lower/fold";
import { sizeOf } from "../lower/operators";
import { type Derivation, parseDeclarator } from "../syntax/declarator";
import { Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import { isName, keywordOf } from "../syntax/words";
import type { Type } from "../types";
import { type Attributes, readAttribute, resized } from "./attributes";
import { UNKNOWN, UNSIGNED_LONG, arrayOf, decayed, functionOf, pointerTo, qualified, type Qualifiers } from "./basic";
import { sized } from "./sized";
import { type Specifiers, addQualifier, readSpecifiers } from "./specifiers";

export interface Declarator {
  /** Empty if it has none; `at` is then the token before where it would stand. */
  name: string;
  at: number;
  type: Type;
  attributes: Attributes;
  /** If it declares a function, what stands between its parentheses. */
  parameters?: Span;
  /** The index after it. */
  end: number;
}

/** A declarator in a declaration, with what follows its `=`. */
export interface InitDeclarator extends Declarator {
  initializer?: Span;
}

/** Of a longer chain of typedefs, the innermost names are kept: they are the library's. */
const MAX_INNER_ALIASES = 15;

/** In a parameter or a type name, the name may be absent. */
type Position = "declaration" | "parameter" | "type name";

export function readDeclarator(context: Context, specifiers: Specifiers, span: Span, position: Position): Declarator {
  const { tokens } = context;
  const startsParameters = (open: number): boolean => {
    const next = tokens.afterAttributes(open + 1);
    return position !== "declaration" && (tokens.at(next) === ")" || context.startsType(next));
  };
  const syntax = parseDeclarator(context.file.parser, tokens, span, startsParameters);
  const attributes = syntax.attributes.length > 0 ? { ...specifiers.attributes } : specifiers.attributes;
  for (const at of syntax.attributes) readAttribute(context, at, attributes);

  const outermost = syntax.derivations.at(-1);
  let type = resized(specifiers.type, attributes);
  for (const derivation of syntax.derivations) {
    const decays = position === "parameter" && derivation === outermost && derivation.kind === "array";
    type = decays ? pointerIn(context, type) : derive(context, type, derivation);
  }
  return {
    name: syntax.name === undefined ? "" : tokens.texts[syntax.name],
    at: syntax.name ?? Math.max(0, span.first - 1),
    type: position === "parameter" && decayed(type) !== type ? sized(decayed(type), context.file.sizes) : type,
    attributes,
    parameters: outermost?.kind === "function" ? outermost : undefined,
    end: syntax.end,
  };
}

/** Reads the declarators after the specifiers one at a time, since each is in scope for the next. */
export function* readInitDeclarators(
  context: Context,
  specifiers: Specifiers,
  last: number,
): Generator<InitDeclarator> {
  const { tokens } = context;
  for (const span of tokens.split(spanOf(specifiers.end, last))) {
    const declarator = readDeclarator(context, specifiers, span, "declaration");
    if (declarator.name === "") throw tokens.expected("a name", span.first);
    if (declarator.end > span.last) yield declarator;
    else if (tokens.at(declarator.end) !== "=") throw tokens.expected("';'", declarator.end);
    else yield { ...declarator, initializer: spanOf(declarator.end + 1, span.last) };
  }
}

export function readTypeName(context: Context, span: Span): Type {
  return readWhole(context, span, "type name").type;
}

/** One that is broken has an unknown type, and the name that it ends in. */
function readParameter(context: Context, span: Span): Declarator {
  const { tokens } = context;
  const name = !isEmpty(span) && isName(tokens.texts[span.last]) ? tokens.texts[span.last] : "";
  let parameter: Declarator = { name, at: span.last, type: UNKNOWN, attributes: {}, end: span.last + 1 };
  const fault = context.attempt(() => (parameter = readWhole(context, span, "parameter")));
  if (fault) context.repairs.note(`a parameter is skipped: ${fault.message}`, isEmpty(span) ? spanOf(span.last) : span);
  return parameter;
}

function readWhole(context: Context, span: Span, position: Position): Declarator {
  const specifiers = readSpecifiers(context, span, true);
  if (specifiers.end === span.first) throw context.tokens.expected("a type", span.first);
  const declarator = readDeclarator(context, specifiers, spanOf(specifiers.end, span.last), position);
  if (declarator.end <= span.last) throw context.tokens.expected("',' or ')'", declarator.end);
  return declarator;
}

/** The type that a `typedef` gives its name. */
export function aliasOf({ name, type, attributes }: Declarator): Type {
  return {
    ...type,
    align: attributes.aligned ?? type.align,
    aliases: [name, ...(type.aliases ?? []).slice(-MAX_INNER_ALIASES)],
  };
}

/** Whether the parentheses hold only names, as in an old-style definition, or nothing. */
function isNameList(context: Context, list: Span): boolean {
  const { tokens } = context;
  const isPlainName = ({ first, last }: Span): boolean =>
    first === last && isName(tokens.texts[first]) && context.lookup(tokens.texts[first])?.kind !== "type";
  return tokens.split(list).every(isPlainName);
}

/** The parameters of a prototype. Each is declared before the next is read. */
export function readParameters(context: Context, list: Span, declare: (parameter: Declarator) => void): void {
  for (const span of context.tokens.split(list)) {
    if (context.tokens.at(span.first) === "...") continue;
    const parameter = readParameter(context, span);
    if (parameter.type.kind !== "void") declare(parameter);
  }
}

function pointerIn(context: Context, target: Type): Type {
  return sized(pointerTo(target), context.file.sizes);
}

function derive(context: Context, type: Type, derivation: Derivation): Type {
  if (derivation.kind === "array") return deriveArray(context, context.complete(type), derivation);
  if (derivation.kind === "function") return deriveFunction(context, type, derivation);
  if (derivation.first === derivation.last) return pointerIn(context, type);
  const qualifiers: Qualifiers = {};
  for (let at = derivation.first + 1; at <= derivation.last; at = context.tokens.after(at)) {
    addQualifier(qualifiers, keywordOf(context.tokens.texts[at])?.name);
  }
  return qualified(pointerIn(context, type), qualifiers);
}

function deriveFunction(context: Context, result: Type, list: Span): Type {
  if (isNameList(context, list)) return functionOf(result, [], false, false);
  const parameters: Type[] = [];
  const declare = ({ name, type, at }: Declarator): void => {
    parameters.push(type);
    context.define(name, { kind: "local", type, index: context.builder.declare(name, type, spanOf(at)).index });
  };
  const { inPrototype } = context;
  context.inPrototype = true;
  context.descend(list);
  try {
    context.scoped(() => context.unevaluated(() => readParameters(context, list, declare)));
  } finally {
    context.inPrototype = inPrototype;
  }
  context.ascend();
  return functionOf(result, parameters, context.tokens.at(list.last) === "...", true);
}

function deriveArray(context: Context, element: Type, size: Span): Type {
  if (isEmpty(size) || context.tokens.at(size.last) === "*") return arrayOf(element);
  const length = valueOf(context, context.parse(size));
  const elementsVary = element.kind === "array" && element.sizeIn !== undefined;
  if (length.kind === "integer" && !elementsVary) {
    const fits = length.value >= 0 && Number(length.value) * element.size <= 2 ** 63;
    if (!fits) throw new Unreadable("the array's size is negative or too large", size);
    return arrayOf(element, Number(length.value));
  }
  if (context.inPrototype) return arrayOf(element);
  if (!context.inFunction) {
    context.doubt("the array's size is not a constant, and is taken to be 1", size);
    return arrayOf(element, 1);
  }
  const bytes = context.builder.temporary(UNSIGNED_LONG, size);
  context.builder.assign(bytes, binary("*", convert(length, UNSIGNED_LONG), sizeOf(context, element, size)), size);
  return { ...arrayOf(element), sizeIn: bytes.index };
}
