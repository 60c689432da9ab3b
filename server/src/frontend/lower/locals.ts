/** Declarations inside a function, and variables with static storage wherever they stand. */
import type { Expression, Instruction, Place, Span } from "../cfg";
import type { Variable } from "../program";
import { Unreadable, spanOf } from "../syntax/token-list";
import type { Type } from "../types";
import { UNKNOWN, decayed, isScalar, qualified, unqualified } from "../typing/basic";
import { type InitDeclarator, aliasOf, readInitDeclarators } from "../typing/declarators";
import { type Specifiers, readSpecifiers } from "../typing/specifiers";
import { lowerName } from "./atoms";
import { emitCall } from "./calls";
import type { Context } from "./context";
import { typeOf, valueOf } from "./expressions";
import { address, convert } from "./fold";
import { initialize, initializeWith, sizedBy } from "./initializers";
import { sizeOf } from "./operators";
import { toValue, variesInSize } from "./places";
import { salvageValue } from "./salvage";
import { fillUnknownTable } from "./unknown-tables";

/** `span` leaves out the `;`. */
export function lowerDeclaration(context: Context, span: Span): void {
  const specifiers = readSpecifiers(context, span);
  for (const declarator of readInitDeclarators(context, specifiers, span.last)) {
    const { name, at, type } = declarator;
    // `char *` before `done = 1;` on the next line is valid, but is not meant to hide `done`.
    const isSuspect = context.tokens.at(at - 1) !== "," && context.repairs.margins.startsAnew(at, span.first);
    if (isSuspect && (type.kind === "function" || context.lookup(name))) throw context.tokens.expected("a name", at);
    declare(context, specifiers, declarator);
  }
}

/** Declares the names of a broken declaration as far as they can be read, so that later statements can use them. */
export function salvageDeclaration(context: Context, span: Span): void {
  const specifiers = context.ifReadable(() => readSpecifiers(context, span));
  if (!specifiers) return;
  const declarators = readInitDeclarators(context, specifiers, span.last);
  const readNext = (): InitDeclarator | undefined => context.ifReadable(() => declarators.next().value);
  for (let next = readNext(); next; next = readNext()) {
    const declarator = next;
    if (!context.attempt(() => declare(context, specifiers, declarator))) continue;
    const { name, at, initializer } = declarator;
    const bare = { ...declarator, initializer: undefined };
    if (context.attempt(() => declare(context, specifiers, bare)) || !initializer) continue;
    const local = context.lookup(name);
    if (local?.kind !== "local") continue;
    const { type, index } = local;
    const value = salvageValue(context, initializer, isScalar(type) ? type : UNKNOWN);
    if (isScalar(type))
      initializeWith(context, { kind: "local", ...spanOf(at), type, index }, value, spanOf(at, initializer.last));
  }
}

function declare(context: Context, specifiers: Specifiers, declarator: InitDeclarator): void {
  const { storage } = specifiers;
  const { name, initializer } = declarator;
  const constant = constexprValue(context, specifiers, declarator);
  if (storage.includes("typedef")) {
    context.define(name, { kind: "type", type: aliasOf(declarator) });
  } else if (constant) {
    context.define(name, { kind: "constant", value: constant });
  } else if (storage.includes("extern") || declarator.type.kind === "function") {
    declareExternal(context, declarator, storage.includes("_Thread_local"));
  } else if (storage.includes("static")) {
    const type = objectType(context, specifiers, declarator);
    defineStatic(context, name, type, spanOf(declarator.at), storage.includes("_Thread_local"), initializer);
  } else {
    defineAutomatic(context, specifiers, declarator);
  }
}

/** A variable's type once its initialiser has had its say. */
export function objectType(context: Context, specifiers: Specifiers, { type, initializer }: InitDeclarator): Type {
  if (!specifiers.inferred || !initializer) return sizedBy(context, context.complete(type), initializer);
  return qualified(unqualified(decayed(typeOf(context, context.parse(initializer)))), type);
}

