/** Terms and objects in the words of the user's source. */
import { nameOf } from "../../frontend/program";
import type { Field } from "../../frontend/types";
import { type MemoryObject, pathTo } from "../pointers/memory";
import { recordName } from "../pointers/owners";
import { hasBase, type Leaf, rootOf, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";

const ELIDED = "…";

export function nameOfField(field: Field): string {
  if (!field.name) return recordName(field.record);
  return isUntagged(field) ? field.name : `${recordName(field.record)}.${field.name}`;
}

function isUntagged({ record }: Field): boolean {
  return recordName(record).startsWith("{");
}

/** As `nameOfField`, but a record without a tag is named by the members that hold it. */
export function nameOfMember(summaries: Summaries, address: Term, field: Field): string {
  if (!isUntagged(field)) return field.name ? nameOfField(field) : nameAt(summaries, address);
  const names: string[] = [];
  for (let term = address; hasBase(term) && term.kind !== "load"; term = term.base) {
    if (term.kind !== "field") continue;
    if (term.field.name) names.unshift(term.field.name);
    if (!isUntagged(term.field)) return [recordName(term.field.record), ...names].join(".");
  }
  return nameAt(summaries, address);
}

function nameOfLeaf(summaries: Summaries, term: Leaf): string {
  const body = summaries.bodies.get(term.owner);
  if (term.kind === "parameter") return body?.cfg.locals[term.index]?.name || ELIDED;
  if (term.kind === "result") return body?.resultNames.get(term) ?? (term.key ? `${term.key}()` : ELIDED);
  if (term.kind === "local" || term.kind === "merge") return term.key || ELIDED;
  return term.kind === "hidden" ? term.owner : nameOf(term.owner);
}

function isAddress(term: Term): boolean {
  return term.kind === "given"
    ? isAddress(term.base)
    : ["global", "local", "hidden", "field", "element"].includes(term.kind);
}

function isArray({ pointers }: Summaries, address: Term): boolean {
  if (address.kind === "field") return address.field.type.kind === "array";
  return (address.kind === "global" || address.kind === "local") && pointers.objectOf(address)?.type?.kind === "array";
}

/** A pointer to a record goes by the local in which its function keeps it. */
function nameOfHolder(summaries: Summaries, pointer: Term): string {
  const root = rootOf(pointer);
  const body = "owner" in root ? summaries.bodies.get(root.owner) : undefined;
  return body?.aliases.get(pointer) ?? nameOfValue(summaries, pointer);
}

/** The C expression for what an address points to. */
export function nameAt(summaries: Summaries, address: Term): string {
  switch (address.kind) {
    case "given":
    case "shift":
      return nameAt(summaries, address.base);
    case "field": {
      const { base, field } = address;
      const holder = isAddress(base) ? nameAt(summaries, base) : nameOfHolder(summaries, base);
      if (!field.name) return nameAt(summaries, base);
      if (holder === ELIDED) return nameOfField(field);
      if (!isAddress(base)) return `${holder}->${field.name}`;
      return holder.startsWith("*") ? `${holder.slice(1)}->${field.name}` : `${holder}.${field.name}`;
    }
    case "element": {
      const array = isAddress(address.base) ? nameAt(summaries, address.base) : nameOfValue(summaries, address.base);
      const index = nameOfValue(summaries, address.index);
      return `${array}[${index.length > 24 ? ELIDED : index}]`;
    }
    case "global":
    case "local":
    case "hidden":
      return nameOfLeaf(summaries, address);
    default:
      return `*${nameOfValue(summaries, address)}`;
  }
}

export function nameOfValue(summaries: Summaries, term: Term): string {
  if (term.kind === "constant") return String(term.value);
  if (term.kind === "unknown") return ELIDED;
  if (term.kind === "given" || term.kind === "shift") return nameOfValue(summaries, term.base);
  if (term.kind === "load") return `${nameAt(summaries, term.base)}${isArray(summaries, term.base) ? "[0]" : ""}`;
  if (term.kind === "operation") {
    const operand = (part: Term): string =>
      part.kind === "operation" ? `(${nameOfValue(summaries, part)})` : nameOfValue(summaries, part);
    if (term.operator === "+" && term.right.kind === "constant" && term.right.value < 0)
      return `${operand(term.left)} - ${-term.right.value}`;
    return `${operand(term.left)} ${term.operator} ${operand(term.right)}`;
  }
  if (term.kind === "field" || term.kind === "element" || isAddress(term)) return `&${nameAt(summaries, term)}`;
  return nameOfLeaf(summaries, term);
}

/** Names a part of an object: "cache.hits" in a variable, "entry.key" in a block of the heap that holds an `entry`. */
export function nameOfCell(
  summaries: Summaries,
  object: MemoryObject,
  offset: number,
  keep = (_: Field): boolean => true,
): string {
  const whole = pathTo(summaries.pointers.records, object.type, offset);
  const end = whole.findIndex((field) => !keep(field));
  const fields = (end < 0 ? whole : whole.slice(0, end)).filter((field) => field.name);
  const names = fields.map((field) => field.name);
  if (object.kind !== "heap") return [nameOfLeaf(summaries, object.term), ...names].join(".");
  if (fields.length === 0) return `*${nameOfLeaf(summaries, object.term)}`;
  return [isUntagged(whole[0]) ? nameOfLeaf(summaries, object.term) : recordName(whole[0].record), ...names].join(".");
}
