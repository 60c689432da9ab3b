/** What the branches taken so far say about values. */
import { isComparison } from "../body/shape";
import { fold, mentions, type Term, ZERO } from "../terms";

/** A value, or just that it is not zero. */
export type Known = number | "nonzero";
export type Facts = ReadonlyMap<Term, Known>;

export const NO_FACTS: Facts = new Map();

/** Old facts give way to new ones, so that long functions stay linear. */
const MAX_FACTS = 24;
const ADDRESSES = new Set(["global", "local", "function", "field"]);

export function valueOf(term: Term, facts: Facts): Known | undefined {
  if (term.kind === "constant") return term.value;
  const known = facts.get(term);
  if (known !== undefined) return known;
  if (ADDRESSES.has(term.kind)) return "nonzero";
  // What a search of a buffer returns is written as an element of it, at the call's result, and may be null.
  if (term.kind === "element" && mentions(term.index, ({ kind }) => kind === "result")) return undefined;
  if (term.kind === "given" || term.kind === "element") {
    return valueOf(term.base, facts) === "nonzero" ? "nonzero" : undefined;
  }
  if (term.kind !== "operation") return undefined;
  const left = valueOf(term.left, facts);
  if (left === undefined) return undefined;
  const right = valueOf(term.right, facts);
  if (typeof left === "number" && typeof right === "number") return fold(term.operator, left, right);
  if (left === "nonzero" && right === 0 && (term.operator === "==" || term.operator === "!=")) {
    return Number(term.operator === "!=");
  }
  return undefined;
}

/** Quicker than `new Map(facts)`, which makes an array of each entry. */
function copyOf(facts: Facts): Map<Term, Known> {
  const copy = new Map<Term, Known>();
  facts.forEach((known, term) => copy.set(term, known));
  return copy;
}

export function withFact(facts: Facts, term: Term, known: Known): Facts {
  const more = copyOf(facts).set(term, known);
  if (more.size > MAX_FACTS) more.delete(more.keys().next().value!);
  return more;
}

export function contradict(a: Known | undefined, b: Known | undefined): boolean {
  if (a === undefined || b === undefined || a === b) return false;
  return a === "nonzero" || b === "nonzero" ? a === 0 || b === 0 : true;
}

/** The facts after learning a term's value; undefined if they say otherwise. */
export function assume(facts: Facts, term: Term, known: Known): Facts | undefined {
  const current = valueOf(term, facts);
  if (contradict(current, known)) return undefined;
  if (current !== undefined && (known === "nonzero" || current === known)) return facts;
  if (term.kind === "unknown") return facts;
  if (term.kind === "operation" && (term.operator === "==" || term.operator === "!=")) {
    const equal = (term.operator === "==") === (known !== 0);
    if (equal && term.right.kind === "constant") return assume(facts, term.left, term.right.value);
    if (!equal && term.right === ZERO) return assume(facts, term.left, "nonzero");
  }
  const isTruth = term.kind === "operation" && isComparison(term.operator);
  return withFact(facts, term, isTruth && known === "nonzero" ? 1 : known);
}

export function withoutFacts(facts: Facts, stale: (term: Term) => boolean): Facts {
  let kept: Map<Term, Known> | undefined;
  for (const term of facts.keys()) if (stale(term)) (kept ??= copyOf(facts)).delete(term);
  return kept ?? facts;
}

/** What holds for both values. */
export function either(a: Known | undefined, b: Known | undefined): Known | undefined {
  if (a === b) return a;
  return a === undefined || b === undefined || a === 0 || b === 0 ? undefined : "nonzero";
}

/** Returns `a` itself if it holds wherever `b` does. */
export function commonFacts(a: Facts, b: Facts): Facts {
  if (a === b) return a;
  let common: Map<Term, Known> | undefined;
  for (const [term, known] of a) {
    const both = either(known, b.get(term));
    if (both === known) continue;
    common ??= copyOf(a);
    if (both === undefined) common.delete(term);
    else common.set(term, both);
  }
  return common ?? a;
}

export function keyOfFacts(facts: Facts): string {
  return [...facts].map(([term, known]) => `${term.id}=${known}`).join();
}
