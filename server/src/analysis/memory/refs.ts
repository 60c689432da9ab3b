/**
 * Sorts accesses into locations. A location is a field, whatever object it lies in, or else a whole variable or
 * block; only accesses of one location can overlap.
 */
import type { Field, RecordType, Type } from "../../frontend/types";
import { type AccessEvent } from "../body/body";
import { append, groupBy, obtain } from "../../../../shared/src/collections";
import type { Frame } from "../contexts/frame";
import { type Address, leafOffsets, type MemoryObject, pathTo, startOf, withoutArrays } from "../pointers/memory";
import type { Owner } from "../pointers/owners";
import { keyOfField } from "../pointers/solver";
import { baseOf, hasBase, idsOf, lastField, mentions, type Term, variableIndices } from "../terms";
import { Cell, Source } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import { isMade, isSetHere, rootsOf } from "./roots";
import { NOTHING } from "../contexts/entry";

export class Location {
  private readonly byFrame = new Map<Frame, MemoryRef[]>();
  private readonly source = new Source();

  private readonly member: Cell<Field | undefined>;

  constructor(
    readonly key: string,
    private readonly firstField: Field | undefined,
  ) {
    this.member = new Cell(firstField, (a, b) => a?.name === b?.name);
  }

  /** Adjacent bit-fields are one location, which goes by the first of those that are used. */
  get field(): Field | undefined {
    return this.firstField?.bits ? this.member.get() : this.firstField;
  }

  get refs(): ReadonlyMap<Frame, MemoryRef[]> {
    this.source.read();
    return this.byFrame;
  }

  add(ref: MemoryRef): void {
    const isFirst = this.byFrame.size === 0;
    append(this.byFrame, ref.frame, ref);
    if (ref.field?.bits) this.member.set(isFirst ? ref.field : earlierOf(this.member.get()!, ref.field));
    this.source.change();
  }

  remove(frame: Frame): void {
    this.byFrame.delete(frame);
    const used = this.firstField?.bits ? [...this.byFrame.values()].flat().map(({ field }) => field!) : [];
    if (used.length > 0) this.member.set(used.reduce(earlierOf));
    this.source.change();
  }
}

function earlierOf(a: Field, b: Field): Field {
  return (a.offset - b.offset || (a.bits?.shift ?? 0) - (b.bits?.shift ?? 0)) <= 0 ? a : b;
}

/** An access as one frame makes it. */
export interface MemoryRef {
  frame: Frame;
  event: AccessEvent;
  location: Location;
  /** The member by which it names that. */
  field: Field | undefined;
  /** The event's address with the frame's bindings in it. */
  address: Term;
  /** Where it may start, among the objects that threads share. Empty if the pointer is vague. */
  cells: readonly Address[];
  /** Where the location lies in each cell's object, which differs for an access of a whole record. */
  offsets: readonly number[];
  /** The pointer can hold no other address than the one cell. */
  exact: boolean;
  /** Where the record that it lies in is generic: what owns that. */
  owner: Owner | undefined;
  /** The outermost record that the address names, on the way from its pointer. */
  holder: string | undefined;
  /** 1 or -1 if it counts what was there up or down by one, and else 0. */
  step: number;
  /** Its pointer is found from an argument that a library's user passes. */
  isFromUser: boolean;
  /** Its pointer comes straight from an allocation, if perhaps through an allocator that keeps track of its blocks. */
  isNew: boolean;
  /** What the pointer was found from, through any number of loads and calls. */
  roots: Term[];
  /** It names a local or a thread-local, of which each thread has its own. */
  own: boolean;
  /** It follows a pointer in each element of a global array, so it reaches every object of its kind there. */
  visitsAll: boolean;
  /** It indexes its pointer, so it may reach the neighbours of what that points to. */
  leavesElement: boolean;
  /** Where its location is a union: the first byte of that which it touches, if that is fixed. */
  inUnion: number | undefined;
  /** Unset until `isPerThread` is asked. */
  isPerThread: boolean | undefined;
}

