/** Reading numbers and words from text: the strtol family and sscanf. */
import { all, putString, stringAt, type Call, type RuntimeFunction, type RuntimeTable } from "./call";
import { sizeOfModifier } from "./format";
import { span } from "./strings";

const FLOAT = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?/i;
const DIRECTIVE = /%(\*)?(\d+)?(hh|h|ll|l|j|z|t|L)?(\[\^?\]?[^\]]*\]|.)|\s+|./gs;
const BASES: Record<string, number> = { d: 10, u: 10, i: 0, o: 8, x: 16, X: 16 };

/** `length` is 0 where the text does not start with a number. */
function readInteger(text: string, base: number): { value: bigint; length: number } {
  const [start, sign] = /^\s*([-+]?)/.exec(text)!;
  let position = start.length;
  if ((base === 0 || base === 16) && /^0x[0-9a-f]/i.test(text.slice(position))) {
    base = 16;
    position += 2;
  }
  base ||= text[position] === "0" ? 8 : 10;
  const first = position;
  let value = 0n;
  for (; position < text.length && parseInt(text[position], 36) < base; position++) {
    value = value * BigInt(base) + BigInt(parseInt(text[position], 36));
  }
  return { value: sign === "-" ? -value : value, length: position === first ? 0 : position };
}

function readFloat(text: string): { value: number; length: number } {
  const match = FLOAT.exec(text)?.[0] ?? "";
  return { value: Number(match), length: match.length };
}

function storeEnd(call: Call, length: number): void {
  if (call.number(1)) call.store(call.number(1), 8, call.number(0) + length);
}

function toInteger(lowest: bigint, highest: bigint): RuntimeFunction {
  return (call) => {
    const { value, length } = readInteger(stringAt(call, 0), call.number(2));
    storeEnd(call, length);
    if (value > highest) return highest;
    return value < lowest ? lowest : value;
  };
}

/** "a-d" becomes "abcd". */
function withRangesSpelledOut(members: string): string {
  return members.replace(/(.)-(.)/gs, (_, from: string, to: string) => {
    const length = Math.max(to.charCodeAt(0) - from.charCodeAt(0) + 1, 0);
    return Array.from({ length }, (_unused, index) => String.fromCharCode(from.charCodeAt(0) + index)).join("");
  });
}

/** What one conversion takes from the start of `text`, and how to store it. */
function readField(call: Call, text: string, letter: string, modifier: string): [number, (target: number) => void] {
  if (letter in BASES) {
    const { value, length } = readInteger(text, BASES[letter]);
    return [length, (target) => call.store(target, sizeOfModifier(modifier), value)];
  }
  if ("efgEG".includes(letter)) {
    const { value, length } = readFloat(text);
    return [length, (target) => call.storeFloat(target, modifier ? 8 : 4, value)];
  }
  if (letter === "c") return [text.length, (target) => call.write(target, text)];
  if (letter !== "s" && letter[0] !== "[") return call.cannotRun(`the conversion %${letter} is not supported`);
  const negated = letter === "s" || letter[1] === "^";
  const members = letter === "s" ? " \t-\r" : letter.slice(negated ? 2 : 1, -1);
  const length = span(text, withRangesSpelledOut(members), !negated);
  return [length, (target) => putString(call, target, text.slice(0, length))];
}

/** Stores through the arguments after the format, which is argument `position`. */
export function scan(call: Call, text: string, position: number): { assigned: number; used: number } {
  const format = stringAt(call, position);
  let assigned = 0;
  let used = 0;
  for (const [directive, skipped, width, modifier = "", letter] of format.matchAll(DIRECTIVE)) {
    const blank = directive.trim() === "";
    if (blank || (letter && !"cn[".includes(letter[0]))) used += /^\s*/.exec(text.slice(used))![0].length;
    if (blank) continue;
    if (letter === "n") {
      call.store(call.number(++position), sizeOfModifier(modifier), used);
    } else if (used === text.length) {
      return { assigned: assigned || -1, used };
    } else if (!letter || letter === "%") {
      if (text[used] !== directive[0]) break;
      used++;
    } else {
      const most = Number(width ?? (letter === "c" ? 1 : text.length));
      const [length, store] = readField(call, text.slice(used, used + most), letter, modifier);
      if (length === 0) break;
      used += length;
      if (skipped) continue;
      store(call.number(++position));
      assigned++;
    }
  }
  return { assigned, used };
}

export const scanFunctions: RuntimeTable = {
  ...all("atoi atol atoll", (call) => readInteger(stringAt(call, 0), 10).value),
  atof: (call) => readFloat(stringAt(call, 0)).value,
  ...all("strtol strtoll strtoimax", toInteger(-(2n ** 63n), 2n ** 63n - 1n)),
  ...all("strtoul strtoull strtoumax", toInteger(1n - 2n ** 64n, 2n ** 64n - 1n)),
  ...all("strtod strtof strtold", (call) => {
    const { value, length } = readFloat(stringAt(call, 0));
    storeEnd(call, length);
    return value;
  }),
  sscanf: (call) => scan(call, stringAt(call, 0), 1).assigned,
};
