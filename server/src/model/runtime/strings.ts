/** <string.h>, <strings.h> and <ctype.h>, in the C locale. */
import { all, newString, putString, stringAt, type Call, type RuntimeFunction, type RuntimeTable } from "./call";

function compare(left: string, right: string): number {
  let index = 0;
  while (index < left.length && left[index] === right[index]) index++;
  return (left.charCodeAt(index) || 0) - (right.charCodeAt(index) || 0);
}

const lower = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
const characterAt = (call: Call, position: number): string => String.fromCharCode(call.number(position) & 0xff);
const found = (call: Call, index: number): number => (index < 0 ? 0 : call.number(0) + index);

/** The length of the start of `text` whose characters are all in `set`, or all outside it. */
export function span(text: string, set: string, inside: boolean): number {
  let length = 0;
  while (length < text.length && set.includes(text[length]) === inside) length++;
  return length;
}

/** Cuts the next token from argument 0, or from where the pointer at `saved` stands. */
function nextToken(call: Call, saved: number): number {
  const from = call.number(0) || Number(call.load(saved, 8));
  const text = call.string(from);
  const separators = stringAt(call, 1);
  const start = span(text, separators, true);
  const end = start + span(text.slice(start), separators, false);
  if (end < text.length) call.write(from + end, "\0");
  call.store(saved, 8, from + Math.min(end + 1, text.length));
  return start === end ? 0 : from + start;
}

function append(call: Call, text: string): number {
  putString(call, call.number(0) + stringAt(call, 0).length, text);
  return call.number(0);
}

function copyBytes(call: Call): number {
  call.copy(call.number(0), call.number(1), call.number(2));
  return call.number(0);
}

/** In the order of the bits in glibc's table of classes, which its macros read directly. */
const CLASSES: Record<string, RegExp> = {
  isblank: /[ \t]/,
  iscntrl: /[^ -~]/,
  ispunct: /[!-/:-@[-`{-~]/,
  isalnum: /[0-9A-Za-z]/,
  isupper: /[A-Z]/,
  islower: /[a-z]/,
  isalpha: /[A-Za-z]/,
  isdigit: /[0-9]/,
  isxdigit: /[0-9A-Fa-f]/,
  isspace: /[ \t-\r]/,
  isprint: /[ -~]/,
  isgraph: /[!-~]/,
};

const isIn = (pattern: RegExp, code: number): boolean =>
  code >= 0 && code < 128 && pattern.test(String.fromCharCode(code));
const toLower = (code: number): number => (isIn(CLASSES.isupper, code) ? code + 32 : code);
const toUpper = (code: number): number => (isIn(CLASSES.islower, code) ? code - 32 : code);

function classBits(code: number): number {
  const bitOf = (index: number): number => 1 << (index < 4 ? index : index + 4);
  return Object.values(CLASSES).reduce((bits, pattern, index) => bits | (isIn(pattern, code) ? bitOf(index) : 0), 0);
}

/** A pointer to a pointer to a table that is indexed from -128 to 255. */
function characterTable(name: string, size: number, entry: (code: number) => number): RuntimeFunction {
  return (call) => {
    const pointer = call.buffer(name, 8 + 384 * size, "thread");
    if (call.load(pointer, 8) !== 0) return pointer;
    const zero = pointer + 8 + 128 * size;
    call.store(pointer, 8, zero);
    for (let code = -128; code < 256; code++) call.store(zero + code * size, size, entry(code));
    return pointer;
  };
}

export const stringFunctions: RuntimeTable = {
  ...all("memcpy memmove", copyBytes),
  mempcpy: (call) => copyBytes(call) + call.number(2),
  bcopy: (call) => call.copy(call.number(1), call.number(0), call.number(2)),
  memset: (call) => {
    call.fill(call.number(0), call.number(1) & 0xff, call.number(2));
    return call.number(0);
  },
  ...all("bzero explicit_bzero", (call) => call.fill(call.number(0), 0, call.number(1))),
  ...all("memcmp bcmp", (call) =>
    compare(call.read(call.number(0), call.number(2)), call.read(call.number(1), call.number(2))),
  ),
  memchr: (call) => found(call, call.read(call.number(0), call.number(2)).indexOf(characterAt(call, 1))),

  strlen: (call) => stringAt(call, 0).length,
  strnlen: (call) => stringAt(call, 0, call.number(1)).length,
  strcpy: (call) => putString(call, call.number(0), stringAt(call, 1)),
  stpcpy: (call) => putString(call, call.number(0), stringAt(call, 1)) + stringAt(call, 1).length,
  strncpy: (call) => {
    const text = stringAt(call, 1, call.number(2));
    call.fill(call.number(0), 0, call.number(2));
    call.write(call.number(0), text);
    return call.number(0);
  },
  strlcpy: (call) => {
    const text = stringAt(call, 1);
    if (call.number(2) > 0) putString(call, call.number(0), text.slice(0, call.number(2) - 1));
    return text.length;
  },
  strcat: (call) => append(call, stringAt(call, 1)),
  strncat: (call) => append(call, stringAt(call, 1, call.number(2))),
  strdup: (call) => newString(call, stringAt(call, 0)),
  strndup: (call) => newString(call, stringAt(call, 0, call.number(1))),

  ...all("strcmp strcoll", (call) => compare(stringAt(call, 0), stringAt(call, 1))),
  strncmp: (call) => compare(stringAt(call, 0, call.number(2)), stringAt(call, 1, call.number(2))),
  strcasecmp: (call) => compare(lower(stringAt(call, 0)), lower(stringAt(call, 1))),
  strncasecmp: (call) => compare(lower(stringAt(call, 0, call.number(2))), lower(stringAt(call, 1, call.number(2)))),

  ...all("strchr index", (call) => found(call, `${stringAt(call, 0)}\0`.indexOf(characterAt(call, 1)))),
  ...all("strrchr rindex", (call) => found(call, `${stringAt(call, 0)}\0`.lastIndexOf(characterAt(call, 1)))),
  strstr: (call) => found(call, stringAt(call, 0).indexOf(stringAt(call, 1))),
  strspn: (call) => span(stringAt(call, 0), stringAt(call, 1), true),
  strcspn: (call) => span(stringAt(call, 0), stringAt(call, 1), false),
  strpbrk: (call) => {
    const text = stringAt(call, 0);
    const index = span(text, stringAt(call, 1), false);
    return found(call, index < text.length ? index : -1);
  },
  strtok: (call) => nextToken(call, call.hiddenState()),
  strtok_r: (call) => nextToken(call, call.number(2)),
  strerror: (call) => {
    call.dependsOn("the text of an error message");
    return putString(call, call.buffer("strerror's text", 32, "thread"), `error ${call.number(0)}`);
  },

  ...Object.fromEntries(
    Object.entries(CLASSES).map(([name, pattern]) => [name, (call: Call) => isIn(pattern, call.number(0))]),
  ),
  isascii: (call) => call.number(0) >= 0 && call.number(0) < 128,
  tolower: (call) => toLower(call.number(0)),
  toupper: (call) => toUpper(call.number(0)),
  __ctype_b_loc: characterTable("the table of character classes", 2, classBits),
  __ctype_tolower_loc: characterTable("the table of small letters", 4, toLower),
  __ctype_toupper_loc: characterTable("the table of capitals", 4, toUpper),
};
