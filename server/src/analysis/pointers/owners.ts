/**
 * Tells apart the uses of a generic record, such as a list or a wrapper around a mutex, by what holds each: `conn.queue`
 * is not `server.queue`, whatever the pointer analysis has merged.
 */
import type { SymbolId } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import type { Field, Type } from "../../frontend/types";
import { soundsLikeLock } from "../../model/names";
import { type Body, sourcesOf } from "../body/body";
import { append, obtain, unique } from "../../../../shared/src/collections";
import { baseOf, type Leaf, type Term, UNKNOWN } from "../terms";
import { type CaptureTable, Origins, storesPointer } from "./captures";
import { withoutArrays } from "./memory";
import { fieldKey, keyOfField } from "./solver";

/** A member or a variable that has a generic record to itself. Equal owners are one object. */
export interface Owner {
  /** Does not depend on history. */
  key: string;
  /** Such as "conn.queue". */
  name: string;
  /** The outermost record; unset for a variable. */
  record?: string;
  /** The record lies inside its owner, or is always allocated for it, and is not just found from it. */
  isHolder: boolean;
  /** The outermost record is generic too, and its own owner is not known. */
  isPartial?: boolean;
}

/** By parameter: the owner of what it points to. */
export type ParameterOwners = readonly (Owner | undefined)[];

const MAX_DEPTH = 8;
/** A record with more members than this is one of the program's own objects, however many point to one. */
const MAX_GENERIC_FIELDS = 16;

function recordIn(type: Type | undefined): string | undefined {
  const bare = type && withoutArrays(type);
  return bare?.kind === "record" ? bare.name : undefined;
}

export function recordPointedTo(type: Type | undefined): string | undefined {
  const bare = type && withoutArrays(type);
  return bare?.kind === "pointer" ? recordIn(bare.target) : undefined;
}

/** Names the member or the variable that an address lies in; empty for any other place. */
function slotOf(address: Term): string {
  const base = baseOf(address);
  return fieldKey(address) || (base.kind === "global" ? base.owner : "");
}

export class Owners {
  private readonly generic = new Set<string>();
  /** The records that only containers point to. */
  private readonly nodes = new Set<string>();
  /** The pointers in which nothing but new blocks are ever stored. */
  private readonly owning = new Set<string>();
  private readonly interned = new Map<string, Owner>();

  constructor(
    private readonly program: Program,
    private readonly bodies: Map<SymbolId, Body>,
    initializers: Body[],
    captures: CaptureTable,
  ) {
    this.findOwningPointers([...bodies.values(), ...initializers], captures);
    this.findGenericRecords();
  }

  isGeneric(record: string | undefined): boolean {
    return record !== undefined && this.generic.has(record);
  }

  /** The record is a lock and little else. */
  wrapsOneLock(record: string): boolean {
    return soundsLikeLock(recordName(record));
  }

  /** Whether the pointer at this address has what it points to to itself. */
  isOwning(address: Term): boolean {
    return this.owning.has(slotOf(address));
  }

  /** The owner of the record that an address lies in, if that record is generic. */
  ofPlace(address: Term, body?: Body, parameters?: ParameterOwners): Owner | undefined {
    let term = address;
    while (term.kind === "element" || term.kind === "given") term = term.base;
    if (term.kind !== "field" || !this.isGeneric(term.field.record)) return undefined;
    return this.ofPointee(term.base, body, parameters);
  }

  /** The owner of the generic record that a pointer leads to. `parameters` are those of `body`. */
  ofPointee(pointer: Term, body?: Body, parameters: ParameterOwners = []): Owner | undefined {
    const seen = new Set<Term>();
    const find = (term: Term, depth: number): Owner | undefined => {
      if (depth > MAX_DEPTH) return undefined;
      const outer = (base: Term): Owner | undefined => find(base, depth + 1);
      switch (term.kind) {
        case "element":
        case "given":
          return outer(term.base);
        case "global":
          return this.ofVariable(term.owner);
        case "parameter":
          return term.owner === body?.symbol ? parameters[term.index] : undefined;
        case "field":
          return this.ofMember(term.field, () => outer(term.base));
        case "load":
          return this.ofPointer(term.base, outer);
        case "merge":
        case "result": {
          if (seen.has(term)) return undefined;
          seen.add(term);
          const owners = unique(this.sourcesOf(term).flatMap((source) => outer(source) ?? []));
          return owners.length === 1 ? owners[0] : undefined;
        }
        default:
          return undefined;
      }
    };
    return find(pointer, 0);
  }

  /** For a call, the containers that it is given: what it returns is taken to be one of their nodes. */
  private sourcesOf(term: Leaf): Term[] {
    const body = this.bodies.get(term.owner);
    if (!body) return [];
    if (term.kind === "merge") return sourcesOf(body, term).filter((source) => source !== term);
    const call = body.sites.get(term);
    const callee = call?.kind === "call" && call.callee.kind === "function" && this.bodies.get(call.callee.owner);
    if (!callee || !this.isGeneric(recordPointedTo(callee.cfg.resultType))) return [];
    const isContainer = (index: number): boolean => this.isGeneric(recordPointedTo(callee.cfg.locals[index]?.type));
    return call.arguments.slice(0, callee.cfg.parameterCount).filter((_, index) => isContainer(index));
  }

