/** Links again after an edit. While no unit's symbols change, the programs keep their units and get new definitions. */
import type { SymbolId } from "./cfg";
import { link, type Synchronises } from "./link";
import { exportsOf } from "./linking/groups";
import type { Program } from "./program";
import type { CompiledUnit } from "./unit";

export class Linker {
  private units: readonly CompiledUnit[] = [];
  private programs: Program[] = [];
  /** What any of the units defines for the others. */
  private provided: Set<SymbolId> | undefined;

  constructor(private readonly synchronises?: Synchronises) {}

  link(units: readonly CompiledUnit[]): Program[] {
    const replaced = this.units.flatMap((old, index) => (old === units[index] ? [] : [{ old, unit: units[index] }]));
    const swaps = ({ old, unit }: { old: CompiledUnit; unit: CompiledUnit }): boolean =>
      this.linksAlike(old, unit) && !this.programs.some((program) => hasCopiesFrom(program, old));
    if (units.length === this.units.length && replaced.every(swaps)) {
      for (const { old, unit } of replaced) this.programs = this.programs.map((each) => withUnit(each, old, unit));
    } else {
      this.programs = link(units, this.synchronises);
      this.provided = undefined;
    }
    this.units = units;
    return this.programs;
  }

  private linksAlike(a: CompiledUnit, b: CompiledUnit): boolean {
    const provided = (this.provided ??= new Set(this.units.flatMap((unit) => [...exportsOf(unit).keys()])));
    const matters = (symbol: SymbolId): boolean => provided.has(symbol) || Boolean(this.synchronises?.(symbol));
    return JSON.stringify(outlineOf(a, matters)) === JSON.stringify(outlineOf(b, matters));
  }
}

/** All that linking looks at. */
function outlineOf(
  { file, functions, variables, records, unread, imports }: CompiledUnit,
  matters: (symbol: SymbolId) => boolean,
): unknown[] {
  return [
    file,
    functions.map(({ cfg, exported, weak, headers }) => [cfg.symbol, exported, weak, headers]),
    variables.map(({ variable, exported, weak }) => [variable.symbol, variable.defined, exported, weak]),
    records.map(({ name }) => name),
    unread.map(({ symbol, exported }) => [symbol, exported]),
    imports.filter(matters),
  ];
}

/** Some of the unit's definitions stand in the program under another symbol. */
function hasCopiesFrom({ functions, variables }: Program, unit: CompiledUnit): boolean {
  return [...exportsOf(unit).keys()].some(
    (symbol) => functions.has(`${symbol}@${unit.file}`) || variables.has(`${symbol}@${unit.file}`),
  );
}

function withUnit(program: Program, old: CompiledUnit, unit: CompiledUnit): Program {
  if (!program.units.includes(unit.file)) return program;
  return {
    ...program,
    functions: replacing(program.functions, old.functions, unit.functions, ({ cfg }) => cfg.symbol),
    variables: replacing(program.variables, old.variables, unit.variables, ({ variable }) => variable.symbol),
    records: replacing(program.records, old.records, unit.records, ({ name }) => name),
  };
}

/** Where another unit's definition was chosen, it stays. */
function replacing<Known, Definition extends Known>(
  table: Map<string, Known>,
  before: Definition[],
  after: Definition[],
  symbolOf: (definition: Definition) => string,
): Map<string, Known> {
  if (before.every((definition, index) => definition === after[index])) return table;
  const copy = new Map(table);
  for (const [index, definition] of before.entries()) {
    if (table.get(symbolOf(definition)) === definition) copy.set(symbolOf(definition), after[index]);
  }
  return copy;
}
