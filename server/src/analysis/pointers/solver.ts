/**
 * The cheap pointer analysis: inclusion-based, field-sensitive, flow- and context-insensitive. A set that grows past
 * a few addresses turns vague, which bounds the work; loads and stores through vague pointers meet by field name.
 * Each constraint is evaluated again whenever a variable that it read has grown.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Field, Type } from "../../frontend/types";
import type { Body } from "../body/body";
import { obtain } from "../../../../shared/src/collections";
import { lastField, type Leaf, leaf, parameter, type Term } from "../terms";
import type { Constraint } from "./constraints";
import * as memory from "./memory";
import { type Address, addressIn, type MemoryObject, NOWHERE, type Records, type Targets, VAGUE } from "./memory";

const MAX_ADDRESSES = 12;

interface Variable {
  value: Targets;
  /** The first to read it. Few have more than one. */
  reader: Constraint | undefined;
  laterReaders: Set<Constraint> | undefined;
  isFixed: boolean;
}

/** What the solver needs to know about the program. */
export interface Universe {
  bodies: Map<SymbolId, Body>;
  records: Records;
  /** The object that a leaf is the address of, if it is one. */
  objectOf(term: Leaf): MemoryObject | undefined;
  /** For a call that a work queue makes, the arguments that were submitted with this function. */
  pairedArguments(site: Term, routine: SymbolId): Term[] | undefined;
}

/** The variables of a function that its callers deal with. */
interface Ends {
  /** Unset for those that hold no pointer. */
  parameters: (Variable | undefined)[];
  returned: Variable;
}

type Functions = readonly MemoryObject[];

const newVariable = (): Variable => ({ value: NOWHERE, reader: undefined, laterReaders: undefined, isFixed: false });

export class Solver {
  /** Objects that a vague pointer may point to. */
  readonly lost = new Set<MemoryObject>();
  readonly cells = new Map<MemoryObject, Map<number, Variable>>();
  private readonly leaves = new Map<Term, Variable>();
  /** By field: all that is stored in it anywhere, and what is stored through vague pointers. */
  private readonly anywhere = new Map<string, Variable>();
  private readonly strayStores = new Map<string, Variable>();
  /** The leaves that were evaluated: the address that each is, or else its variable. */
  private evaluated = new Map<Term, Variable>();
  private readonly fits = new Map<Address, Map<string, boolean>>();
  private readonly members = new Map<Address, Map<Field, Address | null>>();
  private readonly ends = new WeakMap<Body, Ends>();
  /** Large sets of functions meet again and again. */
  private readonly unions = new WeakMap<Functions, WeakMap<Functions, Functions>>();
  private readonly queue = new Set<Constraint>();
  private running: Constraint | undefined;
  /** Set once all that can be known is: a call whose object is still unknown then goes by its member alone. */
  private guesses = false;

  constructor(private readonly universe: Universe) {}

  /** Makes a parameter point to what unseen callers pass. */
  open(term: Term): void {
    this.grow(obtain(this.leaves, term, newVariable), VAGUE);
  }

  solve(constraints: Constraint[], checkpoint?: () => void): void {
    this.propagate(constraints, checkpoint);
    this.guesses = true;
    const indirect = constraints.filter((each) => each.kind === "call" && each.callee.kind === "load");
    this.propagate(indirect, checkpoint);
  }

  private propagate(constraints: Constraint[], checkpoint?: () => void): void {
    for (const constraint of constraints) this.queue.add(constraint);
    let steps = 0;
    for (const constraint of this.queue) {
      this.queue.delete(constraint);
      if (++steps % 512 === 0) checkpoint?.();
      this.running = constraint;
      this.apply(constraint);
    }
    this.running = undefined;
  }

  evaluate(term: Term): Targets {
    switch (term.kind) {
      case "constant":
        return NOWHERE;
      case "unknown":
        return VAGUE;
      case "given":
        return this.evaluate(term.base);
      case "field":
        return this.move(term.base, (address) => this.intoField(address, term.field));
      case "element": {
        const slide = term.index.kind === "constant" ? term.index.value * term.scale : NaN;
        return this.move(term.base, (address) => addressIn(address.object, address.offset, address.slide + slide));
      }
      case "shift":
        return this.move(term.base, (address) => this.shift(address, term.bytes));
      case "load":
        return term.pointer ? this.load(this.evaluate(term.base), 0, fieldKey(term.base)) : NOWHERE;
      case "operation":
        // Pointers that pass through integers, to be tagged or aligned.
        if (!"+-&|".includes(term.operator)) return NOWHERE;
        return this.move(term.left, (address) => addressIn(address.object, address.offset, NaN));
      default:
        return this.read(this.evaluated.get(term) ?? obtain(this.evaluated, term, () => this.variableOf(term)));
    }
  }

  /** Some leaves may be other objects from now on. */
  forgetObjects(): void {
    this.evaluated = new Map();
  }

