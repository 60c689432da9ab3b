/** Reads `struct`, `union` and `enum` specifiers, with or without a body. */
import type { Span } from "../cfg";
import type { Context } from "../lower/context";
import { constantOf, valueOf } from "../lower/expressions";
import { integer } from "../lower/fold";
import { tagHead } from "../syntax/declared-names";
import { Unreadable, isEmpty, spanOf } from "../syntax/token-list";
import { digest } from "../syntax/top-level";
import { isName, isPragma, roleOf } from "../syntax/words";
import type { Type } from "../types";
import { type Attributes, readAttributes } from "./attributes";
import { INT, UNKNOWN, UNSIGNED, arrayOf, integerOfSize, recordType } from "./basic";
import { readDeclarator, readTypeName } from "./declarators";
import { type Arrangement, type Member, arrange } from "./layout";
import { readSpecifiers } from "./specifiers";

export function readTag(context: Context, keyword: number, inTypedef: boolean): { type: Type; end: number } {
  const { tokens } = context;
  const kind = tokens.texts[keyword];
  const { tag, end: open } = tagHead(tokens, keyword);
  const key = tag === undefined ? undefined : `${kind} ${tokens.texts[tag]}`;
  if (tokens.at(open) !== "{") {
    if (key === undefined) throw tokens.expected("a name or '{'", open);
    return { type: kind === "enum" ? enumNamed(context, key) : recordNamed(context, key), end: open };
  }

  const body = tokens.inside(open, "{");
  const attributes: Attributes = {};
  readAttributes(context, keyword + 1, attributes);
  const end = readAttributes(context, body.last + 2, attributes);
  if (kind === "enum") {
    const colon = tokens.find(":", keyword, open - 1);
    const fixed = colon < open ? readTypeName(context, spanOf(colon + 1, open - 1)) : undefined;
    const type = readEnumerators(context, body, fixed, attributes);
    if (key) context.define(key, { kind: "type", type });
    return { type, end };
  }

  const namedByTypedef = inTypedef && isName(tokens.at(end)) && tokens.at(end + 1) !== "[";
  const wanted = key ?? (namedByTypedef ? tokens.texts[end] : undefined);
  let name = wanted && (context.inFunction ? localName(context, wanted) : wanted);
  if (key && name) context.define(key, { kind: "type", type: recordType(name) });
  const union = kind === "union";
  const arrangement = arrange(readMembers(context, body), { ...attributes, union, pack: context.pack });
  if (name && context.layouts.has(name)) throw new Unreadable(`'${wanted}' is defined twice`, spanOf(keyword, open));
  name ??= nameFromMembers(kind, arrangement);

  const { size, align } = arrangement;
  const record = name;
  const fields = arrangement.fields.map((field) => ({ record, ...field }));
  context.layouts.set(name, { layout: { name, union, size, fields }, align });
  const type = recordType(name, size, align);
  if (key) context.define(key, { kind: "type", type });
  return { type, end };
}

function enumNamed(context: Context, key: string): Type {
  const entity = context.lookup(key);
  return entity?.kind === "type" ? entity.type : UNSIGNED;
}

/** The file's definition is not read until the record is used by value: most are only pointed to. */
function recordNamed(context: Context, key: string): Type {
  const entity = context.lookupHere(key);
  if (entity?.kind === "type") return entity.type;
  const isLocal = context.inFunction && isDefinedHere(context, key) && !context.lookupInFile(key);
  return recordType(isLocal ? localName(context, key) : key);
}

function isDefinedHere({ tokens }: Context, key: string): boolean {
  const tag = key.slice(key.indexOf(" ") + 1);
  return tokens.wordsBeforeBraces.has(tag);
}

function localName(context: Context, name: string): string {
  let unique = `${name}@${context.owner}`;
  for (let count = 2; context.layouts.has(unique); count++) unique = `${name}@${context.owner}#${count}`;
  return unique;
}

function nameFromMembers(kind: string, arrangement: Arrangement): string {
  const names = arrangement.fields.slice(0, 3).map(({ name }) => name);
  return `${kind} {${names.join(", ")}}@${digest(JSON.stringify(arrangement)).slice(0, 8)}`;
}