export function constexprValue(
  context: Context,
  specifiers: Specifiers,
  declarator: InitDeclarator,
): Expression | undefined {
  const { initializer, type } = declarator;
  if (!specifiers.storage.includes("constexpr") || !initializer || type.kind !== "integer") return undefined;
  if (context.tokens.at(initializer.first) === "{") return undefined;
  const value = context.unevaluated(() => valueOf(context, context.parse(initializer)));
  if (value.kind !== "integer") return undefined;
  return specifiers.inferred ? value : convert(value, type);
}

function declareExternal(context: Context, { name, at, type, attributes }: InitDeclarator, threadLocal: boolean): void {
  const outer = context.lookupInFile(name);
  if (outer?.kind === "object") return context.define(name, outer);
  context.define(name, { kind: "object", type, symbol: name, noreturn: attributes.noreturn });
  if (type.kind === "function" || context.statics.some(({ symbol }) => symbol === name)) return;
  const complete = context.complete(type);
  context.statics.push({
    symbol: name,
    name,
    first: at,
    last: at,
    type: complete,
    threadLocal,
    defined: false,
    initializer: [],
  });
}

/** A static local, or a compound literal in a static initialiser. */
export function defineStatic(
  context: Context,
  name: string,
  type: Type,
  { first, last }: Span,
  threadLocal: boolean,
  initializer: Span | undefined,
): Variable {
  const symbol = context.innerSymbol(name);
  const variable: Variable = { symbol, name, first, last, type, threadLocal, defined: true, initializer: [] };
  context.statics.push(variable);
  if (name !== "") context.define(name, { kind: "object", type, symbol });
  if (initializer) initializeStatic(context, variable, initializer);
  return variable;
}

export function initializeStatic(context: Context, variable: Variable, initializer: Span): void {
  const { first, last, type, symbol } = variable;
  const target: Place = { kind: "global", first, last, type, symbol };
  const { inStaticInitializer } = context;
  context.inStaticInitializer = true;
  let instructions: Instruction[] | undefined;
  try {
    instructions = context.builder.aside(() => initialize(context, target, initializer));
  } finally {
    context.inStaticInitializer = inStaticInitializer;
  }
  if (!instructions?.every((step) => step.kind === "assign")) {
    throw new Unreadable("the initialiser is not a constant", initializer);
  }
  variable.initializer = instructions;
  if (instructions.length === 0) return fillUnknownTable(context, variable, initializer);
  if (type.kind !== "record") return;
  // Items for a flexible array member make the variable larger than its type.
  const size = instructions.reduce((end, { target }) => Math.max(end, endOf(target)), type.size);
  if (size > type.size) variable.type = { ...type, size };
}

function endOf(place: Place): number {
  let end = place.kind === "field" && place.field.bits ? 1 : place.type.size;
  for (let part = place; part.kind === "field" || part.kind === "element"; part = part.base) {
    if (part.kind === "field") end += part.field.offset;
    else if (part.index.kind === "integer") end += Number(part.index.value) * part.type.size;
  }
  return end;
}

function defineAutomatic(context: Context, specifiers: Specifiers, declarator: InitDeclarator): void {
  const { builder } = context;
  const { name, at, initializer, attributes } = declarator;
  const span = spanOf(at);
  // An inferred variable is not yet in scope in its own initialiser.
  const inferred = specifiers.inferred && initializer ? valueOf(context, context.parse(initializer)) : undefined;
  const type = inferred ? qualified(inferred.type, declarator.type) : objectType(context, specifiers, declarator);
  if (type.kind === "void") throw new Unreadable(`'${name}' cannot have the type void`, span);
  const place = builder.declare(name, type, span);
  context.define(name, { kind: "local", type, index: place.index });
  if (variesInSize(type))
    builder.emit({ kind: "reserve", ...span, local: place.index, bytes: sizeOf(context, type, span) });
  if (initializer && inferred) initializeWith(context, place, inferred, initializer);
  else if (initializer) initialize(context, place, initializer);

  if (attributes.cleanup === undefined) return;
  const callee = toValue(lowerName(context, context.tokens.at(attributes.cleanup), spanOf(attributes.cleanup)));
  const emit = (exit: Span): void => void emitCall(context, callee, [address(place)], false, exit);
  context.jumps.cleanups = { emit, outer: context.jumps.cleanups };
}
