/** What a pointer was found from, through any number of loads, merges and functions that look something up. */
import type { SymbolId } from "../../frontend/cfg";
import { soundsLikeMaker } from "../../model/names";
import { accessesAt } from "../body/addresses";
import { type AccessEvent, returnsOf, sourcesOf } from "../body/body";
import type { Frame } from "../contexts/frame";
import { baseOf, type Leaf, rootOf, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";

const MAX_TERMS = 24;

/** `close` puts what is known of its function's parameters into a term. */
export function rootsOf({ bodies, pointers }: Summaries, address: Term, close: (term: Term) => Term): Term[] {
  const start = rootOf(address);
  if (start.kind !== "merge" && start.kind !== "result") return [start];
  const seen = new Set<Term>([start]);
  const roots: Term[] = [];
  /** The arguments of the calls that were entered, by function. */
  const passed = new Map<SymbolId, Term[]>();
  const sourcesOfLeaf = (term: Leaf): Term[] | undefined => {
    const body = bodies.get(term.owner);
    if (term.kind === "parameter") return passed.get(term.owner)?.slice(term.index, term.index + 1);
    if (term.kind === "merge") return body?.merges.has(term) ? sourcesOf(body, term) : undefined;
    const call = body?.sites.get(term);
    if (call?.kind !== "call" || call.callee.kind !== "function" || pointers.objectOf(term)) return undefined;
    const callee = bodies.get(call.callee.owner);
    if (callee?.cfg.resultType.kind !== "pointer") return undefined;
    passed.set(callee.symbol, call.arguments);
    return returnsOf(callee);
  };
  for (const term of seen) {
    const isLeaf = term.kind === "parameter" || term.kind === "merge" || term.kind === "result";
    const sources = isLeaf && seen.size < MAX_TERMS ? sourcesOfLeaf(term) : undefined;
    if (!sources && term.kind !== "constant") roots.push(term);
    for (const source of sources ?? []) seen.add(rootOf(close(source)));
  }
  return roots.length > 0 ? roots : [start];
}

/** The pointer is the result of a function that says it makes objects, even if it takes them from a pool. */
export function isMade({ bodies }: Summaries, pointer: Term): boolean {
  if (pointer.kind !== "merge" && pointer.kind !== "result") return false;
  const seen = new Set<Term>([pointer]);
  let hasMaker = false;
  for (const term of seen) {
    if (term.kind === "constant") continue;
    if ((term.kind !== "merge" && term.kind !== "result") || seen.size > MAX_TERMS) return false;
    const body = bodies.get(term.owner);
    const call = body?.sites.get(term);
    const callee = call?.kind === "call" && call.callee.kind === "function" && bodies.get(call.callee.owner);
    if (callee && soundsLikeMaker(callee.cfg.name)) hasMaker = true;
    else if (callee) for (const value of returnsOf(callee)) seen.add(value);
    else if (body?.merges.has(term)) for (const source of sourcesOf(body, term)) seen.add(source);
    else return false;
  }
  return hasMaker;
}

/** The access follows a pointer that its function has just stored in an object of its own making. */
export function isSetHere({ body }: Frame, { address, index }: AccessEvent): boolean {
  const pointer = baseOf(address);
  if (pointer.kind !== "load" || !body.sites.has(baseOf(pointer.base))) return false;
  const storesNew = (store: AccessEvent): boolean =>
    store.index < index && store.value !== undefined && !store.value.open && baseOf(store.value).kind !== "global";
  return accessesAt(body, pointer.base).some(storesNew);
}
