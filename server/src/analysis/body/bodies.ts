/** The bodies of a program's functions and initialisers. Each is built once, and serves every program that has it. */
import type { Cfg } from "../../frontend/cfg";
import { nameOf, type Program, type Variable } from "../../frontend/program";
import { declaredRow, libraryRow } from "../../model/model";
import type { DeclaredModel, Row } from "../../model/operations";
import { rowOfSymbol } from "../../model/step-rows";
import { obtain } from "../../../../shared/src/collections";
import { isOfPosixThreads } from "../../model/threads";
import { type Body, type RowLookup, UNKNOWN_ROW } from "./body";
import { buildBody, buildInitializer } from "./build";

const builtBodies = new WeakMap<Cfg, Body>();
const builtInitializers = new WeakMap<Variable, Body>();

export function rowLookup(program: Program, declared: DeclaredModel | undefined): RowLookup {
  return (symbol) => {
    const step = rowOfSymbol(symbol);
    if (step) return step;
    const name = nameOf(symbol);
    const variable = program.variables.get(symbol)?.variable;
    if (variable) return rowOfHook(program, variable);
    const definition = program.functions.get(symbol);
    // A system header's inline version of a library function says less than its row, and so does a port or a stub.
    const fromLibrary = !definition || definition.system || isOfPosixThreads(name) ? libraryRow(name) : undefined;
    return declaredRow(declared, name) ?? fromLibrary ?? (definition ? undefined : UNKNOWN_ROW);
  };
}

/** A pointer that starts out as a library's allocator or create is only ever replaced by something that acts the same. */
function rowOfHook(program: Program, { initializer: [store] }: Variable): Row | undefined {
  let value = store?.kind === "assign" ? store.value : undefined;
  while (value?.kind === "convert") value = value.operand;
  const row = value?.kind === "function" && !program.functions.has(value.symbol) ? libraryRow(value.symbol) : undefined;
  return ["allocate", "free", "create"].includes(row?.operation?.kind ?? "") ? row : undefined;
}

export function bodyOf(cfg: Cfg, rowOf: RowLookup): Body {
  const known = builtBodies.get(cfg);
  if (known && [...known.rows].every(([symbol, row]) => rowOf(symbol) === row)) return known;
  const body = buildBody(cfg, rowOf);
  builtBodies.set(cfg, body);
  return body;
}

export function initializersOf(variables: Variable[]): Body[] {
  return variables
    .filter(({ initializer }) => initializer.length > 0)
    .map((variable) => obtain(builtInitializers, variable, () => buildInitializer(variable)));
}
