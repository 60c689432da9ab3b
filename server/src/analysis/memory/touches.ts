/**
 * Sorts accesses into locations. A location is a field, whatever object it lies in, or else a whole variable or
 * block; only accesses of one location can overlap.
 */
import type { Field, Type } from "../../frontend/types";
import { type AccessEvent, sourcesOf } from "../body/body";
import { append, obtain, unique } from "../collections";
import type { Frame } from "../contexts/frame";
import { type Address, leafOffsets, type MemoryObject, pathTo, withoutArrays } from "../pointers/memory";
import { keyOfField } from "../pointers/solver";
import { hasBase, baseOf, idsOf, lastField, mentions, rootOf, type Term, variableIndices } from "../terms";
import { Source } from "../tracking";
import type { World } from "../world";

export class Location {
  private readonly byFrame = new Map<Frame, Touch[]>();
  private readonly source = new Source();

  constructor(
    readonly key: string,
    readonly field: Field | undefined,
  ) {}

  get touches(): ReadonlyMap<Frame, Touch[]> {
    this.source.read();
    return this.byFrame;
  }

  add(touch: Touch): void {
    append(this.byFrame, touch.frame, touch);
    this.source.change();
  }

  remove(frame: Frame): void {
    this.byFrame.delete(frame);
    this.source.change();
  }
}

/** An access as one frame makes it. */
export interface Touch {
  frame: Frame;
  event: AccessEvent;
  location: Location;
  /** The event's address with the frame's bindings in it. */
  address: Term;
  /** Where it may start, among the objects that threads share. Empty if the pointer is vague. */
  cells: Address[];
  /** Where the location lies in each cell's object, which differs for an access of a whole record. */
  offsets: number[];
  /** The pointer can hold no other address than the one cell. */
  exact: boolean;
  /** What the pointer was found from, through any number of loads. */
  roots: Term[];
  /** It names a local or a thread-local, of which each thread has its own. */
  own: boolean;
  /** It follows a pointer in each element of a global array, so it reaches every object of its kind there. */
  visitsAll: boolean;
  /** It indexes its pointer, so it may reach the neighbours of what that points to. */
  leavesElement: boolean;
}

interface Part {
  key: string;
  field?: Field;
  cell?: Address;
  offset: number;
}

export class Locations {
  readonly all = new Map<string, Location>();
  private readonly byFrame = new Map<Frame, Touch[]>();
  private readonly pending = new Set<Frame>();
  private readonly leaves = new Map<string, number[]>();

  constructor(private readonly world: World) {}

  touchesOf(frame: Frame): Touch[] {
    return this.byFrame.get(frame) ?? [];
  }

  /** Takes in frames that were reached, left, or reached in other ways. What a cancellation leaves waits for next time. */
  update(frames: Frame[], checkpoint: () => void): void {
    for (const frame of frames) this.pending.add(frame);
    for (const frame of this.pending) {
      checkpoint();
      if (frame.contexts.length === 0) this.remove(frame);
      else if (!this.byFrame.has(frame)) this.add(frame);
      this.pending.delete(frame);
    }
  }

  private remove(frame: Frame): void {
    for (const { location } of this.touchesOf(frame)) location.remove(frame);
    this.byFrame.delete(frame);
  }

  private add(frame: Frame): void {
    const touches = frame.body.events.flatMap((event) =>
      event.kind === "access" && frame.statesAt(event).length > 0 ? this.resolve(frame, event) : [],
    );
    this.byFrame.set(frame, touches);
    for (const touch of touches) touch.location.add(touch);
  }

