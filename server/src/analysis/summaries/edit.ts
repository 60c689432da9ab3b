/** How a program differs from the one that was summarised. */
import type { Cfg } from "../../frontend/cfg";
import type { Program, Variable } from "../../frontend/program";
import { bodyOf, idleBody, rowLookup } from "../body/bodies";
import type { Body } from "../body/body";
import { obtain, sameItems } from "../../../../shared/src/collections";
import { signatureOf } from "../pointers/constraints";
import type { Summaries } from "./summaries";

export interface Edit {
  program: Program;
  /** Of the functions that are new or changed. One that has gone does nothing from now on. */
  bodies: Body[];
  /** Those that are new or changed. */
  variables: Variable[];
  /** Some variable was declared anew, if only in the same words. */
  redeclares: boolean;
  /** It leaves alone all that the pointer facts rest on. */
  keepsPointers: boolean;
}

const signatures = new WeakMap<Body, string>();

/** Undefined if a record has changed or a function has become unreadable, which no summaries follow. */
export function editBetween(summaries: Summaries, program: Program): Edit | undefined {
  const known = summaries.program;
  if (changesRecords(known, program)) return undefined;
  const sameFunctions = sameItems([...program.functions.keys()], [...known.functions.keys()]);
  const gone = sameFunctions ? [] : [...known.functions.keys()].filter((symbol) => !program.functions.has(symbol));
  if (gone.some((symbol) => program.unread.has(symbol))) return undefined;

  const bodies = [
    ...editedBodies(summaries, program, sameFunctions),
    ...gone.map((symbol) => idleBody(known.functions.get(symbol)!.cfg)),
  ];
  const redeclared = replacedIn(known.variables, program.variables)
    .map(({ variable }) => variable)
    .filter((variable) => variable !== known.variables.get(variable.symbol)?.variable);
  // A static local is made anew with each edit of its function.
  const variables = redeclared.filter(
    (each) => describe(each) !== describe(known.variables.get(each.symbol)?.variable),
  );
  const sameData =
    variables.length === 0 && program.variables.size === known.variables.size && sameRecordNames(known, program);
  const keepsPointers =
    sameFunctions &&
    sameData &&
    bodies.every((body) => signature(body) === signature(summaries.bodies.get(body.symbol)!));
  return { program, bodies, variables, redeclares: redeclared.length > 0, keepsPointers };
}

/** The values that are not in their old places. Most are, and this is far quicker than looking each one up. */
function replacedIn<V>(before: Map<string, V>, after: Map<string, V>): V[] {
  const old = [...before.values()];
  return [...after.values()].filter((value, index) => value !== old[index]);
}

function editedBodies(summaries: Summaries, program: Program, sameFunctions: boolean): Body[] {
  const known = summaries.program.functions;
  const added = sameFunctions ? [] : [...program.functions.keys()].filter((symbol) => !known.has(symbol));
  const callsAdded = ({ symbol }: Cfg): boolean =>
    added.some((callee) => summaries.bodies.get(symbol)!.rows.get(callee));
  const rowOf = rowLookup(program, summaries.declared);
  const candidates = sameFunctions ? replacedIn(known, program.functions) : [...program.functions.values()];
  return candidates
    .filter(({ cfg }) => known.get(cfg.symbol)?.cfg !== cfg || callsAdded(cfg))
    .map(({ cfg }) => bodyOf(cfg, rowOf));
}

function changesRecords(known: Program, { records }: Program): boolean {
  return replacedIn(known.records, records).some((layout) => {
    const old = known.records.get(layout.name);
    return old !== undefined && old !== layout && describe(old) !== describe(layout);
  });
}

function sameRecordNames(a: Program, b: Program): boolean {
  return a.records.size === b.records.size && replacedIn(a.records, b.records).every(({ name }) => a.records.has(name));
}

function signature(body: Body): string {
  return obtain(signatures, body, () => signatureOf(body));
}

/** Without positions. */
function describe(data: unknown): string | undefined {
  return JSON.stringify(data, (key, value: unknown) => {
    if (key === "first" || key === "last") return undefined;
    return typeof value === "bigint" ? String(value) : value;
  });
}
