/** Links again after an edit. While no unit's symbols change, the programs keep their units and get new definitions. */
import { link } from "./link";
import type { Program } from "./program";
import type { CompiledUnit } from "./unit";

export class Linker {
  private units: readonly CompiledUnit[] = [];
  private programs: Program[] = [];

  link(units: readonly CompiledUnit[]): Program[] {
    const replaced = this.units.flatMap((old, index) => (old === units[index] ? [] : [{ old, unit: units[index] }]));
    if (units.length === this.units.length && replaced.every(({ old, unit }) => linksAlike(old, unit))) {
      for (const { old, unit } of replaced) this.programs = this.programs.map((each) => withUnit(each, old, unit));
    } else this.programs = link(units);
    this.units = units;
    return this.programs;
  }
}

/** All that linking looks at. */
function outlineOf({ file, functions, variables, records, unread, imports }: CompiledUnit): unknown[] {
  return [
    file,
    functions.map(({ cfg, exported, weak }) => [cfg.symbol, exported, weak]),
    variables.map(({ variable, exported, weak }) => [variable.symbol, variable.defined, exported, weak]),
    records.map(({ name }) => name),
    unread.map(({ symbol, exported }) => [symbol, exported]),
    imports,
  ];
}

function linksAlike(a: CompiledUnit, b: CompiledUnit): boolean {
  return (
    a.records.every((layout, index) => layout === b.records[index]) &&
    JSON.stringify(outlineOf(a)) === JSON.stringify(outlineOf(b))
  );
}

function withUnit(program: Program, old: CompiledUnit, unit: CompiledUnit): Program {
  if (!program.units.includes(unit.file)) return program;
  return {
    ...program,
    functions: replacing(program.functions, old.functions, unit.functions, ({ cfg }) => cfg.symbol),
    variables: replacing(program.variables, old.variables, unit.variables, ({ variable }) => variable.symbol),
  };
}

/** Where another unit's definition was chosen, it stays. */
function replacing<Known, Definition extends Known>(
  table: Map<string, Known>,
  before: Definition[],
  after: Definition[],
  symbolOf: (definition: Definition) => string,
): Map<string, Known> {
  const copy = new Map(table);
  for (const [index, definition] of before.entries()) {
    if (table.get(symbolOf(definition)) === definition) copy.set(symbolOf(definition), after[index]);
  }
  return copy;
}
