/**
 * Plain data as bytes, for other threads and the disk cache. A unit has tens of thousands of objects of a few dozen
 * shapes. V8's own format spells out every key of each, and reads them several times more slowly than this does.
 *
 * A value is one 32-bit word, of a tag and a number, followed by the values inside it.
 */
import { deserialize, serialize } from "node:v8";
import { obtain } from "../../../shared/src/collections";

const enum Tag {
  Integer,
  Constant,
  String,
  /** The number is that of its shape. */
  Object,
  /** The number is the length. */
  Array,
  Int32Array,
  /** A shared object that was complete earlier, by its position among those. */
  Repeated,
  /** Whatever else V8 can write, by its position in a list. */
  Other,
}

const TAG_BITS = 3;
const TAG_MASK = (1 << TAG_BITS) - 1;
const CONSTANTS = [undefined, null, false, true];
const WORD_BYTES = Int32Array.BYTES_PER_ELEMENT;

/**
 * Looking for objects that were written before is most of the work. So it is done for types, fields and the like, and
 * not for the code of a function, which has spans or is typed, and of which little is shared.
 */
function mayBeShared(keys: string[]): boolean {
  return !keys.includes("first") && !keys.includes("instructions") && !(keys.includes("kind") && keys.includes("type"));
}

/** A list of keys, as a node in the tree of all such lists. */
class Shape {
  number = -1;
  isShared = false;
  private lastKey: string | undefined = undefined;
  private last: Shape | undefined = undefined;
  private readonly longer = new Map<string, Shape>();

  and(key: string): Shape {
    if (key !== this.lastKey) this.last = this.longer.get(key) ?? obtain(this.longer, key, () => new Shape());
    this.lastKey = key;
    return this.last!;
  }
}

class Encoder {
  private words = new Int32Array(1 << 14);
  private length = 0;
  private readonly strings = new Map<string, number>();
  private readonly objects = new Map<object, number>();
  private readonly emptyShape = new Shape();
  private readonly shapes: string[][] = [];
  private readonly others: unknown[] = [];

  /** The count of words, the words, and then the tables. */
  encode(value: unknown): Uint8Array {
    this.length = 1;
    this.value(value);
    this.words[0] = this.length;
    const tables = serialize([JSON.stringify([[...this.strings.keys()], this.shapes]), this.others]);
    return Buffer.concat([new Uint8Array(this.words.buffer, 0, this.length * WORD_BYTES), tables]);
  }

  private value(value: unknown): void {
    if (typeof value === "string") {
      let number = this.strings.get(value);
      if (number === undefined) this.strings.set(value, (number = this.strings.size));
      this.word(Tag.String, number);
    } else if (typeof value === "number" && Object.is((value << TAG_BITS) >> TAG_BITS, value)) {
      this.word(Tag.Integer, value);
    } else if (typeof value === "object" && value !== null) {
      this.object(value);
    } else {
      const constant = CONSTANTS.indexOf(value as boolean);
      if (constant >= 0) this.word(Tag.Constant, constant);
      else this.word(Tag.Other, this.others.push(value) - 1);
    }
  }

  private object(object: object): void {
    if (Array.isArray(object)) {
      this.word(Tag.Array, object.length);
      for (const item of object) this.value(item);
    } else if (Object.getPrototypeOf(object) === Object.prototype) {
      this.plainObject(object);
    } else if (object instanceof Int32Array) {
      this.word(Tag.Int32Array, object.length);
      this.reserve(object.length);
      this.words.set(object, this.length);
      this.length += object.length;
    } else {
      this.word(Tag.Other, this.others.push(object) - 1);
    }
  }

  private plainObject(object: object): void {
    let shape = this.emptyShape;
    for (const key in object) shape = shape.and(key);
    if (shape.number < 0) {
      shape.number = this.shapes.push(Object.keys(object)) - 1;
      shape.isShared = mayBeShared(Object.keys(object));
    }
    const earlier = shape.isShared ? this.objects.get(object) : undefined;
    if (earlier !== undefined) return this.word(Tag.Repeated, earlier);
    this.word(Tag.Object, shape.number);
    for (const key in object) this.value(object[key as keyof object]);
    if (shape.isShared) this.objects.set(object, this.objects.size);
  }

  private word(tag: Tag, number: number): void {
    this.reserve(1);
    this.words[this.length++] = (number << TAG_BITS) | tag;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.words.length) return;
    const larger = new Int32Array(2 * (this.length + count));
    larger.set(this.words);
    this.words = larger;
  }
}

type Maker = (decoder: Decoder) => object;

const makers = new Map<string, Maker>();

/** An object literal is several times quicker than adding keys one by one, and gives a smaller object. */
function makerOf(keys: string[]): Maker {
  const quoted = (key: string): string => (key === "__proto__" ? `["__proto__"]` : JSON.stringify(String(key)));
  const members = keys.map((key) => `${quoted(key)}: decoder.value()`).join();
  const code = mayBeShared(keys) ? `return decoder.share({${members}});` : `return {${members}};`;
  return obtain(makers, code, () => new Function("decoder", code) as Maker);
}

class Decoder {
  private at = 1;
  private readonly objects: unknown[] = [];

  constructor(
    private readonly words: Int32Array,
    private readonly strings: string[],
    private readonly makers: Maker[],
    private readonly others: unknown[],
  ) {}

  value(): unknown {
    const word = this.words[this.at++];
    const number = word >> TAG_BITS;
    switch ((word & TAG_MASK) as Tag) {
      case Tag.Integer:
        return number;
      case Tag.Constant:
        return CONSTANTS[number];
      case Tag.String:
        return this.strings[number];
      case Tag.Repeated:
        return this.objects[number];
      case Tag.Object:
        return this.makers[number](this);
      case Tag.Array:
        return this.array(number);
      case Tag.Int32Array:
        return this.words.slice(this.at, (this.at += number));
      case Tag.Other:
        return this.others[number];
    }
  }

  private array(length: number): unknown[] {
    const items = new Array<unknown>(length);
    for (let index = 0; index < length; index++) items[index] = this.value();
    return items;
  }

  share(object: unknown): unknown {
    this.objects.push(object);
    return object;
  }
}

/** The data must have no cycles. */
export function encode(value: unknown): Uint8Array {
  return new Encoder().encode(value);
}

export function decode(encoded: Uint8Array): unknown {
  const bytes = encoded.byteOffset % WORD_BYTES === 0 ? encoded : new Uint8Array(encoded);
  const [length] = new Int32Array(bytes.buffer, bytes.byteOffset, 1);
  const [text, others]: [string, unknown[]] = deserialize(bytes.subarray(length * WORD_BYTES));
  const [strings, shapes]: [string[], string[][]] = JSON.parse(text);
  return new Decoder(
    new Int32Array(bytes.buffer, bytes.byteOffset, length),
    strings,
    shapes.map(makerOf),
    others,
  ).value();
}