  private ofPointer(address: Term, outer: (base: Term) => Owner | undefined): Owner | undefined {
    let slot = address;
    while (slot.kind === "element") slot = slot.base;
    if (slot.kind === "global") return this.isOwning(slot) ? this.ofVariable(slot.owner) : undefined;
    if (slot.kind !== "field") return undefined;
    const { field, base } = slot;
    if (this.isOwning(slot) && recordPointedTo(field.type) !== field.record)
      return this.ofMember(field, () => outer(base));
    // The nodes of a container belong to whoever owns the container.
    const node = recordPointedTo(field.type) ?? field.record;
    const container =
      this.isGeneric(field.record) && (node === field.record || this.nodes.has(node)) ? outer(base) : undefined;
    if (!container?.isHolder) return container;
    return this.intern({ ...container, key: `${container.key}~`, isHolder: false });
  }

  private ofVariable(symbol: SymbolId): Owner {
    return this.intern({ key: symbol, name: nameOf(symbol), isHolder: true });
  }

  private ofMember(field: Field, outer: () => Owner | undefined): Owner | undefined {
    const step = field.name ? `.${field.name}` : "";
    const { record } = field;
    const key = `/${keyOfField(field)}`;
    const isGeneric = this.isGeneric(record);
    const holder = isGeneric ? outer() : undefined;
    if (!holder)
      return this.intern({ key, name: `${recordName(record)}${step}`, record, isHolder: true, isPartial: isGeneric });
    if (holder.key.split("/").length > MAX_DEPTH / 2) return holder;
    return this.intern({ ...holder, key: `${holder.key}${key}`, name: `${holder.name}${step}` });
  }

  private intern(owner: Owner): Owner {
    return obtain(this.interned, owner.key, () => owner);
  }

  private findOwningPointers(bodies: Body[], captures: CaptureTable): void {
    const borrowed = new Set<string>();
    const outputs = new Map<SymbolId, Set<number>>();
    const note = (address: Term, isNew: boolean): void => void (isNew ? this.owning : borrowed).add(slotOf(address));
    for (const body of bodies) {
      const origins = new Origins(body, captures);
      for (const { address, value, type } of body.events.filter(storesPointer)) {
        if (type?.kind === "record") continue;
        const isNew = origins.of(value).every((origin) => origins.isAllocation(origin));
        if (address.kind === "parameter" && isNew) obtain(outputs, body.symbol, () => new Set()).add(address.index);
        note(address, isNew);
      }
    }
    for (const call of bodies.flatMap(({ sites }) => [...sites.values()])) {
      const filled = call.kind === "call" && call.callee.kind === "function" && outputs.get(call.callee.owner);
      for (const index of filled || []) note(call.arguments[index] ?? UNKNOWN, true);
    }
    for (const slot of ["", ...borrowed]) this.owning.delete(slot);
  }

  private isLinked(record: string): boolean {
    return this.program.records.get(record)?.fields.some(({ type }) => recordPointedTo(type) === record) ?? false;
  }

  /** A record is generic if several members or variables each hold one, or if it is only ever a node of such a record. */
  private findGenericRecords(): void {
    const holders = new Map<string, number>();
    const pointedFrom = new Map<string, string[]>();
    const isSmall = (record = ""): boolean =>
      (this.program.records.get(record)?.fields.length ?? 0) <= MAX_GENERIC_FIELDS;
    const count = (type: Type, slot: string, from: string): void => {
      const pointee = recordPointedTo(type);
      if (pointee && pointee !== from) append(pointedFrom, pointee, from);
      const held =
        recordIn(type) ?? (this.owning.has(slot) && pointee !== from && isSmall(pointee) ? pointee : undefined);
      if (held) holders.set(held, (holders.get(held) ?? 0) + 1);
    };
    for (const { name, fields } of this.program.records.values()) {
      for (const field of fields) count(field.type, keyOfField(field), name);
    }
    for (const { variable } of this.program.variables.values()) count(variable.type, variable.symbol, "");
    for (const [record, times] of holders) if (times > 1) this.generic.add(record);
    // What lies inside a generic record is used in as many ways.
    for (const record of this.generic) {
      for (const { type } of this.program.records.get(record)?.fields ?? []) {
        const part = recordIn(type);
        const node = recordPointedTo(type);
        if (part) this.generic.add(part);
        if (!node || !this.isLinked(node) || !pointedFrom.get(node)?.every((from) => this.generic.has(from))) continue;
        this.generic.add(node);
        this.nodes.add(node);
      }
    }
  }
}

export function recordName(record: string): string {
  return record.replace(/^(struct|union) /, "").replace(/@.*/, "");
}

export function mayBeOneOwner(a: Owner, b: Owner): boolean {
  return a === b || (Boolean(a.isPartial) && b.key.endsWith(a.key)) || (Boolean(b.isPartial) && a.key.endsWith(b.key));
}

/** Whether the owners of two generic records show that these are not one. */
export function areOwnedApart(a: Owner | undefined, b: Owner | undefined): boolean {
  if (!a || !b || mayBeOneOwner(a, b)) return false;
  // An intrusive list's nodes lie in other objects, and are found from its head.
  return a.isHolder === b.isHolder;
}
