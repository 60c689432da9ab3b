/**
 * Recognises work queues. Where a function and its argument are stored side by side, and later loaded and called
 * together, each function keeps the argument that it was submitted with.
 */
import type { SymbolId } from "../../frontend/cfg";
import { type AccessEvent, type Body, type CallEvent, sourcesOf } from "../body/body";
import { append, obtain } from "../../../../shared/src/collections";
import { baseOf, substitute, type Term, UNKNOWN } from "../terms";
import { storesPointer } from "./captures";
import { fieldKey } from "./solver";

export interface Submission {
  routine: SymbolId;
  argument: Term;
  /** Where the function was stored. */
  slot: Term;
  /** The function that chose the routine, or the variable whose initialiser did. */
  owner: SymbolId;
  /** Its call of the submitting function; unset if it stores into `slot` itself. */
  site?: Term;
}

const MAX_WRAPPERS = 4;

/** Names the field or the global array that an address lies in. */
function slotKey(address: Term): string {
  const base = baseOf(address);
  return fieldKey(address) || (base.kind === "global" && base !== address ? base.owner : "");
}

/** The submissions that each dispatching call may run, by the call's site. */
export function findSubmissions(bodies: Body[]): Map<Term, Submission[]> {
  const stores = new Map<string, { body: Body; event: AccessEvent & { value: Term } }[]>();
  const calls = new Map<SymbolId, { body: Body; event: CallEvent }[]>();
  const dispatches: CallEvent[] = [];
  for (const body of bodies) {
    for (const event of body.events) {
      if (storesPointer(event) && event.type?.kind === "pointer")
        append(stores, slotKey(event.address), { body, event });
      if (event.kind !== "call") continue;
      if (event.callee.kind === "function") append(calls, event.callee.owner, { body, event });
      else if (event.arguments.length <= 1) dispatches.push(event);
    }
  }

  /** Follows a routine that is a parameter up to the callers that name it. */
  function resolve(body: Body, values: Term[], site: Term | undefined, depth: number): Submission[] | undefined {
    const [routine, argument, slot] = values;
    const found: Submission[] = [];
    for (const source of sourcesOf(body, routine)) {
      if (source.kind === "function") found.push({ routine: source.owner, argument, slot, owner: body.symbol, site });
      else if (source.kind === "parameter" && depth < MAX_WRAPPERS) {
        for (const caller of calls.get(body.symbol) ?? []) {
          const passed = [source, argument, slot].map((term) => substitute(term, body.symbol, caller.event.arguments));
          const more = resolve(caller.body, passed, caller.event.site, depth + 1);
          if (!more) return undefined;
          found.push(...more);
        }
      } else if (source.kind !== "constant") return undefined;
    }
    return found;
  }

  function submissionsOf(routineKey: string, argumentKey: string): Submission[] {
    const routines = stores.get(routineKey) ?? [];
    const values = argumentKey ? (stores.get(argumentKey) ?? []) : [];
    if (values.some(({ body }) => !routines.some((routine) => routine.body === body))) return [];
    const found: Submission[] = [];
    for (const { body, event } of routines) {
      if (event.value.kind === "load" && slotKey(event.value.base) === routineKey) continue;
      const beside = values.filter((value) => value.body === body).map((value) => value.event);
      const holder = event.address.kind === "field" ? event.address.base : undefined;
      const partners = beside.filter(({ address }) => address.kind !== "field" || address.base === holder);
      partners.sort((a, b) => Math.abs(a.index - event.index) - Math.abs(b.index - event.index));
      const more = resolve(body, [event.value, partners[0]?.value ?? UNKNOWN, event.address], undefined, 0);
      if (!more) return [];
      found.push(...more);
    }
    return found;
  }

  const byKeys = new Map<string, Submission[]>();
  const bySite = new Map<Term, Submission[]>();
  for (const { callee, arguments: passed, site } of dispatches) {
    const keys = [callee, ...passed].map((term) => (term.kind === "load" ? slotKey(term.base) : ""));
    if (keys.includes("")) continue;
    const submissions = obtain(byKeys, keys.join(" "), () => submissionsOf(keys[0], keys[1] ?? ""));
    if (submissions.length > 0) bySite.set(site, submissions);
  }
  return bySite;
}