  private variableOf(term: Leaf): Variable {
    const object = this.universe.objectOf(term);
    if (!object) return obtain(this.leaves, term, newVariable);
    const isFunction = object.kind === "function";
    const value = isFunction
      ? { addresses: [], functions: [object], vague: false }
      : memory.pointingTo([addressIn(object, 0, 0)]);
    return { ...newVariable(), value, isFixed: true };
  }

  /** The functions with bodies that a call may reach. */
  callees(callee: Term, argumentCount: number | undefined): Body[] {
    if (callee.kind === "function") {
      const body = this.universe.bodies.get(callee.owner);
      return body ? [body] : [];
    }
    let { functions } = this.evaluate(callee);
    // The object came back from code that is not seen, as the user data of a descriptor does.
    if (functions.length === 0 && callee.kind === "load" && this.evaluate(callee.base) === NOWHERE && this.guesses)
      ({ functions } = this.loadAnywhere(fieldKey(callee.base)));
    const bodies = functions.flatMap(({ term }) => this.universe.bodies.get(term.owner) ?? []);
    if (argumentCount === undefined || bodies.length === 1) return bodies;
    const fitting = bodies.filter(({ cfg }) => cfg.parameterCount === argumentCount || cfg.variadic);
    return fitting.length > 0 ? fitting : bodies;
  }

  private apply(constraint: Constraint): void {
    switch (constraint.kind) {
      case "assign":
        return this.grow(obtain(this.leaves, constraint.to, newVariable), this.evaluate(constraint.from));
      case "return":
        return this.grow(this.endsOf(constraint.body).returned, this.evaluate(constraint.from));
      case "store":
        return this.store(this.evaluate(constraint.to), 0, fieldKey(constraint.to), this.evaluate(constraint.from));
      case "copy":
        return this.copy(constraint.to, constraint.from, constraint.type);
      case "call":
        return this.call(constraint);
    }
  }

  private endsOf(body: Body): Ends {
    return (
      this.ends.get(body) ??
      obtain(this.ends, body, () => {
        const { symbol, cfg } = body;
        const variable = (term: Term): Variable => obtain(this.leaves, term, newVariable);
        const parameters = cfg.locals
          .slice(0, cfg.parameterCount)
          .map(({ type: { kind } }, index) =>
            kind === "pointer" || kind === "record" ? variable(parameter(symbol, index)) : undefined,
          );
        return { parameters, returned: variable(leaf("result", symbol, "return")) };
      })
    );
  }

  private call({ callee, arguments: passed, site }: Extract<Constraint, { kind: "call" }>): void {
    const values: Targets[] = [];
    const result = site && obtain(this.leaves, site, newVariable);
    for (const body of this.callees(callee, passed.length)) {
      const { parameters, returned } = this.endsOf(body);
      const paired = site && callee.kind !== "function" && this.universe.pairedArguments(site, body.symbol);
      for (let index = 0; index < (paired || passed).length; index++) {
        const variable = parameters[paired ? 0 : index];
        if (!variable) continue;
        this.grow(variable, paired ? this.evaluate(paired[index]) : (values[index] ??= this.evaluate(passed[index])));
      }
      if (result) this.grow(result, this.read(returned));
    }
  }

  private copy(to: Term, from: Term, known: Type | undefined): void {
    const { records } = this.universe;
    const sources = this.evaluate(from);
    const targets = this.evaluate(to);
    const type = known ?? [...sources.addresses, ...targets.addresses].find((each) => each.offset === 0)?.object.type;
    if (!type) return;
    for (const offset of memory.leafOffsets(records, type, (part) => part.kind === "pointer", true)) {
      const key = keyOfField(memory.pathTo(records, type, offset).at(-1));
      this.store(targets, offset, key, this.load(sources, offset, key));
    }
  }

  private move(base: Term, step: (address: Address) => Address | undefined): Targets {
    const { addresses, vague } = this.evaluate(base);
    if (vague) return VAGUE;
    const moved: Address[] = [];
    for (const address of addresses) {
      const next = step(address);
      if (next && !moved.includes(next)) moved.push(next);
    }
    return memory.pointingTo(moved);
  }

  private intoField(address: Address, field: Field): Address | undefined {
    const known = this.members.get(address) ?? obtain(this.members, address, () => new Map());
    let member = known.get(field);
    if (member === undefined) known.set(field, (member = this.findMember(address, field) ?? null));
    return member ?? undefined;
  }

  /** Targets of another type than the field's record came through a `void *` that carries many kinds of thing. */
  private findMember(address: Address, field: Field): Address | undefined {
    const byRecord = obtain(this.fits, address, () => new Map());
    if (!obtain(byRecord, field.record, () => this.canBeViewedAs(address, field.record))) return undefined;
    return addressIn(address.object, address.offset + memory.startOf(field), address.slide);
  }

  private canBeViewedAs({ object, offset }: Address, record: string): boolean {
    const MAX_UNTYPED_OFFSET = 1 << 16;
    const { records } = this.universe;
    if (object.kind === "hidden") return false;
    const type = object.type && memory.withoutArrays(object.type);
    if (!type || type.size <= 1) return offset < MAX_UNTYPED_OFFSET;
    if (memory.holdsRecord(records, type, offset, record)) return true;
    // A block that was allocated as the header of something larger.
    const first = records.get(record)?.fields[0]?.type;
    return object.kind === "heap" && offset === 0 && first?.kind === "record" && type.kind === "record"
      ? first.name === type.name
      : false;
  }

