/** Objects, addresses within them, and sets of addresses. */
import type { Field, RecordLayout, Type } from "../../frontend/types";
import type { Leaf } from "../terms";

export interface MemoryObject {
  /** `foreign` memory belongs to a library; `hidden` is its named state. */
  kind: "global" | "local" | "heap" | "foreign" | "hidden" | "function";
  /** Its address, or for the heap the call that allocates it. */
  term: Leaf;
  /** For the heap, the type of one element, where the program says. */
  type?: Type;
  threadLocal: boolean;
  /** The blocks that an allocator wrapper made on the caller's behalf; what it stored in them is in this one too. */
  templates: MemoryObject[];
  addresses: Map<number, Map<number, Address>>;
}

/** Equal addresses are one object. */
export interface Address {
  id: number;
  object: MemoryObject;
  /** As if every index were 0. */
  offset: number;
  /** The bytes that indices add; NaN where they are not known. */
  slide: number;
}

/** What a pointer may point to. */
export interface Targets {
  addresses: readonly Address[];
  functions: readonly MemoryObject[];
  /** It may also point to data that the analysis lost track of; `addresses` is then empty. */
  vague: boolean;
}

export const NOWHERE: Targets = { addresses: [], functions: [], vague: false };
export const VAGUE: Targets = { addresses: [], functions: [], vague: true };

export type Records = Map<string, RecordLayout>;

/** The parts of a record past this many are left out of its copies. */
const MAX_PARTS = 4096;

let addressCount = 0;

export function addressIn(object: MemoryObject, offset: number, slide: number): Address {
  let bySlide = object.addresses.get(offset);
  if (!bySlide) object.addresses.set(offset, (bySlide = new Map()));
  let address = bySlide.get(slide);
  if (!address) bySlide.set(slide, (address = { id: addressCount++, object, offset, slide }));
  return address;
}

export function pointingTo(addresses: readonly Address[]): Targets {
  return addresses.length === 0 ? NOWHERE : { addresses, functions: [], vague: false };
}

export function sameCell(a: Address, b: Address): boolean {
  return a.object === b.object && a.offset === b.offset;
}

/** Whether two addresses can be equal. */
export function mayCoincide(a: Address, b: Address): boolean {
  return sameCell(a, b) && (a.slide === b.slide || Number.isNaN(a.slide + b.slide));
}

export function withoutArrays(type: Type): Type {
  return type.kind === "array" ? withoutArrays(type.element) : type;
}

/** Where a field's memory location starts: adjacent bit-fields share one. */
export function startOf(field: Field): number {
  return field.bits?.runOffset ?? field.offset;
}

function covers(field: Field, offset: number): boolean {
  const size = field.bits?.runSize ?? (field.type.size || (field.type.kind === "array" ? Infinity : 0));
  return startOf(field) <= offset && offset < startOf(field) + size;
}

/** The fields that lead to the scalar at an offset. The path ends at a union, whose members all overlap. */
export function pathTo(records: Records, type: Type | undefined, offset: number): Field[] {
  const path: Field[] = [];
  let rest = offset;
  for (let current = type; current;) {
    const bare = withoutArrays(current);
    const layout = bare.kind === "record" ? records.get(bare.name) : undefined;
    const field = layout?.union ? undefined : layout?.fields.find((each) => covers(each, rest));
    if (!field) break;
    path.push(field);
    rest -= startOf(field);
    current = field.type;
  }
  return path;
}

/** The offsets of the scalars and unions in a type that pass the test, each array counted as one element. */
export function leafOffsets(
  records: Records,
  type: Type,
  test: (leaf: Type) => boolean,
  intoUnions: boolean,
  budget = { left: MAX_PARTS },
): number[] {
  if (budget.left-- <= 0) return [];
  const bare = withoutArrays(type);
  const layout = bare.kind === "record" ? records.get(bare.name) : undefined;
  if (!layout || (layout.union && !intoUnions)) return test(bare) ? [0] : [];
  const offsets = layout.fields.flatMap((field) =>
    leafOffsets(records, field.type, test, intoUnions, budget).map((offset) => startOf(field) + offset),
  );
  return [...new Set(offsets)];
}

/** Whether a record of this name starts at an offset within a type. */
export function holdsRecord(records: Records, type: Type, offset: number, name: string): boolean {
  const bare = withoutArrays(type);
  if (bare.kind !== "record") return false;
  if (offset === 0 && bare.name === name) return true;
  const fields = records.get(bare.name)?.fields ?? [];
  return fields.some(
    (field) =>
      (field.offset === offset || covers(field, offset)) &&
      holdsRecord(records, field.type, offset - field.offset, name),
  );
}
