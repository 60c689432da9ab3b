/** Terms, objects and threads in the words of the user's source. */
import { nameOf } from "../frontend/program";
import type { Field } from "../frontend/types";
import { isSeveral, type Thread } from "./contexts/thread";
import { type MemoryObject, pathTo } from "./pointers/memory";
import type { Leaf, Term } from "./terms";
import type { World } from "./world";

const ELIDED = "…";

export function recordName(record: string): string {
  return record.replace(/^(struct|union) /, "").replace(/@.*/, "");
}

export function nameOfField(field: Field): string {
  return `${recordName(field.record)}.${field.name}`;
}

function nameOfLeaf(world: World, term: Leaf): string {
  const body = world.bodies.get(term.owner);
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

/** The C expression for what an address points to. */
export function nameAt(world: World, address: Term): string {
  switch (address.kind) {
    case "given":
    case "shift":
      return nameAt(world, address.base);
    case "field": {
      const { base, field } = address;
      const holder = isAddress(base) ? nameAt(world, base) : nameOfValue(world, base);
      if (!field.name) return nameAt(world, base);
      if (holder === ELIDED) return nameOfField(field);
      if (!isAddress(base)) return `${holder}->${field.name}`;
      return holder.startsWith("*") ? `${holder.slice(1)}->${field.name}` : `${holder}.${field.name}`;
    }
    case "element": {
      const array = isAddress(address.base) ? nameAt(world, address.base) : nameOfValue(world, address.base);
      const index = nameOfValue(world, address.index);
      return `${array}[${index.length > 24 ? ELIDED : index}]`;
    }
    case "global":
    case "local":
    case "hidden":
      return nameOfLeaf(world, address);
    default:
      return `*${nameOfValue(world, address)}`;
  }
}

export function nameOfValue(world: World, term: Term): string {
  if (term.kind === "constant") return String(term.value);
  if (term.kind === "unknown") return ELIDED;
  if (term.kind === "given" || term.kind === "shift") return nameOfValue(world, term.base);
  if (term.kind === "load") return nameAt(world, term.base);
  if (term.kind === "operation") {
    const operand = (part: Term): string =>
      part.kind === "operation" ? `(${nameOfValue(world, part)})` : nameOfValue(world, part);
    return `${operand(term.left)} ${term.operator} ${operand(term.right)}`;
  }
  if (term.kind === "field" || term.kind === "element" || isAddress(term)) return `&${nameAt(world, term)}`;
  return nameOfLeaf(world, term);
}

/** Names a part of an object: "cache.hits" in a variable, "entry.key" in a block of the heap that holds an `entry`. */
export function nameOfCell(
  world: World,
  object: MemoryObject,
  offset: number,
  keep = (_: Field): boolean => true,
): string {
  const whole = pathTo(world.pointers.records, object.type, offset);
  const end = whole.findIndex((field) => !keep(field));
  const fields = (end < 0 ? whole : whole.slice(0, end)).filter((field) => field.name);
  const names = fields.map((field) => field.name);
  if (object.kind !== "heap") return [nameOfLeaf(world, object.term), ...names].join(".");
  return fields.length > 0 ? [recordName(whole[0].record), ...names].join(".") : `*${nameOfLeaf(world, object.term)}`;
}

export function nameOfThread(thread: Thread): string {
  if (thread.kind === "library") return "the library's callers";
  if (thread.kind === "main") return "main";
  const name = nameOf(thread.task?.symbol ?? thread.routine);
  return thread.kind === "signal" ? `signal handler ${name}` : name;
}

/** Such as "worker (several threads)". */
export function describeThread(thread: Thread): string {
  const several = isSeveral(thread) && thread.kind !== "signal";
  return several ? `${nameOfThread(thread)} (several threads)` : nameOfThread(thread);
}
