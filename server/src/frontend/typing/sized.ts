/**
 * Gives the basic types and pointers the sizes of the target. All that is declared passes through here. The values in
 * between keep the sizes of x86-64, and are converted when they are stored.
 */
import type { Sizes } from "../target";
import type { Type } from "../types";
import { CHAR, LONG, LONG_DOUBLE, UNSIGNED_LONG } from "./basic";

export function sized<Kind extends Type>(type: Kind, sizes: Sizes): Kind {
  if (type === CHAR) return sizes.unsignedChar ? { ...type, signed: false } : type;
  const size = sizeFor(type, sizes);
  const align = Math.min(type.align, size, sizes.alignment);
  return size === type.size && align === type.align ? type : { ...type, size, align };
}

function sizeFor(type: Type, sizes: Sizes): number {
  if (type.kind === "pointer") return sizes.pointer;
  if (type === LONG || type === UNSIGNED_LONG) return sizes.long;
  return type === LONG_DOUBLE ? sizes.longDouble : type.size;
}
