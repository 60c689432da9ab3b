/** Collects the events of a body while it is built, and turns expressions into terms. */
import { obtain } from "../../../../shared/src/collections";
import type { Cfg, Expression, Place, Span } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import * as terms from "../terms";
import { type Leaf, type LeafKind, type Term, UNKNOWN, ZERO } from "../terms";
import type { AccessEvent, Body, Event } from "./body";

/** The values of the scalar locals whose address is never taken. */
export interface Registers {
  holds(local: number): boolean;
  get(local: number): Term;
}

type AccessDetails = Pick<AccessEvent, "address" | "size" | "write"> & Partial<AccessEvent>;

/** All string literals share one address, which nothing writes. */
export const LITERAL = terms.leaf("hidden", "a string literal");

export function emptyBody(cfg: Cfg): Body {
  return {
    cfg,
    symbol: cfg.symbol,
    blocks: [],
    events: [],
    merges: new Map(),
    loops: [],
    locals: new Map(),
    sites: new Map(),
    pointees: new Map(),
    resultNames: new Map(),
    aliases: new Map(),
    foreign: new Set(),
    registrations: [],
    attachments: [],
    copies: [],
    opaqueCalls: [],
    rows: new Map(),
  };
}

export class BodyWriter {
  block = 0;
  /** The target of the `x += 1` being read, whose read is part of its write. */
  updated: Term | undefined;
  /** What is known to lie at an address: a new block after `*out = malloc(size)`, or the result of an atomic step. */
  readonly outputs = new Map<Term, Term>();
  /** The attributes that ask for a detached thread, each with the block that set it. */
  readonly detaching = new Map<Term, number>();
  private readonly counts = new Map<LeafKind, Map<string, number>>();
  private readonly addresses = new Map<number, Leaf>();

  constructor(
    readonly body: Body,
    private readonly registers: Registers,
  ) {}

  /** A leaf that is named after something in the source and numbered among its namesakes. */
  fresh(kind: LeafKind, name: string): Leaf {
    const counts = this.counts.get(kind) ?? obtain(this.counts, kind, () => new Map());
    const count = counts.get(name) ?? 0;
    counts.set(name, count + 1);
    return terms.leaf(kind, this.body.symbol, name, count);
  }

  position(span: Span): Span & { index: number; block: number } {
    return { first: span.first, last: span.last, index: this.body.events.length, block: this.block };
  }

  emit(event: Event): void {
    this.body.events.push(event);
    this.body.blocks[this.block].events.push(event);
    if (event.kind !== "access") this.body.sites.set(event.site, event);
  }

  access(span: Span, { address, size, write, atomic = false, type, value, source, by, life }: AccessDetails): void {
    if (address.kind === "constant" || terms.baseOf(address) === LITERAL) return;
    if (write && address.kind === "local") this.outputs.delete(address);
    const { first, last } = span;
    const { block } = this;
    const index = this.body.events.length;
    this.emit({
      kind: "access",
      first,
      last,
      index,
      block,
      address,
      size,
      write,
      atomic,
      type,
      value,
      source,
      by,
      life,
    });
  }

  accessPlace(place: Place, address: Term, write: boolean, value?: Term): void {
    const { type } = place;
    const size = (place.kind === "field" && place.field.bits?.runSize) || type.size;
    this.access(place, { address, size, write, atomic: type.atomic, type, value, source: place });
  }

  localAddress(index: number): Leaf {
    let address = this.addresses.get(index);
    if (!address) {
      address = this.fresh("local", this.body.cfg.locals[index].name);
      this.addresses.set(index, address);
      this.body.locals.set(address, index);
    }
    return address;
  }

  address(place: Place): Term {
    switch (place.kind) {
      case "local":
        return this.localAddress(place.index);
      case "global":
        return terms.leaf("global", place.symbol);
      case "string":
        return LITERAL;
      case "deref":
        return this.value(place.pointer);
      case "field":
        return terms.fieldOf(this.address(place.base), place.field);
      case "element":
        return terms.elementOf(this.address(place.base), this.value(place.index), place.type.size);
    }
  }

  /** The value of a record is the address where it lies. */
  value(expression: Expression): Term {
    switch (expression.kind) {
      case "integer":
        return typeof expression.value === "number" ? terms.constant(expression.value) : UNKNOWN;
      case "load":
        return this.load(expression.place);
      case "address":
        return this.address(expression.place);
      case "function":
        return terms.leaf("function", expression.symbol);
      case "unary": {
        const operand = this.value(expression.operand);
        if (expression.operator === "!") return terms.operation("==", operand, ZERO);
        return terms.operation("-", expression.operator === "-" ? ZERO : terms.constant(-1), operand);
      }
      case "binary":
        return terms.operation(expression.operator, this.value(expression.left), this.value(expression.right));
      case "offset":
        return this.offset(expression);
      case "difference":
        this.value(expression.left);
        this.value(expression.right);
        return UNKNOWN;
      case "convert":
        return this.convert(this.value(expression.operand), expression.operand.type, expression.type);
      default:
        return UNKNOWN;
    }
  }

  private load(place: Place): Term {
    if (place.kind === "local" && this.registers.holds(place.index)) return this.registers.get(place.index);
    const address = this.address(place);
    if (address !== this.updated) this.accessPlace(place, address, false);
    const stored = this.outputs.get(address);
    if (stored) return stored;
    return place.type.kind === "record" ? address : terms.loadOf(address, place.type.kind === "pointer");
  }

  private offset({ pointer, index, scale }: Extract<Expression, { kind: "offset" }>): Term {
    const base = this.value(pointer);
    const amount = this.value(index);
    const countsBytes = scale === 1 && pointer.kind === "convert" && pointer.operand.type.kind === "pointer";
    if (countsBytes && amount.kind === "constant") return terms.shifted(base, amount.value);
    return terms.elementOf(base, amount, scale);
  }

  private convert(value: Term, from: Type, to: Type): Term {
    if (to.kind === "float") return UNKNOWN;
    if (to.kind === "integer" && to.boolean && !(from.kind === "integer" && from.boolean)) {
      return terms.operation("!=", value, ZERO);
    }
    if (to.kind === "pointer" && this.body.pointees.get(value)?.kind === "void") {
      this.body.pointees.set(value, to.target);
    }
    return value;
  }
}