interface Part {
  key: string;
  field?: Field;
  cell?: Address;
  offset: number;
}

/** The innermost field at an offset of a record, and where that starts. */
interface Scalar {
  field: Field | undefined;
  start: number;
}

type Share = Pick<MemoryRef, "location" | "field" | "cells" | "offsets">;

/** The memory that an access touches. It is the same wherever the address and the manner of the access are. */
interface Footprint extends Pick<MemoryRef, "exact" | "inUnion"> {
  /** One access that has it. */
  event: AccessEvent;
  shares: Share[];
}

function touchesAlike(a: AccessEvent, b: AccessEvent): boolean {
  return a.size === b.size && a.life === b.life && (a.type === b.type || areAlikeScalars(a.type, b.type));
}

function areAlikeScalars(a: Type | undefined, b: Type | undefined): boolean {
  return a !== undefined && a.kind === b?.kind && a.size === b.size && a.kind !== "record" && a.kind !== "array";
}

export class Locations {
  readonly all = new Map<string, Location>();
  private readonly byFrame = new Map<Frame, MemoryRef[]>();
  private readonly pending = new Set<Frame>();
  /** By address, the latest. */
  private readonly footprints = new Map<Term, Footprint>();
  private readonly scalars = new Map<string, Map<number, Scalar>>();
  private readonly leaves = new Map<string, number[]>();

  constructor(private readonly summaries: Summaries) {}

  refsOf(frame: Frame): MemoryRef[] {
    if (this.pending.has(frame)) this.update([], () => {});
    return this.byFrame.get(frame) ?? [];
  }

  /** As `update`, but only once a question needs it. */
  postpone(frames: Frame[]): void {
    for (const frame of frames) this.pending.add(frame);
  }

  /** Takes in frames that were reached, left, or reached in other ways. What a cancellation leaves waits for next time. */
  update(frames: Frame[], checkpoint: () => void): void {
    for (const frame of frames) this.pending.add(frame);
    for (const frame of this.pending) {
      checkpoint();
      if (frame.activations.length === 0) this.remove(frame);
      else if (!this.byFrame.has(frame)) this.add(frame);
      this.pending.delete(frame);
    }
  }

  private remove(frame: Frame): void {
    for (const { location } of this.byFrame.get(frame) ?? []) location.remove(frame);
    this.byFrame.delete(frame);
  }

  private add(frame: Frame): void {
    const refs: MemoryRef[] = [];
    for (const event of frame.body.events) {
      if (event.kind === "access" && frame.statesAt(event).length > 0) this.resolve(frame, event, refs);
    }
    this.byFrame.set(frame, refs);
    for (const ref of refs) ref.location.add(ref);
  }

  /** Adds one reference for each location that the access may touch. */
  private resolve(frame: Frame, event: AccessEvent, refs: MemoryRef[]): void {
    const { pointers, entries } = this.summaries;
    const address = frame.close(event.address);
    const { shares, exact, inUnion } = this.footprintOf(address, event);
    if (shares.length === 0) return;

    const base = baseOf(address);
    const own = base.kind === "local" || (base.kind === "global" && Boolean(pointers.objectOf(base)?.threadLocal));
    const roots = rootsOf(this.summaries, address, frame.close);
    const isCounter = (index: Term): boolean => frame.body.loops.some(({ counter }) => counter?.term === index);
    const visitsAll =
      exact && base.kind === "load" && baseOf(base.base).ground && variableIndices(base.base).some(isCounter);
    const leavesElement =
      mentions(address, (part) => (part.kind === "element" || part.kind === "shift") && part.base === base) ||
      event.size === Infinity;
    const isAllocated = roots.every((root) => root.kind === "result" && pointers.objectOf(root)?.kind === "heap");
    const isNew =
      base.kind === "load" ? isAllocated && isSetHere(frame, event) : isAllocated || isMade(this.summaries, base);
    for (const { location, field, cells, offsets } of shares) {
      refs.push({
        frame,
        event,
        location,
        field,
        address,
        cells,
        offsets,
        exact,
        owner: this.ownerOf(frame, event, field),
        holder: outermostField(address)?.record,
        step: stepOf(event),
        isFromUser: roots.every((root) => root.kind === "parameter" && entries.unseen.has(root.owner)),
        isNew,
        roots,
        own,
        visitsAll,
        leavesElement,
        inUnion,
        isPerThread: undefined,
      });
    }
  }

