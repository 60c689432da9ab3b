/** Reads a whole top-level declaration: first for the names that it declares, later for the code that it defines. */
import type { Cfg, Span, SymbolId } from "../cfg";
import { Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import type { Type } from "../types";
import type { Attributes } from "../typing/attributes";
import { INT, LONG, decayed, unqualified } from "../typing/basic";
import * as declarators from "../typing/declarators";
import { readSpecifiers } from "../typing/specifiers";
import type { Context } from "./context";
import { integer } from "./fold";
import { constexprValue, objectType } from "./locals";
import { lowerBlock } from "./statements";

/** What one declaration says about a function or a variable. */
export interface DeclaredObject {
  name: string;
  /** The token of its name. */
  at: number;
  type: Type;
  storage: string[];
  attributes: Attributes;
  initializer?: Span;
}

/** Defines the declaration's types and constants in the context, and adds its other names to `objects`. */
export function readHead(context: Context, isFunction: boolean, objects: DeclaredObject[]): void {
  const { tokens } = context;
  const span = spanOf(0, tokens.texts.length - (tokens.texts.at(-1) === ";" ? 2 : 1));
  const specifiers = readSpecifiers(context, span);
  const { storage } = specifiers;
  const list: Iterable<declarators.InitDeclarator> = isFunction
    ? [declarators.readDeclarator(context, specifiers, spanOf(specifiers.end, span.last), "declaration")]
    : declarators.readInitDeclarators(context, specifiers, span.last);
  for (const declarator of list) {
    const { name, at, attributes, initializer } = declarator;
    if (isFunction && declarator.type.kind !== "function") throw tokens.expected("parameters", declarator.end);
    const constant = constexprValue(context, specifiers, declarator);
    if (storage.includes("typedef")) context.define(name, { kind: "type", type: declarators.aliasOf(declarator) });
    else if (constant) context.define(name, { kind: "constant", value: constant });
    else
      objects.push({ name, at, type: objectType(context, specifiers, declarator), storage, attributes, initializer });
  }
}

/** `body` is the opening brace. */
export function lowerFunction(context: Context, symbol: SymbolId, body: number, runs: Cfg["runs"]): Cfg {
  const { tokens, builder } = context;
  context.owner = symbol;
  const specifiers = readSpecifiers(context, spanOf(0, body - 1));
  const declarator = declarators.readDeclarator(context, specifiers, spanOf(specifiers.end, body - 1), "declaration");
  const { name, at, type, parameters: list } = declarator;
  if (type.kind !== "function" || !list)
    throw new Unreadable("expected a function's parameters before '{'", spanOf(body));
  context.inFunction = true;
  context.resultType = unqualified(context.complete(type.result));

  const declarations = spanOf(declarator.end, body - 1);
  if (type.prototyped && !isEmpty(declarations)) throw tokens.expected("'{'", declarations.first);
  const parameterCount = type.prototyped
    ? declareParameters(context, list, type.parameters.length)
    : declareOldParameters(context, list, declarations);
  const block = context.outline(body);
  lowerBlock(context, block);
  const end = spanOf(block.last);
  const returnsZero = symbol === "main" && context.resultType.kind === "integer";
  builder.end(
    returnsZero ? { kind: "return", ...end, value: integer(0, context.resultType) } : { kind: "return", ...end },
  );
  context.jumps.finish();

  const { locals } = builder;
  const { resultType } = context;
  const blocks = builder.finish();
  const cfg: Cfg = {
    symbol,
    name,
    first: at,
    last: at,
    locals,
    parameterCount,
    variadic: type.variadic,
    resultType,
    blocks,
  };
  if (runs) cfg.runs = runs;
  if (context.file.sizes.long < LONG.size) cfg.narrow = true;
  if (context.repairs.halfReadCalls.size > 0) cfg.halfReadCalls = [...context.repairs.halfReadCalls];
  return cfg;
}

/** The size of an array parameter may need temporaries, so the parameters' slots are set aside first. */
function declareParameters(context: Context, list: Span, count: number): number {
  for (let index = 0; index < count; index++) context.builder.temporary(INT, list);
  let index = 0;
  declarators.readParameters(context, list, ({ name, at, type }) => setParameter(context, index++, name, type, at));
  return count;
}

function declareOldParameters(context: Context, list: Span, declarations: Span): number {
  const { tokens } = context;
  const names = tokens.split(list).map(({ first }, index) => {
    context.builder.temporary(INT, list);
    setParameter(context, index, tokens.texts[first], INT, first);
    return tokens.texts[first];
  });
  for (const span of tokens.split(declarations, ";")) {
    if (isEmpty(span)) continue;
    const specifiers = readSpecifiers(context, span);
    for (const { name, at, type } of declarators.readInitDeclarators(context, specifiers, span.last)) {
      if (!names.includes(name)) throw new Unreadable(`'${name}' is not a parameter`, spanOf(at));
      setParameter(context, names.indexOf(name), name, decayed(type), at);
    }
  }
  return names.length;
}

function setParameter(context: Context, index: number, name: string, declared: Type, at: number): void {
  const type = context.complete(declared);
  context.builder.locals[index] = { name, type, first: at, last: at };
  if (name !== "") context.define(name, { kind: "local", type, index });
}
