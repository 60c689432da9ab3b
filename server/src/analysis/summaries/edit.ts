/** How a program differs from the one that was summarised. */
import type { Cfg, SymbolId } from "../../frontend/cfg";
import type { Program, Variable } from "../../frontend/program";
import { bodyOf, rowLookup } from "../body/bodies";
import type { Body } from "../body/body";
import { obtain, sameItems } from "../../../../shared/src/collections";
import { constraintKeyOf, signatureOf } from "../pointers/constraints";
import type { Records } from "../pointers/memory";
import { describeTables } from "../tables";
import type { Summaries } from "./summaries";

export interface Edit {
  program: Program;
  /** Of the functions that are new or changed. */
  bodies: Body[];
  /** The functions that are no longer defined, or no longer readable. */
  gone: SymbolId[];
  /** The variables that were declared anew, if only in the same words. */
  redeclared: Variable[];
  /** Those of them that are new or changed. */
  variables: Variable[];
  /** It leaves the pointer constraints alone, though perhaps not the objects that they are about. */
  keepsConstraints: boolean;
  /** It leaves alone all that the pointer facts rest on. */
  keepsPointers: boolean;
}

const signatures = new WeakMap<Body, string>();

/** Undefined if a record has changed or a function whose address is taken has come or gone, which no summaries follow. */
export function editBetween(summaries: Summaries, program: Program): Edit | undefined {
  const known = summaries.program;
  if (changesRecords(summaries.pointers.records, known, program)) return undefined;
  const sameFunctions = sameItems([...program.functions.keys()], [...known.functions.keys()]);
  const gone = sameFunctions ? [] : [...known.functions.keys()].filter((symbol) => !program.functions.has(symbol));
  const added = sameFunctions ? [] : [...program.functions.keys()].filter((symbol) => !known.functions.has(symbol));
  if ([...gone, ...added].some((symbol) => summaries.pointers.isAddressTaken(symbol))) return undefined;

  const bodies = editedBodies(summaries, program, sameFunctions ? undefined : [...gone, ...added]);
  const redeclared = replacedIn(known.variables, program.variables)
    .map(({ variable }) => variable)
    .filter((variable) => variable !== known.variables.get(variable.symbol)?.variable);
  // A static local is made anew with each edit of its function.
  const variables = redeclared.filter(
    (each) => describeTables(each) !== describeTables(known.variables.get(each.symbol)?.variable),
  );
  const sameData =
    variables.length === 0 && program.variables.size === known.variables.size && sameRecordNames(known, program);
  const keeps = (keyOf: (body: Body) => string): boolean =>
    sameFunctions && sameData && bodies.every((body) => keyOf(body) === keyOf(summaries.bodies.get(body.symbol)!));
  const keepsPointers = keeps(signature);
  const keepsConstraints = keepsPointers || keeps(constraintKeyOf);
  return { program, bodies, gone, redeclared, variables, keepsConstraints, keepsPointers };
}

/** The values that are not in their old places. Most are, and this is far quicker than looking each one up. */
export function replacedIn<V>(before: Map<string, V>, after: Map<string, V>): V[] {
  if (before === after) return [];
  const old = [...before.values()];
  return [...after.values()].filter((value, index) => value !== old[index]);
}

/** `comers` are the functions that have come or gone, if the list of functions has changed. Their callers change too. */
function editedBodies(summaries: Summaries, program: Program, comers: SymbolId[] | undefined): Body[] {
  const known = summaries.program.functions;
  const callsComer = ({ symbol }: Cfg): boolean =>
    Boolean(comers?.some((callee) => calls(summaries.bodies.get(symbol)!, callee)));
  const rowOf = rowLookup(program, summaries.declared);
  const candidates = comers ? [...program.functions.values()] : replacedIn(known, program.functions);
  return candidates
    .filter(({ cfg }) => known.get(cfg.symbol)?.cfg !== cfg || callsComer(cfg))
    .map(({ cfg }) => bodyOf(cfg, rowOf));
}

/** By name, or through a library function that calls what it is given, as a one-time initialisation does. */
function calls({ rows, sites }: Body, symbol: SymbolId): boolean {
  if (rows.has(symbol)) return true;
  for (const event of sites.values()) {
    if (event.kind === "call" && event.callee.kind === "function" && event.callee.owner === symbol) return true;
  }
  return false;
}

/** `known` also has the records that have gone, since one may come back with other members. */
function changesRecords(known: Records, { records: before }: Program, { records }: Program): boolean {
  return replacedIn(before, records).some((layout) => {
    const old = before.get(layout.name) ?? known.get(layout.name);
    return old !== undefined && old !== layout && describeTables(old) !== describeTables(layout);
  });
}

function sameRecordNames(a: Program, b: Program): boolean {
  return a.records.size === b.records.size && replacedIn(a.records, b.records).every(({ name }) => a.records.has(name));
}

function signature(body: Body): string {
  return obtain(signatures, body, () => signatureOf(body));
}
