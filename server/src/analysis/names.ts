/** Terms, objects and threads in the words of the user's source. */
import { nameOf } from "../frontend/program";
import type { Field } from "../frontend/types";
import type { Context } from "./contexts/context";
import { callersOf } from "./contexts/paths";
import { isAssumed, isSeveral, type Thread } from "./contexts/thread";
import { type MemoryObject, pathTo } from "./pointers/memory";
import { recordName } from "./pointers/owners";
import { hasBase, type Leaf, type Term } from "./terms";
import type { World } from "./world";

const ELIDED = "…";

export function nameOfField(field: Field): string {
  return `${recordName(field.record)}.${field.name}`;
}

/** As `nameOfField`, but a record without a tag is named by the members that hold it. */
export function nameOfMember(world: World, address: Term, field: Field): string {
  const isUntagged = ({ record }: Field): boolean => recordName(record).startsWith("{");
  if (!isUntagged(field)) return nameOfField(field);
  const names: string[] = [];
  for (let term = address; hasBase(term) && term.kind !== "load"; term = term.base) {
    if (term.kind !== "field") continue;
    if (term.field.name) names.unshift(term.field.name);
    if (!isUntagged(term.field)) return [recordName(term.field.record), ...names].join(".");
  }
  return nameAt(world, address);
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

function isArray({ pointers }: World, address: Term): boolean {
  if (address.kind === "field") return address.field.type.kind === "array";
  return (address.kind === "global" || address.kind === "local") && pointers.objectOf(address)?.type?.kind === "array";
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
  if (term.kind === "load") return `${nameAt(world, term.base)}${isArray(world, term.base) ? "[0]" : ""}`;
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
  if (thread.kind === "library" || thread.kind === "lifecycle") return "the library's callers";
  if (thread.kind === "callback") return "a callback";
  if (thread.kind === "main") return "main";
  const name = nameOf(thread.routine);
  return thread.kind === "signal" ? `signal handler ${name}` : name;
}

/** Such as "worker (several threads)". */
export function describeThread(thread: Thread): string {
  const several = isSeveral(thread) && thread.kind !== "signal";
  return several ? `${nameOfThread(thread)} (several threads)` : nameOfThread(thread);
}

/** As `nameOfThread`, but a role of unseen code is named by the function at which it came in. */
export function nameOfRole(context: Context): string {
  const { thread } = context;
  if (!isAssumed(thread)) return nameOfThread(thread);
  const entry = nameOf([...callersOf(context)].at(-1)!.entry.symbol);
  return thread.kind === "callback" ? `callback ${entry}` : `a caller of ${entry}`;
}

export function describeRole(context: Context): string {
  return isAssumed(context.thread) ? nameOfRole(context) : describeThread(context.thread);
}

/** Names the second of two roles so that it cannot be taken for the first. */
export function nameOfRival(first: Context, second: Context): string {
  const name = nameOfRole(second);
  if (name !== nameOfRole(first)) return name;
  if (second.thread.kind === "callback") return `another run of ${name}`;
  return isAssumed(second.thread) ? name.replace(/^a /, "another ") : `another ${name} thread`;
}
