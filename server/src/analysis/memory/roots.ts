/** What a pointer was found from, through any number of loads, merges and functions that look something up. */
import type { SymbolId } from "../../frontend/cfg";
import { returnsOf, sourcesOf } from "../body/body";
import { type Leaf, rootOf, type Term } from "../terms";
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