  private resolve(frame: Frame, event: AccessEvent): Touch[] {
    const { pointers } = this.world;
    const address = frame.close(event.address);
    const { addresses, vague } = pointers.targets(address);
    const shared = addresses.filter(({ object }) => pointers.isShared(object) && !isConstant(object));
    const parts = vague
      ? this.vagueParts(address, event)
      : shared.flatMap((cell) => this.partsAt(cell, address, event));
    if (parts.length === 0) return [];

    const base = baseOf(address);
    const own = base.kind === "local" || (base.kind === "global" && Boolean(pointers.objectOf(base)?.threadLocal));
    const roots = this.rootsOf(frame, address);
    const isCounter = (index: Term): boolean => frame.body.loops.some(({ counter }) => counter?.term === index);
    const visitsAll =
      base.kind === "load" &&
      baseOf(base.base).ground &&
      variableIndices(base.base).some(isCounter) &&
      addresses.length === 1;
    const leavesElement =
      mentions(address, (part) => (part.kind === "element" || part.kind === "shift") && part.base === base) ||
      event.size === Infinity;
    const touches = new Map<string, Touch>();
    for (const { key, field, cell, offset } of parts) {
      const touch = obtain(touches, key, () => {
        const location = obtain(this.all, key, () => new Location(key, field));
        return {
          frame,
          event,
          location,
          address,
          cells: [],
          offsets: [],
          exact: addresses.length === 1,
          roots,
          own,
          visitsAll,
          leavesElement,
        };
      });
      if (cell) touch.cells.push(cell);
      if (cell) touch.offsets.push(offset);
    }
    return [...touches.values()];
  }

  private rootsOf(frame: Frame, address: Term): Term[] {
    const root = rootOf(address);
    if (root.kind !== "merge") return [root];
    const seen = new Set<Term>([root]);
    const roots: Term[] = [];
    for (const term of seen) {
      const body = term.kind === "merge" ? this.world.bodies.get(term.owner) : undefined;
      if (!body?.merges.has(term)) roots.push(term);
      else for (const source of sourcesOf(body, term)) seen.add(rootOf(frame.close(source)));
    }
    return unique(roots.filter((term) => term.kind !== "constant"));
  }

  private partsAt(cell: Address, address: Term, event: AccessEvent): Part[] {
    const { records } = this.world.pointers;
    const { object } = cell;
    const type = object.type && withoutArrays(object.type);
    const whole = `@${object.term.id}`;
    if (type?.kind !== "record") {
      const field = object.kind === "heap" ? this.outermostUnion(address) : undefined;
      return [{ key: field ? keyOfField(field) : whole, field, cell, offset: field ? cell.offset : 0 }];
    }
    // A length that is not known stays within the member that the pointer names.
    const unbounded = event.size === Infinity && event.life !== "free" && (cell.offset > 0 || lastField(address));
    const size = unbounded || (event.type && withoutArrays(event.type).kind !== "record") ? 1 : event.size;
    const later = size > 1 ? this.leavesOf(type).filter((at) => at > cell.offset && at < cell.offset + size) : [];
    return [cell.offset, ...later].map((offset) => {
      const path = pathTo(records, type, offset);
      const field = path.at(-1);
      const start = path.reduce((sum, each) => sum + (each.bits?.runOffset ?? each.offset), 0);
      return { key: field ? keyOfField(field) : whole, field, cell, offset: start };
    });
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
    const { records } = this.world.pointers;
    return this.leavesOf(type).flatMap((offset) => (offset < size ? (pathTo(records, type, offset).at(-1) ?? []) : []));
  }

  private leavesOf(type: Type): number[] {
    const key = type.kind === "record" ? type.name : "";
    return obtain(this.leaves, key, () => leafOffsets(this.world.pointers.records, type, () => true, false));
  }

  /** The field that an address lies in. The members of a union overlap, so they count as the field that holds it. */
  private outermostUnion(address: Term): Field | undefined {
    let found = lastField(address);
    for (let term = address; hasBase(term) && term.kind !== "load"; term = term.base) {
      if (term.kind === "field" && this.world.pointers.records.get(term.field.record)?.union)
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

/** The position of the first of `a`'s cells that `b` may overlap. */
export function firstCommonCell(a: Touch, b: Touch): number | undefined {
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