  private shift({ object, offset, slide }: Address, bytes: number): Address {
    const type = object.type && memory.withoutArrays(object.type);
    const inside = type?.kind === "record" && offset + bytes >= 0 && offset + bytes < type.size;
    return inside ? addressIn(object, offset + bytes, slide) : addressIn(object, offset, NaN);
  }

  private cell(object: MemoryObject, offset: number): Variable {
    const cells = this.cells.get(object) ?? obtain(this.cells, object, () => new Map());
    return cells.get(offset) ?? obtain(cells, offset, newVariable);
  }

  private load(from: Targets, offset: number, key: string): Targets {
    if (from.vague) return this.loadAnywhere(key);
    let value = NOWHERE;
    if (from.addresses.length === 0) return value;
    const stray = key ? this.read(this.strayStores.get(key) ?? obtain(this.strayStores, key, newVariable)) : NOWHERE;
    for (const address of from.addresses) {
      const { object } = address;
      value = this.union(value, this.read(this.cell(object, address.offset + offset)));
      for (const template of object.templates) {
        value = this.union(value, this.read(this.cell(template, address.offset + offset)));
      }
      if (object.kind === "foreign" && key) value = this.union(value, this.loadAnywhere(key));
      value = this.union(value, stray);
    }
    return value;
  }

  private loadAnywhere(key: string): Targets {
    return key ? this.read(obtain(this.anywhere, key, newVariable)) : VAGUE;
  }

  private store(to: Targets, offset: number, key: string, value: Targets): void {
    if (value === NOWHERE) return;
    for (const address of to.addresses) this.grow(this.cell(address.object, address.offset + offset), value);
    if (key) this.grow(obtain(this.anywhere, key, newVariable), value);
    if (to.vague) {
      for (const { object } of value.addresses) this.lost.add(object);
      if (key) this.grow(obtain(this.strayStores, key, newVariable), value);
    }
  }

  private read(variable: Variable): Targets {
    const { running } = this;
    if (running && !variable.isFixed && variable.reader !== running) {
      if (variable.reader) (variable.laterReaders ??= new Set()).add(running);
      else variable.reader = running;
    }
    return variable.value;
  }

  private grow(variable: Variable, more: Targets): void {
    const value = this.union(variable.value, more);
    if (value === variable.value) return;
    variable.value = value;
    if (variable.reader) this.queue.add(variable.reader);
    if (variable.laterReaders) for (const reader of variable.laterReaders) this.queue.add(reader);
  }

  /** Returns `known` itself when `more` adds nothing. Two elements of one array become any element of it. */
  private union(known: Targets, more: Targets): Targets {
    if (more === NOWHERE || more === known) return known;
    if (known === NOWHERE) return more;
    if (known.vague && more.addresses.length + more.functions.length === 0) return known;
    let { addresses } = known;
    const functions = this.unionOfFunctions(known.functions, more.functions);
    for (const address of known.vague ? [] : more.addresses) {
      if (addresses.includes(address)) continue;
      const twin = addresses.find((each) => memory.sameCell(each, address));
      if (!twin) addresses = [...addresses, address];
      else if (twin !== address && !Number.isNaN(twin.slide)) {
        addresses = addresses.map((each) => (each === twin ? addressIn(twin.object, twin.offset, NaN) : each));
      }
    }
    const vague = known.vague || more.vague || addresses.length > MAX_ADDRESSES;
    if (vague) {
      for (const { object } of addresses) this.lost.add(object);
      for (const { object } of more.addresses) this.lost.add(object);
      if (addresses.length > 0) addresses = [];
    }
    const same = addresses === known.addresses && functions === known.functions && vague === known.vague;
    return same ? known : { addresses, functions, vague };
  }

  private unionOfFunctions(known: Functions, more: Functions): Functions {
    if (more.length === 0 || more === known) return known;
    if (known.length === 0) return more;
    if (more.length === 1) return known.includes(more[0]) ? known : [...known, ...more];
    const withKnown = obtain(this.unions, known, () => new WeakMap());
    return obtain(withKnown, more, () => {
      const all = new Set([...known, ...more]);
      return all.size > known.length ? [...all] : known;
    });
  }
}

const fieldKeys = new WeakMap<Field, string>();
/** Each unit has its own copy of a field. Their keys are one string, which makes them quick to compare. */
const distinctKeys = new Map<string, string>();

/** Names a field whatever object it lies in; empty for no field. */
export function keyOfField(field: Field | undefined): string {
  if (!field) return "";
  return (
    fieldKeys.get(field) ??
    obtain(fieldKeys, field, () => {
      const key = `${field.record}+${memory.startOf(field)}`;
      return obtain(distinctKeys, key, () => key);
    })
  );
}

export function fieldKey(address: Term): string {
  return keyOfField(lastField(address));
}
