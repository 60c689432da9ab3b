/**
 * Symbolic values. A term says how a value was computed from parameters, globals and memory. Equal terms are one
 * object, so `p->lock` and `p->count` can be seen to share their `p` by identity. Ids serve as keys only: they depend
 * on history, so nothing may be ordered by them.
 */
import type { BinaryOperator, SymbolId } from "../frontend/cfg";
import type { Field } from "../frontend/types";
import { hashOfText, mixHashes, obtain } from "../../../shared/src/collections";
import { hashOfName } from "./name-hash";
import { TermTable } from "./term-table";
import { describeType } from "./type-key";

/**
 * `global`, `local`, `function` and `hidden` (state inside a library) are addresses. `result` is what a call returned
 * and `merge` is a local where paths meet; their keys are made of names, so that they survive edits nearby.
 */
export type LeafKind = "global" | "local" | "function" | "hidden" | "parameter" | "result" | "merge";

type Shape =
  | { kind: "unknown" }
  | { kind: "constant"; value: number }
  | { kind: LeafKind; owner: SymbolId; key: string; index: number }
  | { kind: "field"; base: Term; field: Field }
  | { kind: "element"; base: Term; index: Term; scale: number }
  /** A constant number of bytes away, as in `container_of`. */
  | { kind: "shift"; base: Term; bytes: number }
  | { kind: "load"; base: Term; pointer: boolean }
  /** The value that `base` had in the parent when it started this thread. */
  | { kind: "given"; base: Term }
  | { kind: "operation"; operator: BinaryOperator; left: Term; right: Term };

export type Term = Shape & {
  readonly id: number;
  /** Unlike the id, it does not depend on history, so it can break ties. */
  readonly hash: number;
  readonly depth: number;
  /** Mentions a parameter. */
  readonly open: boolean;
  /** Made of constants and globals alone, so it reads the same in every function. */
  readonly ground: boolean;
};

export type Leaf = Extract<Term, { kind: LeafKind }>;

/** Deeper terms become unknown, which bounds what recursion can build. */
const MAX_DEPTH = 24;
const GROUND_LEAVES = new Set(["constant", "global", "function", "hidden"]);

const table = new TermTable<Term>();
const constants = new Map<number, Term>();
const parameters = new Map<SymbolId, Leaf[]>();

/** What the leaves of one kind and owner have in common. */
interface Family {
  hash: number;
  /** The one without a name or an index, such as a variable's address. */
  plain: Leaf | undefined;
}

const families = new Map<LeafKind, Map<SymbolId, Family>>();

/** Equal fields of different units have one of these. */
interface Member {
  hash: number;
}

const members = new Map<string, Member>();
const membersByField = new WeakMap<Field, Member>();

type Parts = Partial<
  Record<
    | "owner"
    | "key"
    | "index"
    | "value"
    | "base"
    | "field"
    | "scale"
    | "bytes"
    | "pointer"
    | "operator"
    | "left"
    | "right",
    unknown
  >
>;

/** The hash of what a term is apart from its operands. */
function hashOfShape({ kind, name, scale, bytes, operator }: Parts & { kind: string; name?: string }): number {
  return hashOfName(`${kind}${name}${scale}${bytes}${operator}`);
}

function hashOf(own: number, first?: Term, second?: Term): number {
  return mixHashes(mixHashes(own, first?.hash ?? 0), second?.hash ?? 0);
}

const HASH_OF_LOAD = hashOfShape({ kind: "load" });
const HASH_OF_GIVEN = hashOfShape({ kind: "given" });
const hashesByScale = new Map<number, number>();
const hashesByOperator = new Map<BinaryOperator, number>();

function make(hash: number, shape: Shape, first?: Term, second?: Term): Term {
  const depth = 1 + Math.max(first?.depth ?? 0, second?.depth ?? 0);
  if (depth > MAX_DEPTH) return UNKNOWN;
  const open = shape.kind === "parameter" || (shape.kind !== "given" && Boolean(first?.open || second?.open));
  const ground = first ? first.ground && (second?.ground ?? true) : GROUND_LEAVES.has(shape.kind);
  // Every term has every property, in one order, which lets the JavaScript engine treat them all alike.
  const { owner, key: name, index, value, base, field, scale, bytes, pointer, operator, left, right } = shape as Parts;
  const id = table.size;
  const term = {
    kind: shape.kind,
    id,
    hash,
    depth,
    open,
    ground,
    base,
    left,
    right,
    index,
    owner,
    key: name,
    value,
    field,
    scale,
    bytes,
    pointer,
    operator,
  } as Term;
  table.add(term);
  return term;
}

export function isTerm(value: unknown): value is Term {
  return typeof value === "object" && value !== null && "id" in value && "hash" in value;
}

export function hasBase(term: Term): term is Term & { base: Term } {
  return (term as { base?: Term }).base !== undefined;
}