  private footprintOf(address: Term, event: AccessEvent): Footprint {
    const known = this.footprints.get(address);
    if (known && touchesAlike(known.event, event)) return known;
    const footprint = this.findFootprint(address, event);
    this.footprints.set(address, footprint);
    return footprint;
  }

  private findFootprint(address: Term, event: AccessEvent): Footprint {
    const { pointers } = this.summaries;
    const { addresses, vague } = pointers.targets(address);
    const exact = addresses.length === 1;
    const parts = vague ? this.vagueParts(address, event) : [];
    for (const cell of addresses) {
      if (!pointers.isShared(cell.object) || isConstant(cell.object)) continue;
      for (const part of this.partsAt(cell, address, event)) if (exact || fits(event, address, part)) parts.push(part);
    }
    const shares = [...groupBy(parts, ({ key }) => key)].map(([key, same]): Share => {
      const [{ field }] = same;
      const location = obtain(this.all, key, () => new Location(key, field));
      if (vague) return { location, field, cells: NOTHING, offsets: NOTHING };
      return { location, field, cells: same.map(({ cell }) => cell!), offsets: same.map(({ offset }) => offset) };
    });
    return { event, shares, exact, inUnion: this.offsetInUnion(address) };
  }

  /** A copy of a whole record touches each of its fields, whose owner is then that of the record. */
  private ownerOf(
    { body, owners: parameters, close }: Frame,
    { address }: AccessEvent,
    field?: Field,
  ): Owner | undefined {
    const { owners } = this.summaries;
    if (!owners.isGeneric(field?.record)) return undefined;
    const isWhole = lastField(address)?.record !== field!.record;
    const find = (term: Term): Owner | undefined =>
      isWhole ? owners.ofPointee(term, body, parameters) : owners.ofPlace(term, body, parameters);
    return find(address) ?? find(close(address));
  }

  private partsAt(cell: Address, address: Term, event: AccessEvent): Part[] {
    const { object } = cell;
    const type = object.type && withoutArrays(object.type);
    if (type?.kind !== "record") {
      const field = object.kind === "heap" ? this.outermostUnion(address) : undefined;
      return [{ key: field ? keyOfField(field) : `@${object.term.id}`, field, cell, offset: field ? cell.offset : 0 }];
    }
    // A length that is not known stays within the member that the pointer names.
    const unbounded = event.size === Infinity && event.life !== "free" && (cell.offset > 0 || lastField(address));
    const size = unbounded || (event.type && withoutArrays(event.type).kind !== "record") ? 1 : event.size;
    const later = size > 1 ? this.leavesOf(type).filter((at) => at > cell.offset && at < cell.offset + size) : [];
    return [cell.offset, ...later].map((offset) => {
      const { field, start } = this.scalarAt(type, offset);
      return { key: field ? keyOfField(field) : `@${object.term.id}`, field, cell, offset: start };
    });
  }

  private scalarAt(type: RecordType, offset: number): Scalar {
    return obtain(
      obtain(this.scalars, type.name, () => new Map()),
      offset,
      () => {
        const path = pathTo(this.summaries.pointers.records, type, offset);
        return { field: path.at(-1), start: path.reduce((sum, each) => sum + startOf(each), 0) };
      },
    );
  }

