/** Places the members of a struct or union as gcc does under the System V ABI. */
import type { Field, Type } from "../types";

export interface Member {
  /** Empty for an anonymous member or an unnamed bit-field. */
  name: string;
  type: Type;
  width?: number;
  packed?: boolean;
  aligned?: number;
}

export interface RecordOptions {
  union: boolean;
  packed?: boolean;
  aligned?: number;
  /** The limit that `#pragma pack` sets on alignment; 0 for none. */
  pack: number;
}

export interface Arrangement {
  size: number;
  align: number;
  fields: Omit<Field, "record">[];
}

function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function arrange(members: Member[], options: RecordOptions): Arrangement {
  const fields: Arrangement["fields"] = [];
  let recordAlign = options.aligned ?? 1;
  let nextBit = 0;
  let sizeInBits = 0;
  let run: BitRun | undefined;

  for (const member of members) {
    const { name, type, width } = member;
    const align = alignmentOf(member, options);
    const start = options.union ? 0 : firstBit(member, nextBit, align, options);
    nextBit = start + (width ?? type.size * 8);
    sizeInBits = Math.max(sizeInBits, nextBit);
    if (width === undefined || name !== "") recordAlign = Math.max(recordAlign, align);

    const offset = Math.floor(start / 8);
    if (!width || options.union) run = undefined;
    if (width === undefined) fields.push({ name, type, offset });
    if (!width) continue;
    run ??= { offset, members: [] };
    if (name !== "") {
      const bits = { shift: start % 8, width, runOffset: run.offset, runSize: 0 };
      fields.push({ name, type, offset, bits });
      run.members.push(bits);
    }
    for (const bits of run.members) bits.runSize = Math.ceil(nextBit / 8) - run.offset;
  }
  return { size: roundUp(Math.ceil(sizeInBits / 8), recordAlign), align: recordAlign, fields };
}

/** Adjacent bit-fields. */
interface BitRun {
  offset: number;
  members: NonNullable<Field["bits"]>[];
}

function alignmentOf(member: Member, options: RecordOptions): number {
  // Under `#pragma pack`, gcc lets a packed bit-field's type count for the record's alignment.
  const packed = (member.packed || options.packed) && !(options.pack && member.width);
  const wanted = Math.max(packed ? 1 : member.type.align, member.aligned ?? 1);
  return options.pack ? Math.min(wanted, options.pack) : wanted;
}

function firstBit(member: Member, nextBit: number, align: number, options: RecordOptions): number {
  const { type, width, aligned } = member;
  const unit = type.align * 8;
  if (width === undefined) return roundUp(nextBit, align * 8);
  if (width === 0) return roundUp(nextBit, unit);
  const start = aligned ? roundUp(nextBit, Math.min(aligned, options.pack || aligned) * 8) : nextBit;
  if (member.packed || options.packed || options.pack) return start;
  const straddles = (start % unit) + width > type.size * 8;
  return straddles ? roundUp(start, unit) : start;
}
