/** Reads the specifiers that open a declaration. They may come in any order, so this is a loop and not a grammar. */
import type { Span } from "../cfg";
import type { Context } from "../lower/context";
import { constantOf, typeOf } from "../lower/expressions";
import { isStrayWord, precedesDeclarator } from "../syntax/declared-names";
import { spanOf } from "../syntax/token-list";
import { NEW_STORAGE_WORDS, isName, isWord, keywordOf } from "../syntax/words";
import type { Type } from "../types";
import { type Attributes, readAttributes } from "./attributes";
import * as types from "./basic";
import { readTypeName } from "./declarators";
import { sized } from "./sized";
import { readTag } from "./tags";

export interface Specifiers {
  type: Type;
  /** `typedef`, `static`, `_Thread_local` and so on, in their usual spelling. */
  storage: string[];
  attributes: Attributes;
  /** The type is to be taken from the initialiser. */
  inferred: boolean;
  /** The index after the specifiers. */
  end: number;
}

const FLOAT_SIZES: Record<string, number> = {
  float: 4,
  double: 8,
  _Float16: 2,
  _Float32: 4,
  _Float64: 8,
  _Float128: 16,
};

export function addQualifier(qualifiers: types.Qualifiers, name: string | undefined): void {
  if (name === "const") qualifiers.constant = true;
  else if (name === "volatile") qualifiers.volatile = true;
  else if (name === "_Atomic") qualifiers.atomic = true;
}

/** With `needsType`, as in a cast or a parameter, a name that is not declared is taken for a type's. */
export function readSpecifiers(context: Context, span: Span, needsType = false): Specifiers {
  const { tokens } = context;
  const storage: string[] = [];
  const attributes: Attributes = {};
  const qualifiers: types.Qualifiers = {};
  const basics: string[] = [];
  let named: Type | undefined;

  context.descend(span);
  let at = readAttributes(context, span.first, attributes);
  for (; at <= span.last; at = readAttributes(context, at, attributes)) {
    const text = tokens.texts[at];
    const keyword = keywordOf(text);
    if (keyword?.role === "tag") {
      ({ type: named, end: at } = readTag(context, at, storage.includes("typedef")));
      continue;
    }
    if (keyword?.role === "typeof" || (text === "_Atomic" && tokens.at(at + 1) === "(")) {
      named = readTypeOperator(context, keyword?.name, tokens.inside(at + 1));
      at = tokens.after(at + 1);
      continue;
    }
    const hasType = named !== undefined || basics.length > 0;
    if (keyword?.role === "storage") {
      storage.push(keyword.name);
    } else if (keyword?.role === "qualifier") {
      addQualifier(qualifiers, keyword.name);
    } else if (keyword?.role === "basic") {
      basics.push(keyword.name);
    } else if (!isName(text)) {
      break;
    } else if (NEW_STORAGE_WORDS.has(text) && isWord(tokens.at(at + 1))) {
      storage.push(text === "thread_local" ? "_Thread_local" : text);
    } else if (isSkippedWord(context, at, hasType)) {
      context.doubt(`'${text}' is not declared, and is skipped`, spanOf(at));
    } else if (named && types.isUnknown(named) && isTypeBeforeDeclarator(context, at)) {
      // In `API T f()`, the macro from a missing header was taken for the type.
      named = readTypedefName(context, at, true);
    } else {
      if (hasType) break;
      named = readTypedefName(context, at, needsType);
      if (!named) break;
      if (needsType && types.isUnknown(named)) at = endOfTypeMacro(context, at, span.last);
    }
    at++;
  }
  context.ascend();

  if (storage.includes("_Noreturn")) attributes.noreturn = true;
  if (attributes.threadLocal) storage.push("_Thread_local");
  if (storage.includes("constexpr")) qualifiers.constant = true;
  const inferred = basics.includes("__auto_type") || (!named && basics.length === 0 && storage.includes("auto"));
  return {
    type: types.qualified(named ?? sized(basicType(basics), context.file.sizes), qualifiers),
    storage,
    attributes,
    inferred,
    end: at,
  };
}

/** In a function, `int n` before a call on the next line is a declaration that lacks its `;`. */
function isSkippedWord(context: Context, at: number, hasType: boolean): boolean {
  if (!isStrayWord(context.tokens, at, hasType) || context.lookup(context.tokens.texts[at])) return false;
  return !(context.inFunction && context.repairs.margins.startsLine(at + 1));
}

/** The last token of `STACK_OF(item)` in `STACK_OF(item) *items`, or else the name itself. */
function endOfTypeMacro({ tokens }: Context, name: number, last: number): number {
  const next = tokens.after(name + 1);
  const precedesMore = next <= last && (tokens.at(next) === "*" || isName(tokens.at(next)));
  return tokens.at(name + 1) === "(" && precedesMore ? next - 1 : name;
}

function isTypeBeforeDeclarator(context: Context, at: number): boolean {
  return precedesDeclarator(context.tokens, at) && context.lookup(context.tokens.texts[at])?.kind === "type";
}

function readTypedefName(context: Context, at: number, needsType: boolean): Type | undefined {
  const name = context.tokens.texts[at];
  const isType = needsType || precedesDeclarator(context.tokens, at);
  // At the top level, this may be the very name that is being declared, with an implicit `int`.
  const entity = isType || context.inFunction || context.tokens.at(at + 1) === "(" ? context.lookup(name) : undefined;
  if (entity?.kind === "type") return entity.type;
  if (!isType || entity) return undefined;
  context.doubt(`the type '${name}' is not declared, so its members are not checked`, spanOf(at));
  return { ...types.UNKNOWN, aliases: [name] };
}

function readTypeOperator(context: Context, operator: string | undefined, operand: Span): Type {
  if (operator === "_BitInt") return types.integerOfSize(Number(constantOf(context, operand)) / 8, true);
  if (operator === "_Atomic") return types.qualified(readTypeName(context, operand), { atomic: true });
  const isType = context.startsType(operand.first);
  const type = isType ? readTypeName(context, operand) : typeOf(context, context.parse(operand));
  return operator === "typeof" ? type : types.unqualified(type);
}

function basicType(words: string[]): Type {
  const has = (word: string): boolean => words.includes(word);
  if (has("void")) return types.VOID;
  if (has("_Bool")) return types.BOOL;
  const float = words.find((word) => word in FLOAT_SIZES);
  if (float || has("_Complex")) {
    const part = has("long") ? types.LONG_DOUBLE : types.floatType(FLOAT_SIZES[float ?? "double"]);
    return has("_Complex") ? types.complexOf(part) : part;
  }
  const signed = !has("unsigned");
  if (has("char")) return signed && !has("signed") ? types.CHAR : types.integerOfSize(1, signed);
  if (has("short")) return types.integerOfSize(2, signed);
  if (has("__int128")) return types.integerOfSize(16, signed);
  const isLongLong = has("__int64") || words.indexOf("long") !== words.lastIndexOf("long");
  if (isLongLong) return signed ? types.LONG_LONG : types.UNSIGNED_LONG_LONG;
  return types.integerOfSize(has("long") ? 8 : 4, signed);
}