  private vagueParts(address: Term, event: AccessEvent): Part[] {
    const field = this.outermostUnion(address);
    const type = event.type ?? field?.type;
    const fields = type?.kind === "record" ? this.fieldsIn(type, event.size) : [];
    if (fields.length === 0 && field) fields.push(field);
    if (fields.length > 0) return fields.map((each) => ({ key: keyOfField(each), field: each, offset: 0 }));
    const base = baseOf(address);
    return base.ground ? [{ key: `*${idsOf([base])}`, offset: 0 }] : [];
  }

  private fieldsIn(type: Type, size: number): Field[] {
    const { records } = this.summaries.pointers;
    return this.leavesOf(type).flatMap((offset) => (offset < size ? (pathTo(records, type, offset).at(-1) ?? []) : []));
  }

  private leavesOf(type: Type): number[] {
    const key = type.kind === "record" ? type.name : "";
    return obtain(this.leaves, key, () => leafOffsets(this.summaries.pointers.records, type, () => true, false));
  }

  private offsetInUnion(address: Term): number | undefined {
    let [offset, found]: [number, number | undefined] = [0, undefined];
    for (let term = address; hasBase(term) && term.kind !== "load" && term.kind !== "given"; term = term.base) {
      offset += term.kind === "field" ? (term.field.bits?.runOffset ?? term.field.offset) : NaN;
      if (term.kind === "field" && this.summaries.pointers.records.get(term.field.record)?.union) found = offset;
    }
    return Number.isNaN(found) ? undefined : found;
  }

  /** The field that an address lies in. The members of a union overlap, so they count as the field that holds it. */
  private outermostUnion(address: Term): Field | undefined {
    let found = lastField(address);
    for (let term = address; hasBase(term) && term.kind !== "load"; term = term.base) {
      if (term.kind === "field" && this.summaries.pointers.records.get(term.field.record)?.union)
        found = lastField(term.base);
    }
    return found;
  }
}

/** A block has the type of a pointer to it, which says nothing of other pointers. */
function isConstant({ kind, type }: MemoryObject): boolean {
  return Boolean(kind !== "heap" && type && withoutArrays(type).constant);
}

function overlap(one: Address, size: number, other: Address, otherSize: number): boolean {
  if (Number.isNaN(one.slide + other.slide)) return true;
  const distance = other.offset + other.slide - one.offset - one.slide;
  return distance < size && -distance < otherSize;
}

/** They touch different bytes of a union. */
export function areApartInUnion(a: MemoryRef, b: MemoryRef): boolean {
  if (a.inUnion === undefined || b.inUnion === undefined) return false;
  return a.inUnion + a.event.size <= b.inUnion || b.inUnion + b.event.size <= a.inUnion;
}

/** The position of the first of `a`'s cells that `b` may overlap. */
export function firstCommonCell(a: MemoryRef, b: MemoryRef): number | undefined {
  for (let index = 0; index < a.cells.length; index++) {
    const one = a.cells[index];
    for (let at = 0; at < b.cells.length; at++) {
      const other = b.cells[at];
      if (one.object !== other.object || a.offsets[index] !== b.offsets[at]) continue;
      if (overlap(one, a.event.size, other, b.event.size)) return index;
    }
  }
  return undefined;
}

function outermostField(address: Term): Field | undefined {
  let found: Field | undefined;
  for (let term = address; hasBase(term) && term.kind !== "load"; term = term.base) {
    if (term.kind === "field") found = term.field;
  }
  return found;
}

function stepOf({ value, address }: AccessEvent): number {
  if (value?.kind !== "operation" || value.operator !== "+" || value.right.kind !== "constant") return 0;
  return value.left.kind === "load" && value.left.base === address && Math.abs(value.right.value) === 1
    ? value.right.value
    : 0;
}

/** Of the many things that a bare pointer may lead to, an access means only those of its own type. */
function fits({ type, life }: AccessEvent, address: Term, { field }: Part): boolean {
  if (!field || life || lastField(address) || type?.kind === "record") return true;
  const element = withoutArrays(field.type);
  return type ? element.kind === type.kind && element.size === type.size : field.type.kind === "array";
}
