/** Reads the attributes that change a layout, a linkage or the flow of control. The rest are skipped. */
import type { Span } from "../cfg";
import type { Context } from "../lower/context";
import { constantOf } from "../lower/expressions";
import { isEmpty, spanOf } from "../syntax/token-list";
import { DECORATION, isDecoration, keywordOf } from "../syntax/words";
import type { Type } from "../types";
import { integerOfSize, vectorOf } from "./basic";
import { readTypeName } from "./declarators";

export interface Attributes {
  packed?: boolean;
  aligned?: number;
  noreturn?: boolean;
  weak?: boolean;
  threadLocal?: boolean;
  runs?: "constructor" | "destructor";
  /** The token that names the function. */
  cleanup?: number;
  /** The function or variable that this one is another name for. */
  alias?: string;
  modeSize?: number;
  vectorSize?: number;
}

/** The keywords of MSVC, IAR and Keil that say nothing about threads, so that skipping them needs no note. */
const VENDOR_KEYWORDS = new Set(
  `cdecl stdcall fastcall vectorcall thiscall based sptr uptr packed weak noreturn no_init root ramfunc intrinsic task
  nested arm thumb interwork stackless near far huge flash eeprom absolute ro_placement irq fiq interrupt swi svc align
  pure softfp value_in_regs global_reg`
    .split(/\s+/)
    .map((word) => `__${word}`),
);
const BIGGEST_ALIGNMENT = 16;
const MODE_SIZES = new Map(Object.entries({ QI: 1, byte: 1, HI: 2, SI: 4, DI: 8, word: 8, pointer: 8, TI: 16 }));

function bare(name: string): string {
  return name.startsWith("__") && name.endsWith("__") ? name.slice(2, -2) : name;
}

/** Reads all attributes from `first` on, and gives the index after them. */
export function readAttributes(context: Context, first: number, into: Attributes): number {
  let at = first;
  for (let next = context.tokens.afterAttribute(at); next > at; next = context.tokens.afterAttribute(at)) {
    readAttribute(context, at, into);
    at = next;
  }
  return at;
}

export function readAttribute(context: Context, at: number, into: Attributes): void {
  const { tokens } = context;
  const keyword = keywordOf(tokens.at(at))?.name;
  if (isDecoration(tokens.at(at))) return readDecoration(context, at, into);
  if (keyword === "asm" || keyword === "__pragma") return;
  if (keyword === "__declspec") return readDeclspec(context, tokens.inside(at + 1), into);
  if (keyword === "_Alignas") return align(context, tokens.inside(at + 1), into);
  const list = keyword === undefined ? tokens.inside(at + 1, "[") : tokens.inside(at + 2);
  for (const item of tokens.split(list)) {
    const open = tokens.find("(", item.first, item.last);
    const operands = open <= item.last ? tokens.inside(open) : spanOf(open, open - 1);
    if (!isEmpty(item)) apply(context, bare(tokens.at(open - 1)), operands, into);
  }
}

/** Its name is all that tells what it does. */
function readDecoration(context: Context, at: number, into: Attributes): void {
  const name = context.tokens.texts[at].slice(DECORATION.length);
  if (/packed/i.test(name)) into.packed = true;
  else if (/no_?return/i.test(name)) into.noreturn = true;
  else if (/weak/i.test(name)) into.weak = true;
  else if (/thread_?local|(?:^|_)(?:tls|thread)$/i.test(name)) into.threadLocal = true;
  if (name !== "" && !VENDOR_KEYWORDS.has(name)) context.doubt(`'${name}' is not declared, and is skipped`, spanOf(at));
}

/** Microsoft's attributes are parted by spaces. */
function readDeclspec(context: Context, list: Span, into: Attributes): void {
  const { tokens } = context;
  for (let at = list.first; at <= list.last; at = tokens.after(at)) {
    const name = tokens.texts[at];
    if (name === "thread") into.threadLocal = true;
    else if (name === "noreturn") into.noreturn = true;
    else if (name === "selectany") into.weak = true;
    else if (name === "align") align(context, tokens.inside(at + 1), into);
  }
}

function apply(context: Context, name: string, operands: Span, into: Attributes): void {
  switch (name) {
    case "packed":
    case "noreturn":
    case "weak":
      into[name] = true;
      break;
    case "_Noreturn":
      into.noreturn = true;
      break;
    case "constructor":
    case "destructor":
      into.runs = name;
      break;
    case "aligned":
      align(context, operands, into);
      break;
    case "cleanup":
      into.cleanup = operands.first;
      break;
    case "alias":
      into.alias = context.tokens.at(operands.first).slice(1, -1);
      break;
    case "mode":
      into.modeSize = MODE_SIZES.get(bare(context.tokens.at(operands.first)));
      break;
    case "vector_size":
      into.vectorSize = Math.max(1, Number(constantOf(context, operands)));
  }
}

function align(context: Context, operand: Span, into: Attributes): void {
  let bytes = BIGGEST_ALIGNMENT;
  if (!isEmpty(operand)) {
    const isType = context.startsType(operand.first);
    bytes = isType ? context.complete(readTypeName(context, operand)).align : Number(constantOf(context, operand));
  }
  if (bytes > 0) into.aligned = Math.max(into.aligned ?? 1, bytes);
}

/** The type as `mode` and `vector_size` leave it. */
export function resized(type: Type, { modeSize, vectorSize }: Attributes): Type {
  if (vectorSize && (type.kind === "integer" || type.kind === "float")) return vectorOf(vectorSize);
  return modeSize && type.kind === "integer" ? integerOfSize(modeSize, type.signed) : type;
}
