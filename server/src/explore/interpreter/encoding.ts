/** How values lie in the bytes of memory, the least significant first. */
import type { Type } from "../../frontend/types";
import { VOID_POINTER } from "../../frontend/typing/basic";
import { isSigned, wrap } from "./arithmetic";
import { BLOCK_SPAN, blockIdOf, isAddress, offsetOf } from "./blocks";
import { DERIVED, Halt, UNKNOWN, Unknown, type Bytes, type Scalar, type Value } from "./values";

/** Besides 0 to 255, a byte may be never written, or part of an unknown value whose origin is in the low bits. */
export const UNSET = 0x100;
const UNKNOWN_BYTE = 0x8000;
export const ORIGINS = 0x8000;
/** A pointer of four bytes has no room for its block's number, so each byte keeps some of that in its spare bits. */
const SPARE = { shift: 9, bits: 6, mask: 0x3f };

export function fillUnknown(bytes: Bytes, offset: number, size: number, value = UNKNOWN): void {
  bytes.fill(UNKNOWN_BYTE | (value.test === undefined ? value.origin : DERIVED), offset, offset + size);
}

export function isUnknownByte(byte: number): boolean {
  return byte >= UNKNOWN_BYTE;
}

/** Whether the bytes are plain, or hold something unknown or never written. Bytes never written read as zero. */
export function flawOf(bytes: Bytes, offset: number, size: number): Unknown | "unset" | undefined {
  let flaw: "unset" | undefined;
  for (let index = offset; index < offset + size; index++) {
    if (!(bytes[index] & (UNSET | UNKNOWN_BYTE))) continue;
    if (isUnknownByte(bytes[index])) return new Unknown(bytes[index] - UNKNOWN_BYTE);
    flaw = "unset";
  }
  return flaw;
}

function wordAt(bytes: Bytes, offset: number, size: number): number {
  let word = 0;
  for (let index = size - 1; index >= 0; index--) word = (word << 8) | (bytes[offset + index] & 0xff);
  return word;
}

export function decodeInteger(bytes: Bytes, offset: number, size: number, signed: boolean): Scalar {
  if (size <= 4) return wrap(wordAt(bytes, offset, size), size * 8, signed);
  if (size === 8) {
    const high = wordAt(bytes, offset + 4, 4);
    const value = (signed ? high : high >>> 0) * 2 ** 32 + (wordAt(bytes, offset, 4) >>> 0);
    if (Number.isSafeInteger(value)) return value;
  }
  let value = 0n;
  for (let index = size - 1; index >= 0; index--) value = (value << 8n) | BigInt(bytes[offset + index] & 0xff);
  return wrap(value, size * 8, signed);
}

export function encodeInteger(bytes: Bytes, offset: number, size: number, value: Scalar): void {
  if (typeof value === "bigint" || size > 8) {
    let rest = BigInt(value);
    for (let index = 0; index < size; index++, rest >>= 8n) bytes[offset + index] = Number(rest & 0xffn);
    return;
  }
  const high = Math.floor(value / 2 ** 32);
  for (let index = 0; index < size; index++) bytes[offset + index] = ((index < 4 ? value : high) >> (index * 8)) & 0xff;
}

/** `long double` is computed and stored as a `double`. */
const floats = new DataView(new ArrayBuffer(16));

export function decode(bytes: Bytes, offset: number, type: Type): Scalar {
  if (isShortPointer(type)) return blockInSpareBits(bytes, offset) * BLOCK_SPAN + (wordAt(bytes, offset, 4) >>> 0);
  if (type.kind !== "float") return decodeInteger(bytes, offset, type.size, isSigned(type));
  for (let index = 0; index < Math.min(type.size, 8); index++) floats.setUint8(index, bytes[offset + index]);
  return type.size === 4 ? floats.getFloat32(0, true) : floats.getFloat64(0, true);
}

export function encode(bytes: Bytes, offset: number, type: Type, value: Value): void {
  if (value instanceof Unknown) return fillUnknown(bytes, offset, type.size, value);
  if (typeof value === "object") return bytes.set(value.subarray(0, type.size), offset);
  if (isShortPointer(type) && isAddress(value)) return encodeShortPointer(bytes, offset, Number(value));
  if (type.kind !== "float") return encodeInteger(bytes, offset, type.size, Number.isNaN(value) ? 0 : whole(value));
  if (type.complex) throw new Halt("unsupported", "it uses complex numbers");
  if (type.size === 4) floats.setFloat32(0, Number(value), true);
  else floats.setFloat64(0, Number(value), true);
  for (let index = 0; index < type.size; index++) bytes[offset + index] = floats.getUint8(index);
}

function isShortPointer({ kind, size }: Type): boolean {
  return kind === "pointer" && size === 4;
}

function encodeShortPointer(bytes: Bytes, offset: number, address: number): void {
  encodeInteger(bytes, offset, 4, offsetOf(address));
  for (let index = 0; index < 4; index++) {
    bytes[offset + index] |= ((blockIdOf(address) >> (index * SPARE.bits)) & SPARE.mask) << SPARE.shift;
  }
}

function blockInSpareBits(bytes: Bytes, offset: number): number {
  let id = 0;
  for (let index = 3; index >= 0; index--)
    id = (id << SPARE.bits) | ((bytes[offset + index] >> SPARE.shift) & SPARE.mask);
  return id;
}

/** A call through the wrong prototype can pass a float for an integer. */
function whole(value: Scalar): Scalar {
  return typeof value === "bigint" || Number.isInteger(value) ? value : 0;
}

export function isAggregate(type: Type): boolean {
  return type.kind === "record" || type.kind === "array";
}

export function integerType(size: number, signed = true): Type {
  return { kind: "integer", size, align: size, signed, name: "" };
}

export const WORD = integerType(8, false);
/** Holds an address in the room that any target has for one. */
export const SHORT_POINTER: Type = { ...VOID_POINTER, size: 4, align: 4 };
export const INT = integerType(4);