export const UNKNOWN: Term = make(hashOf(hashOfName("?")), { kind: "unknown" });

export function constant(value: number): Term {
  const create = (): Term => make(hashOf(hashOfName(`#${value}`)), { kind: "constant", value: value + 0 });
  return constants.get(value) ?? obtain(constants, value, create);
}

export const ZERO = constant(0);

export function leaf(kind: LeafKind, owner: SymbolId, name = "", index = 0): Leaf {
  const ofKind = families.get(kind) ?? obtain(families, kind, () => new Map());
  const family =
    ofKind.get(owner) ?? obtain(ofKind, owner, () => ({ hash: hashOfName(`${kind} ${owner} `), plain: undefined }));
  if (name === "" && index === 0) return (family.plain ??= leafIn(family, kind, owner, name, index));
  return leafIn(family, kind, owner, name, index);
}

function leafIn(family: Family, kind: LeafKind, owner: SymbolId, key: string, index: number): Leaf {
  const hash = hashOf(hashOfText(` ${index}`, hashOfText(key, family.hash)));
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === kind && term.owner === owner && term.key === key && term.index === index) return term;
  }
  return make(hash, { kind, owner, key, index }) as Leaf;
}

export function parameter(owner: SymbolId, index: number): Leaf {
  let known = parameters.get(owner);
  if (!known) parameters.set(owner, (known = []));
  return (known[index] ??= leaf("parameter", owner, "", index));
}

function memberOf(field: Field): Member {
  let member = membersByField.get(field);
  if (!member) {
    const key = `${field.record} ${field.name} ${field.offset} ${describeType(field.type)} ${field.bits?.runOffset} ${field.bits?.runSize}`;
    member = obtain(members, key, () => ({ hash: hashOfShape({ kind: "field", name: field.name }) }));
    membersByField.set(field, member);
  }
  return member;
}

export function fieldOf(base: Term, field: Field): Term {
  if (base.kind === "constant") return constant(base.value + field.offset);
  const member = memberOf(field);
  const hash = hashOf(member.hash, base);
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === "field" && term.base === base && (term.field === field || memberOf(term.field) === member))
      return term;
  }
  return make(hash, { kind: "field", base, field }, base);
}

export function elementOf(base: Term, index: Term, scale: number): Term {
  if (index === ZERO) return base;
  if (base.kind === "constant" && index.kind === "constant") return constant(base.value + index.value * scale);
  if (base.kind === "element" && base.scale === scale) {
    return elementOf(base.base, operation("+", base.index, index), scale);
  }
  const own = hashesByScale.get(scale) ?? obtain(hashesByScale, scale, () => hashOfShape({ kind: "element", scale }));
  const hash = hashOf(own, base, index);
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === "element" && term.base === base && term.index === index && term.scale === scale) return term;
  }
  return make(hash, { kind: "element", base, index, scale }, base, index);
}

export function shifted(base: Term, bytes: number): Term {
  if (bytes === 0) return base;
  if (base.kind === "field" && bytes <= -base.field.offset) return shifted(base.base, bytes + base.field.offset);
  if (base.kind === "shift") return shifted(base.base, base.bytes + bytes);
  const hash = hashOf(hashOfShape({ kind: "shift", bytes }), base);
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === "shift" && term.base === base && term.bytes === bytes) return term;
  }
  return make(hash, { kind: "shift", base, bytes }, base);
}

export function loadOf(base: Term, pointer: boolean): Term {
  const hash = hashOf(HASH_OF_LOAD, base);
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === "load" && term.base === base && term.pointer === pointer) return term;
  }
  return make(hash, { kind: "load", base, pointer }, base);
}

export function given(base: Term): Term {
  if (base.kind === "given" || (base.ground && !mentions(base, (part) => part.kind === "load"))) return base;
  const hash = hashOf(HASH_OF_GIVEN, base);
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === "given" && term.base === base) return term;
  }
  return make(hash, { kind: "given", base }, base);
}

const FOLD: Record<BinaryOperator, (a: number, b: number) => number | boolean> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => Math.trunc(a / b),
  "%": (a, b) => a % b,
  "<<": (a, b) => a * 2 ** b,
  ">>": (a, b) => Math.floor(a / 2 ** b),
  "&": (a, b) => Number(BigInt(a) & BigInt(b)),
  "|": (a, b) => Number(BigInt(a) | BigInt(b)),
  "^": (a, b) => Number(BigInt(a) ^ BigInt(b)),
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

/** Undefined where the result is no safe integer, as after a division by zero. */
export function fold(operator: BinaryOperator, left: number, right: number): number | undefined {
  const value = Number(FOLD[operator](left, right));
  return Number.isSafeInteger(value) ? value : undefined;
}

