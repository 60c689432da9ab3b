/** The part of a body that moves pointers. While it stays the same, so does every answer of the pointer analysis. */
import type { Type } from "../../frontend/types";
import { type Body, type CallEvent, isLockHook, returnsOf, type SpawnEvent } from "../body/body";
import { describeType } from "../type-key";
import { idsOf, type Term } from "../terms";
import { storesPointer } from "./captures";

export type Constraint =
  /** A merge takes a source's value. */
  | { kind: "assign"; to: Term; from: Term }
  | { kind: "return"; body: Body; from: Term }
  | { kind: "store"; to: Term; from: Term }
  /** Copies the pointers in a record, or in whatever lies at `from`. */
  | { kind: "copy"; to: Term; from: Term; type?: Type }
  | { kind: "call"; callee: Term; arguments: Term[]; site?: Term };

function isInert(value: Term): boolean {
  return value.kind === "constant" || (value.kind === "load" && !value.pointer);
}

/** A direct call that passes and returns no pointer. */
function movesNothing(body: Body, event: CallEvent | SpawnEvent): boolean {
  if (event.kind === "spawn" || event.callee.kind !== "function") return false;
  return (event.onlyNumbers || event.arguments.every(isInert)) && !body.pointees.has(event.site);
}

export function constraintsOf(body: Body): Constraint[] {
  const constraints: Constraint[] = [];
  for (const { term, pointer, sources } of body.merges.values()) {
    if (pointer) for (const from of new Set(sources.values())) constraints.push({ kind: "assign", to: term, from });
  }
  for (const event of body.events) {
    if (storesPointer(event)) {
      const { address: to, value: from, type } = event;
      constraints.push(type?.kind === "record" ? { kind: "copy", to, from, type } : { kind: "store", to, from });
    } else if ((event.kind === "call" || event.kind === "spawn") && !movesNothing(body, event)) {
      const callee = event.kind === "call" ? event.callee : event.routine;
      constraints.push({ kind: "call", callee, arguments: event.arguments, site: event.site });
    }
  }
  const { kind } = body.cfg.resultType;
  if (kind === "pointer" || kind === "record") {
    for (const from of new Set(returnsOf(body))) constraints.push({ kind: "return", body, from });
  }
  for (const { routine, arguments: values } of body.registrations) {
    constraints.push({ kind: "call", callee: routine, arguments: values });
  }
  for (const { from, to } of body.copies) constraints.push({ kind: "copy", to, from });
  return constraints;
}

function describe(constraint: Constraint): string {
  if (constraint.kind === "call") return `c${idsOf([constraint.callee, constraint.site, ...constraint.arguments])}`;
  return `${constraint.kind}${"to" in constraint ? constraint.to.id : ""},${constraint.from.id}`;
}

/** Equal for two versions of a function that give the solver the same work, as long as their leaves are the same objects. */
export function constraintKeyOf(body: Body): string {
  const { locals, parameterCount, variadic } = body.cfg;
  const spawns = body.events.flatMap((event) => (event.kind === "spawn" ? [event.site] : []));
  const copied = (constraint: Constraint): string =>
    constraint.kind === "copy" && constraint.type ? describeType(constraint.type) : "";
  return [
    `${variadic} ${idsOf(spawns)}`,
    ...constraintsOf(body).map((constraint) => describe(constraint) + copied(constraint)),
    ...locals.slice(0, parameterCount).map(({ type }) => describeType(type)),
  ].join(" ");
}

const POINTER_OPERATIONS = new Set(["allocate", "init-lock", "set-lock-kind", "atomic"]);

/** Equal for two versions of a function that give the same pointer facts, lock kinds and event loops. */
export function signatureOf(body: Body): string {
  const { locals } = body.cfg;
  const parts = [String(isLockHook(body)), constraintKeyOf(body)];
  for (const [term, index] of body.locals) parts.push(`${term.id}${describeType(locals[index].type)}`);
  for (const [term, type] of body.pointees) parts.push(`${term.id}${describeType(type)}${body.resultNames.get(term)}`);
  for (const { source, loop } of [...body.attachments, ...body.registrations]) parts.push(`l${idsOf([source, loop])}`);
  const handsOutPointers =
    body.cfg.resultType.kind === "pointer" ||
    body.events.some((event) => storesPointer(event) && event.address.kind === "parameter");
  for (const event of body.events) {
    if (event.kind === "operation" && POINTER_OPERATIONS.has(event.operation.kind)) {
      parts.push(`o${idsOf([event.site, ...event.arguments])}`);
    }
    // Whether a returned pointer was unlinked depends on what else the function touches.
    if (event.kind === "access" && event.type && handsOutPointers) {
      parts.push(`${event.write ? "w" : "r"}${event.address.id}`);
    }
  }
  return parts.join(" ");
}
