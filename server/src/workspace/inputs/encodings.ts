/** Tells a file's encoding from its bytes. Decoding and encoding again always gives the same bytes. */
import { isUtf8 } from "node:buffer";

export interface Encoding {
  /** "latin1" stands for every other code page too: it keeps each byte, and C's own characters are ASCII in all. */
  charset: "utf8" | "utf16le" | "utf16be" | "shift_jis" | "latin1";
  /** The file begins with a byte-order mark. */
  marked: boolean;
}

export interface SourceText {
  /** Without the mark, and with the line ends as they are. */
  text: string;
  encoding: Encoding;
}

const UTF8_MARK = Buffer.from("\ufeff");
const UTF8_SEQUENCE_OR_STRAY =
  /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
/** A stray byte in UTF-8 is kept as this plus its value: half a surrogate pair, which valid text never has. */
const STRAY_BASE = 0xdc00;
const KEPT_STRAY = /([\udc80-\udcff])/u;
const SAMPLE_BYTES = 4096;
/** Tab to carriage return, the end mark of DOS, and escape. */
const TEXT_CONTROLS = new Set([9, 10, 11, 12, 13, 26, 27]);

/** Throws an Error that says why, if the bytes are not text. */
export function decodeSource(bytes: Buffer): SourceText {
  const source = decodeUtf16(bytes) ?? decodeBytewise(bytes);
  if (!looksBinary(source.text)) return source;
  const isUtf32 = ["fffe0000", "0000feff"].includes(bytes.toString("hex", 0, 4));
  throw new Error(isUtf32 ? "it is in UTF-32; save it as UTF-8" : "it is a binary file");
}

/** Throws an Error if the encoding lacks one of the characters. */
export function encodeSource(text: string, { charset, marked }: Encoding): Buffer {
  if (charset === "utf16le" || charset === "utf16be") {
    const bytes = Buffer.from(marked ? `\ufeff${text}` : text, "utf16le");
    return charset === "utf16be" ? bytes.swap16() : bytes;
  }
  const bytes = { utf8: encodeUtf8, shift_jis: encodeShiftJis, latin1: encodeLatin1 }[charset](text);
  if (bytes === undefined) {
    throw new Error(`the text has a character that the file's encoding, ${charset}, lacks`);
  }
  return marked ? Buffer.concat([UTF8_MARK, bytes]) : bytes;
}

/** Without a mark, UTF-16 shows in the zero that accompanies each ASCII character. */
function decodeUtf16(bytes: Buffer): SourceText | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const mark = sample.toString("hex", 0, 2);
  const marked = mark === "fffe" || mark === "feff";
  if (!marked && !sample.includes(0)) return undefined;
  const zeros = [0, 0];
  sample.forEach((byte, at) => (zeros[at % 2] += Number(byte === 0)));
  const [fewer, more] = [Math.min(...zeros), Math.max(...zeros)];
  if (!marked && (more < sample.length / 4 || fewer > more / 8 || bytes.length % 2 === 1)) return undefined;
  if (bytes.length % 2 === 1) throw new Error("it is UTF-16 that ends in half a character");

  const bigEndian = marked ? mark === "feff" : zeros[0] > zeros[1];
  const text = (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString("utf16le", marked ? 2 : 0);
  return { text, encoding: { charset: bigEndian ? "utf16be" : "utf16le", marked } };
}

function decodeBytewise(bytes: Buffer): SourceText {
  const marked = UTF8_MARK.equals(bytes.subarray(0, UTF8_MARK.length));
  const body = marked ? bytes.subarray(UTF8_MARK.length) : bytes;
  const text = isUtf8(body) ? body.toString("utf8") : decodeDamagedUtf8(body);
  if (text !== undefined) return { text, encoding: { charset: "utf8", marked } };
  const japanese = decodeShiftJis(body);
  if (japanese !== undefined) return { text: japanese, encoding: { charset: "shift_jis", marked } };
  return { text: body.toString("latin1"), encoding: { charset: "latin1", marked } };
}

/** Editors show a file with a few stray bytes as UTF-8 still, and columns must agree with theirs. */
function decodeDamagedUtf8(bytes: Buffer): string | undefined {
  let characters = 0;
  let strays = 0;
  const text = bytes.toString("latin1").replace(UTF8_SEQUENCE_OR_STRAY, (sequence) => {
    const codes = Buffer.from(sequence, "latin1");
    if (isUtf8(codes)) {
      characters++;
      return codes.toString("utf8");
    }
    strays += codes.length;
    return String.fromCharCode(...Array.from(codes, (code) => STRAY_BASE + code));
  });
  return characters >= 2 * strays ? text : undefined;
}

function encodeUtf8(text: string): Buffer {
  const parts = text.split(KEPT_STRAY);
  return Buffer.concat(
    parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - STRAY_BASE) : Buffer.from(part))),
  );
}

function encodeLatin1(text: string): Buffer | undefined {
  return /[\u0100-\uffff]/.test(text) ? undefined : Buffer.from(text, "latin1");
}

/**
 * Shift-JIS needs decoding because the second byte of a character can be a backslash, which would continue a comment
 * or escape a quote. Much Western text is valid Shift-JIS too, but lacks its typical pairs of bytes.
 */
function decodeShiftJis(bytes: Buffer): string | undefined {
  if (!/[\x81-\x9f][\x80-\xfc\\]|\x83[\x40-\x7e]\x83/.test(bytes.toString("latin1"))) return undefined;
  try {
    const text = new TextDecoder("shift_jis", { fatal: true }).decode(bytes);
    return encodeShiftJis(text)?.equals(bytes) ? text : undefined;
  } catch {
    return undefined;
  }
}

let shiftJisCodes: Map<string, number[]> | undefined;

/** Node only decodes Shift-JIS, so the way back is found by decoding every code once. */
function listShiftJisCodes(): Map<string, number[]> {
  const decoder = new TextDecoder("shift_jis");
  const codes = new Map<string, number[]>();
  const add = (...code: number[]): void => {
    const character = decoder.decode(Uint8Array.from(code));
    if (character.length === 1 && character !== "\ufffd" && !codes.has(character)) codes.set(character, code);
  };
  for (let first = 0; first <= 0xfc; first++) {
    add(first);
    // Windows writes the characters of these two rows with their other codes.
    if (first < 0x81 || first === 0xed || first === 0xee) continue;
    for (let second = 0x40; second <= 0xfc; second++) add(first, second);
  }
  return codes;
}

function encodeShiftJis(text: string): Buffer | undefined {
  shiftJisCodes ??= listShiftJisCodes();
  const bytes: number[] = [];
  for (const character of text) {
    const code = shiftJisCodes.get(character);
    if (code === undefined) return undefined;
    bytes.push(...code);
  }
  return Buffer.from(bytes);
}

/** Compilers put up with a stray control character, so a few are allowed. */
function looksBinary(text: string): boolean {
  const length = Math.min(text.length, SAMPLE_BYTES);
  let controls = 0;
  for (let at = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    if (code < 32 && !TEXT_CONTROLS.has(code)) controls++;
  }
  return controls > 2 + length / 50;
}
