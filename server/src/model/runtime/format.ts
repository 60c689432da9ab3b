/** The conversions of printf. */
import type { ArgumentList, Call, Scalar } from "./call";

const CONVERSION = /%([-+ #0']*)(\*|\d+)?(?:\.(\*|\d*))?(hh|h|ll|l|q|j|z|t|L)?([a-zA-Z%])/g;
const SIZES: Record<string, number> = { hh: 1, h: 2, "": 4 };
const RADIXES: Record<string, number> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16, b: 2 };
const WIDEST_FIELD = 1 << 16;

/** The size of the integer that a length modifier names. */
export function sizeOfModifier(modifier: string): number {
  return SIZES[modifier] ?? 8;
}

/** A converted value; zeros that pad it go between the two parts. */
interface Converted {
  prefix: string;
  digits: string;
  zeroPadded?: boolean;
}

function signOf(negative: boolean, flags: string): string {
  if (negative) return "-";
  if (flags.includes("+")) return "+";
  return flags.includes(" ") ? " " : "";
}

function convertInteger(raw: Scalar, size: number, letter: string, flags: string, precision?: number): Converted {
  const signed = letter === "d" || letter === "i";
  const value = signed ? BigInt.asIntN(size * 8, BigInt(raw)) : BigInt.asUintN(size * 8, BigInt(raw));
  const magnitude = value < 0n ? -value : value;
  let digits = (value === 0n ? "" : magnitude.toString(RADIXES[letter])).padStart(precision ?? 1, "0");
  let prefix = signed ? signOf(value < 0n, flags) : "";
  if (flags.includes("#") && letter === "o" && !digits.startsWith("0")) digits = `0${digits}`;
  if (flags.includes("#") && "xXb".includes(letter) && value !== 0n) prefix = `0${letter}`;
  return { prefix, digits: letter === "X" ? digits.toUpperCase() : digits, zeroPadded: precision === undefined };
}

/** The digits of `value * 10 ** places`, exactly, with ties going to the even digit as in C. */
function scaledDigits(value: number, places: number): string {
  let denominator = 1n;
  for (; !Number.isInteger(value); value *= 2) denominator *= 2n;
  const numerator = BigInt(value) * 10n ** BigInt(Math.max(places, 0));
  denominator *= 10n ** BigInt(Math.max(-places, 0));
  const quotient = numerator / denominator;
  const twiceRest = (numerator % denominator) * 2n;
  const roundsUp = twiceRest > denominator || (twiceRest === denominator && quotient % 2n === 1n);
  return String(roundsUp ? quotient + 1n : quotient);
}

function withPoint(digits: string, places: number): string {
  const padded = digits.padStart(places + 1, "0");
  return places === 0 ? padded : `${padded.slice(0, -places)}.${padded.slice(-places)}`;
}

function floatDigits(value: number, style: string, precision: number, keepZeros: boolean): string {
  if (style === "f") return withPoint(scaledDigits(value, precision), precision);
  const places = style === "g" ? Math.max(precision - 1, 0) : precision;
  let exponent = Number(value.toExponential().split("e")[1]);
  if (scaledDigits(value, places - exponent).length > places + 1) exponent++;
  const digits = scaledDigits(value, places - exponent);
  const trim = (text: string): string =>
    style === "g" && !keepZeros && text.includes(".") ? text.replace(/\.?0*$/, "") : text;
  if (style === "g" && exponent >= -4 && exponent <= places) return trim(withPoint(digits, places - exponent));
  return `${trim(withPoint(digits, places))}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

function convertFloat(value: number, letter: string, flags: string, precision = 6): Converted {
  const style = letter.toLowerCase();
  const finite = Number.isFinite(value);
  const word = Number.isNaN(value) ? "nan" : "inf";
  const digits = finite ? floatDigits(Math.abs(value), style, precision, flags.includes("#")) : word;
  const prefix = signOf(value < 0 || Object.is(value, -0), flags);
  return { prefix, digits: letter === style ? digits : digits.toUpperCase(), zeroPadded: finite };
}

function pad({ prefix, digits, zeroPadded }: Converted, flags: string, width: number): string {
  if (flags.includes("-") || width < 0) return (prefix + digits).padEnd(Math.abs(width));
  if (flags.includes("0") && zeroPadded) return prefix + digits.padStart(width - prefix.length, "0");
  return (prefix + digits).padStart(width);
}

/** A value that is not known is shown as "?", and the run is marked as depending on it. */
export function formatted(call: Call, format: string, list: ArgumentList): string {
  const amount = (text: string): number => {
    const value = Number(text === "*" ? (list.next("integer", 4) ?? 0) : text);
    return Math.abs(value) > WIDEST_FIELD ? call.cannotRun("a formatted field is too wide") : value;
  };

  const convert = (letter: string, flags: string, modifier: string, precision?: number): Converted | undefined => {
    if ("fFeEgG".includes(letter)) {
      const value = list.next(modifier === "L" ? "long-float" : "float", 8);
      return value === undefined ? value : convertFloat(Number(value), letter, flags, precision);
    }
    if (!(letter in RADIXES) && !"csp".includes(letter)) return undefined;
    const size = "sp".includes(letter) ? 8 : sizeOfModifier(modifier);
    const value = list.next("integer", Math.max(size, 4));
    if (value === undefined) return value;
    if (letter === "c") return { prefix: "", digits: String.fromCharCode(Number(value) & 0xff) };
    if (letter === "s") return { prefix: "", digits: value ? call.string(Number(value), precision) : "(null)" };
    if (letter === "p") return value ? convertInteger(value, 8, "x", "#") : { prefix: "", digits: "(nil)" };
    return convertInteger(value, size, letter, flags, precision);
  };

  return format.replace(CONVERSION, (_, flags, widthText = "0", precisionText, modifier = "", letter) => {
    if (letter === "%") return "%";
    const width = amount(widthText);
    const precision = precisionText === undefined ? -1 : amount(precisionText);
    const converted = convert(letter, flags, modifier, precision < 0 ? undefined : precision);
    if (!converted) call.dependsOn("a formatted value that is not known");
    return pad(converted ?? { prefix: "", digits: "?" }, flags, width);
  });
}
