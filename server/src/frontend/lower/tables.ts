/** A long list of plain numbers, such as an embedded file, becomes one block of bytes and not one assignment each. */
import type { Place, Span } from "../cfg";
import type { ArrayType } from "../types";
import { arrayOf, CHAR } from "../typing/basic";

const MAX_SEPARATE_NUMBERS = 4096;
const MAX_ELEMENT_SIZE = 4;
const PLAIN_NUMBER = /^(?:0x[\da-f]{1,8}|0|[1-9]\d{0,9})$/i;

export interface Table {
  /** In elements. */
  length: number;
  /** In bytes. */
  size: number;
  data: Place;
}

/** `items` are the tokens between the braces. Undefined unless they are such a list. */
export function tableOf(
  { element, length: room }: ArrayType,
  texts: readonly string[],
  items: Span,
): Table | undefined {
  const length = Math.ceil((items.last - items.first + 1) / 2);
  if (length <= MAX_SEPARATE_NUMBERS || length > (room ?? length)) return undefined;
  if (element.kind !== "integer" || element.boolean || element.size > MAX_ELEMENT_SIZE) return undefined;

  const size = length * element.size;
  const bytes = Buffer.alloc(size + 1);
  for (let index = 0, at = items.first; index < length; index++, at += 2) {
    if (!PLAIN_NUMBER.test(texts[at]) || (at < items.last && texts[at + 1] !== ",")) return undefined;
    bytes.writeUIntLE(Number(texts[at]) % 256 ** element.size, index * element.size, element.size);
  }
  const type = arrayOf(CHAR, bytes.length);
  return {
    length,
    size,
    data: { kind: "string", first: items.first, last: items.last, type, text: bytes.toString("latin1") },
  };
}