/** A member that cannot be read is left out, so that only the code that uses it is lost. */
function readMembers(context: Context, body: Span): Member[] {
  const members: Member[] = [];
  for (const span of context.tokens.split(body, ";")) {
    while (isPragma(context.tokens.at(span.first))) span.first++;
    if (isEmpty(span) || roleOf(context.tokens.at(span.first)) === "assertion") continue;
    context.tolerating("a member is left out", () => readMemberDeclaration(context, span, members));
  }
  return members;
}

function readMemberDeclaration(context: Context, declaration: Span, members: Member[]): void {
  const { tokens } = context;
  const specifiers = readSpecifiers(context, declaration, true);
  if (specifiers.end > declaration.last) {
    // A record named by its tag or a typedef is a member only under `-fms-extensions`, but has no other use here.
    const type = context.complete(specifiers.type);
    const { packed, aligned } = specifiers.attributes;
    if (type.kind === "record" && context.layoutOf(type)) members.push({ name: "", type, packed, aligned });
    return;
  }
  for (let first = specifiers.end; first <= declaration.last;) {
    const last = tokens.find(",", first, declaration.last) - 1;
    const declarator = readDeclarator(context, specifiers, spanOf(first, last), "declaration");
    const { name, type, end } = declarator;
    const attributes = { ...declarator.attributes };
    const width = tokens.at(end) === ":" ? readWidth(context, spanOf(end + 1, last), attributes) : undefined;
    if (name === "" && width === undefined) throw tokens.expected("a name", end);
    const { packed, aligned } = attributes;
    members.push({ name, type: memberType(context, type, spanOf(first, last)), width, packed, aligned });
    if (width === undefined && end <= last) {
      context.doubt("a ';' is missing after this member", spanOf(end - 1));
      context.descend(declaration);
      if (context.startsType(end)) readMemberDeclaration(context, spanOf(end, declaration.last), members);
      return context.ascend();
    }
    first = last + 2;
  }
}

/** A record that is not defined yet cannot be a member, which also keeps records from containing themselves. */
function memberType(context: Context, type: Type, span: Span): Type {
  if (type.kind === "array")
    return type.size > 0 ? type : { ...type, ...arrayOf(memberType(context, type.element, span), type.length) };
  const complete = context.complete(type);
  if (complete.kind !== "record" || complete.size > 0 || context.layoutOf(complete)) return complete;
  context.doubtUndefined(complete, span);
  return { ...UNKNOWN, aliases: type.aliases ?? [complete.name] };
}

function readWidth(context: Context, span: Span, attributes: Attributes): number {
  let end = span.first;
  while (end <= span.last && context.tokens.afterAttribute(end) === end) end = context.tokens.after(end);
  readAttributes(context, end, attributes);
  const given = spanOf(span.first, end - 1);
  const width = context.hasUndeclaredName(given) ? 1 : Number(constantOf(context, given));
  if (width < 0 || width > 128) throw new Unreadable("the bit-field's width is out of range", span);
  return width;
}

function readEnumerators(context: Context, body: Span, fixed: Type | undefined, attributes: Attributes): Type {
  const { tokens } = context;
  let [next, lowest, highest] = [0n, 0n, 0n];
  for (const span of tokens.split(body)) {
    if (isEmpty(span)) continue;
    if (!isName(tokens.texts[span.first])) throw tokens.expected("a name", span.first);
    const equals = tokens.afterAttributes(span.first + 1);
    if (equals <= span.last) {
      if (tokens.at(equals) !== "=") throw tokens.expected("','", equals);
      const given = context.unevaluated(() => valueOf(context, context.parse(spanOf(equals + 1, span.last))));
      if (given.kind === "integer") next = BigInt(given.value);
      else context.doubt(`the value of '${tokens.texts[span.first]}' is not a constant`, span);
    }
    const type = fixed ?? (BigInt.asIntN(32, next) === next ? INT : typeOfRange(next, next, 4));
    context.define(tokens.texts[span.first], { kind: "constant", value: integer(next, type) });
    if (next < lowest) lowest = next;
    if (next > highest) highest = next;
    next++;
  }
  return fixed ?? typeOfRange(lowest, highest, attributes.modeSize ?? (attributes.packed ? 1 : 4));
}

function typeOfRange(lowest: bigint, highest: bigint, smallest: number): Type {
  const signed = lowest < 0n;
  const fits = (bits: number, value: bigint): boolean =>
    value === (signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value));
  let size = smallest;
  while (size < 8 && !(fits(size * 8, lowest) && fits(size * 8, highest))) size *= 2;
  return integerOfSize(size, signed);
}
