/** The values and types of numbers, characters and strings. */
import { Buffer } from "node:buffer";
import type { Expression } from "../cfg";
import { integer, wrap } from "../lower/fold";
import { type Sizes, sizesOf } from "../target";
import type { FloatType, IntegerType } from "../types";
import * as types from "../typing/basic";
import { sized } from "../typing/sized";
import { isString } from "./words";

const INTEGER = /^(0x[\da-f]+|0b[01]+|0o?[0-7]+|0|[1-9]\d*)(u?(?:ll?|wb|z)?|(?:ll?|wb|z)u)$/;
const FLOAT_SUFFIX = "([ij]?)(|[flqw]|f(?:16|32|64|128)x?|d[fdl]?)([ij]?)$";
const DECIMAL_FLOAT = new RegExp(`^((?:\\d+\\.?\\d*|\\.\\d+)(?:e[+-]?\\d+)?)${FLOAT_SUFFIX}`);
const HEX_FLOAT = new RegExp(`^0x([\\da-f]*)\\.?([\\da-f]*)p([+-]?\\d+)${FLOAT_SUFFIX}`);
const ESCAPES: Record<string, number> = { a: 7, b: 8, e: 27, E: 27, f: 12, n: 10, r: 13, t: 9, v: 11 };
const PIECE = /\\(?:([0-7]{1,3})|x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|(.))|(.)/gsu;
const WIDE_ELEMENTS: Record<string, IntegerType> = { L: types.INT, u: types.UNSIGNED_SHORT, U: types.UNSIGNED };

/** Undefined if it is malformed. */
export function numberLiteral(spelling: string, sizes = sizesOf()): Expression | undefined {
  if (/^(?:0|[1-9]\d{0,8})$/.test(spelling)) return integer(Number(spelling), types.INT);
  const text = withStandardSuffix(spelling.toLowerCase().replaceAll("'", ""));
  const whole = INTEGER.exec(text);
  if (whole) return integerLiteral(whole[1], whole[2], sizes);
  const decimal = DECIMAL_FLOAT.exec(text);
  if (decimal && /[.eij]/.test(text)) return floatLiteral(Number(decimal[1]), decimal.slice(2));
  const hex = HEX_FLOAT.exec(text);
  if (!hex) return undefined;
  const mantissa = Number(BigInt(`0x0${hex[1]}${hex[2]}`)) / 16 ** hex[2].length;
  return floatLiteral(mantissa * 2 ** Number(hex[3]), hex.slice(4));
}

/** Microsoft's compiler gives the width in bits, as in `1ui64`. */
function withStandardSuffix(text: string): string {
  return text.replace(/i(8|16|32|64)$/, (_, bits: string) => (bits === "64" ? "ll" : ""));
}

function integerLiteral(digits: string, suffix: string, sizes: Sizes): Expression {
  const value = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  const longs = suffix.includes("ll") ? 2 : Number(/[lz]/.test(suffix));
  const { INT, UNSIGNED, LONG, UNSIGNED_LONG, LONG_LONG, UNSIGNED_LONG_LONG } = types;
  const type = [INT, UNSIGNED, LONG, UNSIGNED_LONG, LONG_LONG, UNSIGNED_LONG_LONG]
    .slice(2 * longs)
    .map((candidate) => sized(candidate, sizes))
    .filter(({ signed }) => (suffix.includes("u") ? !signed : signed || digits.startsWith("0")))
    .find((candidate) => BigInt(wrap(value, candidate)) === value);
  return integer(value, type ?? (sizes.long === 8 ? UNSIGNED_LONG : UNSIGNED_LONG_LONG));
}

function floatLiteral(value: number, [before, suffix, after]: string[]): Expression {
  let type: FloatType = types.DOUBLE;
  if (/^(f|f16|f32|df)$/.test(suffix)) type = types.FLOAT;
  else if (/^([lqw]|f64x|f128|dl)$/.test(suffix)) type = types.LONG_DOUBLE;
  if (before || after) return { kind: "unknown", type: types.complexOf(type), reason: "an imaginary number" };
  return { kind: "float", type, value: type.size === 4 ? Math.fround(value) : value };
}

export function characterLiteral(text: string): Expression & { kind: "integer"; type: IntegerType } {
  const quote = text.indexOf("'");
  const prefix = text.slice(0, quote);
  const type: IntegerType | undefined = prefix === "u8" ? types.UNSIGNED_CHAR : WIDE_ELEMENTS[prefix];
  const units = codeUnits(text.slice(quote + 1, -1), type?.size ?? 1);
  if (type) return { kind: "integer", type, value: wrap(units.at(-1) ?? 0, type) };
  const packed = units.reduce((value, unit) => (value << 8) | (unit & 255), 0);
  return { kind: "integer", type: types.INT, value: units.length === 1 ? wrap(packed, types.CHAR) : packed };
}

export interface StringLiteral {
  element: IntegerType;
  /** The terminating zero included. */
  units: number[];
}

/** Joins adjacent literals. */
export function stringLiteral(texts: string[]): StringLiteral {
  const pieces = texts.filter(isString);
  const wide = pieces.find((text) => /^[LuU]"/.test(text));
  const element = wide ? WIDE_ELEMENTS[wide[0]] : types.CHAR;
  let units: number[] = [];
  for (const text of pieces) units = units.concat(codeUnits(text.slice(text.indexOf('"') + 1, -1), element.size));
  units.push(0);
  return { element, units };
}

/** One character per byte, the least significant first. */
export function bytesOf({ element, units }: StringLiteral): string {
  if (element.size === 1) return Buffer.from(units).toString("latin1");
  const bytes = Buffer.alloc(units.length * element.size);
  units.forEach((unit, index) => bytes.writeUIntLE(unit, index * element.size, element.size));
  return bytes.toString("latin1");
}

function codeUnits(body: string, size: number): number[] {
  const units: number[] = [];
  if (!/[^ -[\]-~]/.test(body)) {
    for (let at = 0; at < body.length; at++) units.push(body.charCodeAt(at));
    return units;
  }
  for (const [, octal, hex, short, long, escaped, plain] of body.matchAll(PIECE)) {
    if (octal || hex) {
      units.push((octal ? parseInt(octal, 8) : parseInt(hex.slice(-8), 16)) % 256 ** size);
      continue;
    }
    const named = short ?? long;
    const point = named ? parseInt(named, 16) : (ESCAPES[escaped] ?? (escaped ?? plain).codePointAt(0));
    const character = String.fromCodePoint(Math.min(point, 0x10ffff));
    if (size === 4 || point < 128) units.push(point);
    else if (size === 2) units.push(...character.split("").map((half) => half.charCodeAt(0)));
    else units.push(...Buffer.from(character));
  }
  return units;
}
