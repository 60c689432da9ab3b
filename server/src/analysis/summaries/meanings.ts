/**
 * What the leaves of a function stand for, as other functions look it up: the values that a merge joins, the call
 * behind a result. That is cached under the leaf, so an edit may add and remove leaves but not give one a new meaning.
 */
import type { Variable } from "../../frontend/program";
import { type Body, returnsOf } from "../body/body";
import { leavesOf } from "../body/leaves";
import { describeTables } from "../tables";
import { describeType } from "../type-key";
import { idsOf, leaf, parameter, type Term } from "../terms";

/** Empty for a leaf that is no pointer. */
function meaningOf(body: Body, term: Term): string {
  const merge = body.merges.get(term);
  if (merge?.pointer) return idsOf([...new Set(merge.sources.values())]);
  if (!body.pointees.has(term)) return "";
  const call = body.sites.get(term);
  return `${idsOf(call?.kind === "call" ? [call.callee, ...call.arguments] : [])} ${body.resultNames.get(term)}`;
}

function* meaningsIn(body: Body): Generator<[Term, string]> {
  const { symbol, cfg } = body;
  for (const term of leavesOf(body)) yield [term, meaningOf(body, term)];
  for (const [index, { name, type }] of cfg.locals.slice(0, cfg.parameterCount).entries()) {
    yield [parameter(symbol, index), `${name} ${describeType(type)}`];
  }
  const returned = cfg.resultType.kind === "pointer" ? idsOf(returnsOf(body)) : "";
  yield [leaf("function", symbol), `${cfg.parameterCount} ${describeType(cfg.resultType)} ${returned}`];
}

export class Meanings {
  /** For the functions and variables that edits have touched. It keeps the leaves that have gone. */
  private readonly known = new Map<Term, string>();

  /** Takes in one version of a function. False if it gives a leaf another meaning than an earlier one did. */
  admit(body: Body): boolean {
    return [...meaningsIn(body)].every(([term, meaning]) => this.note(term, meaning));
  }

  admitVariable(variable: Variable): boolean {
    return this.note(leaf("global", variable.symbol), describeTables(variable));
  }

  private note(term: Term, meaning: string): boolean {
    const known = this.known.get(term) ?? meaning;
    this.known.set(term, known);
    return known === meaning;
  }
}