export function operation(operator: BinaryOperator, left: Term, right: Term): Term {
  if (left === UNKNOWN || right === UNKNOWN) return UNKNOWN;
  if (left.kind === "constant" && right.kind === "constant") {
    const value = fold(operator, left.value, right.value);
    return value === undefined ? UNKNOWN : constant(value);
  }
  const commutes = operator === "+" || operator === "==" || operator === "!=";
  if (commutes && left.kind === "constant") return operation(operator, right, left);
  if (operator === "-" && right.kind === "constant") return operation("+", left, constant(-right.value));
  if (operator === "+" && right.kind === "constant") {
    if (right === ZERO) return left;
    if (left.kind === "operation" && left.operator === "+" && left.right.kind === "constant") {
      return operation("+", left.left, operation("+", left.right, right));
    }
  }
  const own = obtain(hashesByOperator, operator, () => hashOfShape({ kind: "operation", operator }));
  const hash = hashOf(own, left, right);
  for (let term = table.first(hash); term; term = table.next(hash)) {
    if (term.kind === "operation" && term.left === left && term.right === right && term.operator === operator)
      return term;
  }
  return make(hash, { kind: "operation", operator, left, right }, left, right);
}

/** Whether the term or any part of it passes the test. */
export function mentions(term: Term, test: (part: Term) => boolean): boolean {
  if (test(term)) return true;
  if (term.kind === "operation") return mentions(term.left, test) || mentions(term.right, test);
  if (term.kind === "element" && mentions(term.index, test)) return true;
  return hasBase(term) && mentions(term.base, test);
}

export function contains(term: Term, part: Term): boolean {
  if (term.depth <= part.depth) return term === part;
  if (term.kind === "operation") return contains(term.left, part) || contains(term.right, part);
  return (term.kind === "element" && contains(term.index, part)) || (hasBase(term) && contains(term.base, part));
}

/** Rebuilds a term, outermost parts first. A part that `replace` gives a term for is not entered. */
export function rewrite(term: Term, replace: (part: Term) => Term | undefined): Term {
  const replaced = replace(term);
  if (replaced) return replaced;
  switch (term.kind) {
    case "field":
      return fieldOf(rewrite(term.base, replace), term.field);
    case "element":
      return elementOf(rewrite(term.base, replace), rewrite(term.index, replace), term.scale);
    case "shift":
      return shifted(rewrite(term.base, replace), term.bytes);
    case "load":
      return loadOf(rewrite(term.base, replace), term.pointer);
    case "operation":
      return operation(term.operator, rewrite(term.left, replace), rewrite(term.right, replace));
    default:
      return term;
  }
}

export function replaced(term: Term, from: Term, to: Term): Term {
  return rewrite(term, (part) => (part === from ? to : undefined));
}

/** Puts arguments in the place of one function's parameters. A parameter without an argument stays. */
export function substitute(term: Term, owner: SymbolId, values: readonly (Term | undefined)[]): Term {
  if (!term.open || values.length === 0) return term;
  const result = rewrite(term, (part) => {
    if (!part.open) return part;
    return part.kind === "parameter" && part.owner === owner ? values[part.index] : undefined;
  });
  return mentions(result, isUnknown) && !mentions(term, isUnknown) ? term : result;
}

function isUnknown(term: Term): boolean {
  return term === UNKNOWN;
}

/** The pointer that an address was derived from without reading memory. */
export function baseOf(address: Term): Term {
  let term = address;
  while (term.kind === "field" || term.kind === "element" || term.kind === "shift") term = term.base;
  return term;
}

/** Where an address starts, through any number of loads. */
export function rootOf(address: Term): Term {
  let term = baseOf(address);
  while (term.kind === "load") term = baseOf(term.base);
  return term;
}

/** The innermost field that an address lies in, if it names one. */
export function lastField(address: Term): Field | undefined {
  let term = address;
  while (term.kind === "element" || term.kind === "given") term = term.base;
  return term.kind === "field" ? term.field : undefined;
}

/** The indices that are not constant, within the one object that the address lies in. */
export function variableIndices(address: Term): Term[] {
  const indices: Term[] = [];
  for (let term = address; hasBase(term) && term.kind !== "load" && term.kind !== "given"; term = term.base) {
    if (term.kind === "element" && term.index.kind !== "constant") indices.push(term.index);
  }
  return indices;
}

export function idsOf(terms: readonly (Term | undefined)[]): string {
  let ids = "";
  for (const term of terms) ids += term ? `${term.id},` : ",";
  return ids;
}

/** The value that a condition compares with zero, and whether the condition holds where that is not zero. */
export function testedForZero(condition: Term): { value: Term; holdsIfSet: boolean } | undefined {
  if (condition.kind !== "operation") return { value: condition, holdsIfSet: true };
  const { operator, left, right } = condition;
  const inner = right === ZERO && (operator === "==" || operator === "!=") ? testedForZero(left) : undefined;
  return inner && { value: inner.value, holdsIfSet: inner.holdsIfSet === (operator === "!=") };
}
