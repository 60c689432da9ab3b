/**
 * Groups units into programs as a linker would. Each `main` takes the units that define what it uses. A unit that no
 * `main` reaches joins the program that it calls into, or else a library.
 */
import type { SymbolId } from "./cfg";
import type { Program } from "./program";
import type { CompiledFunction, CompiledUnit, CompiledVariable } from "./unit";

/** The symbols that a unit defines for others. True for those that tolerate no second definition. */
type Exports = Map<SymbolId, boolean>;

const exportsByUnit = new WeakMap<CompiledUnit, Exports>();

export function exportsOf(unit: CompiledUnit): Exports {
  let exports = exportsByUnit.get(unit);
  if (exports) return exports;
  exports = new Map();
  for (const { variable, exported, weak } of unit.variables)
    if (exported && variable.defined) exports.set(variable.symbol, !weak);
  for (const { cfg, exported, weak } of unit.functions) if (exported) exports.set(cfg.symbol, !weak);
  for (const { symbol, exported } of unit.unread) if (exported) exports.set(symbol, true);
  exportsByUnit.set(unit, exports);
  return exports;
}

function hasMain(unit: CompiledUnit): boolean {
  return exportsOf(unit).has("main");
}

function byText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** The programs come sorted by name. */
export function link(inputs: readonly CompiledUnit[]): Program[] {
  const units = [...inputs].sort((a, b) => byText(a.file, b.file));
  const providers = new Map<SymbolId, CompiledUnit[]>();
  for (const unit of units) {
    for (const symbol of exportsOf(unit).keys()) {
      const others = providers.get(symbol);
      if (others) others.push(unit);
      else providers.set(symbol, [unit]);
    }
  }

  const groups = units.filter(hasMain).map((unit) => new Group(unit.file, providers).take(unit));
  const libraries: Group[] = [];
  const unreached = units.filter((unit) => !groups.some((group) => group.units.has(unit)));
  for (const unit of unreached) {
    const needs = new Group("", providers).take(unit);
    const home =
      groups.find((group) => needs.wantedMains.has(group.name) && group.admits(unit)) ??
      libraries.find((library) => library.admits(unit));
    if (home) home.take(unit);
    else libraries.push(new Group(libraries.length === 0 ? "" : unit.file, providers).take(unit));
  }
  return [...groups, ...libraries].sort((a, b) => byText(a.name, b.name)).map(programOf);
}

class Group {
  readonly units = new Set<CompiledUnit>();
  /** The files with a `main` that alone define something that this group uses. */
  readonly wantedMains = new Set<string>();

  constructor(
    readonly name: string,
    private readonly providers: Map<SymbolId, CompiledUnit[]>,
  ) {}

  /** Adds the unit and all that it needs. */
  take(root: CompiledUnit): this {
    if (this.units.has(root)) return this;
    this.units.add(root);
    const pending = [root];
    for (const unit of pending) {
      for (const symbol of unit.imports) {
        const provider = this.choose(symbol, unit);
        if (!provider) continue;
        this.units.add(provider);
        pending.push(provider);
      }
    }
    return this;
  }

  /** Whether the unit can join without defining something a second time. */
  admits(unit: CompiledUnit): boolean {
    for (const [symbol, strong] of exportsOf(unit)) {
      const clashes = (other: CompiledUnit): boolean => other !== unit && this.defines(other, symbol);
      if (strong && this.providers.get(symbol)?.some(clashes)) return false;
    }
    return true;
  }

  private defines(unit: CompiledUnit, symbol: SymbolId): boolean {
    return this.units.has(unit) && exportsOf(unit).get(symbol) === true;
  }

  /** The unit to add for a symbol, if one is needed: of those that fit, the nearest in the tree. */
  private choose(symbol: SymbolId, user: CompiledUnit): CompiledUnit | undefined {
    const all = this.providers.get(symbol);
    if (!all || all.some((unit) => this.units.has(unit))) return undefined;
    const candidates = all.filter((unit) => !hasMain(unit));
    if (candidates.length === 0) for (const unit of all) this.wantedMains.add(unit.file);
    if (candidates.length <= 1) return candidates[0];
    const merit = (unit: CompiledUnit): number[] => [
      Number(this.admits(unit)),
      sharedFolders(unit.file, user.file),
      Number(exportsOf(unit).get(symbol)),
    ];
    return candidates.reduce((best, unit) => (outranks(merit(unit), merit(best)) ? unit : best));
  }
}

function outranks(a: number[], b: number[]): boolean {
  const at = a.findIndex((value, index) => value !== b[index]);
  return at >= 0 && a[at] > b[at];
}

function sharedFolders(a: string, b: string): number {
  let count = 0;
  for (let at = 0; at < a.length && a[at] === b[at]; at++) if (a[at] === "/" || a[at] === "\\") count++;
  return count;
}

function strengthOf({ variable, weak }: CompiledVariable): number {
  return variable.defined ? (weak ? 1 : 2) : 0;
}

function programOf(group: Group): Program {
  const units = [...group.units].sort((a, b) => byText(a.file, b.file));
  const functions = new Map<SymbolId, CompiledFunction>();
  const variables = new Map<SymbolId, CompiledVariable>();
  const records: Program["records"] = new Map();
  const unread = new Set<SymbolId>();
  for (const unit of units) {
    for (const definition of unit.functions) {
      const rival = functions.get(definition.cfg.symbol);
      if (!rival || (rival.weak && !definition.weak)) functions.set(definition.cfg.symbol, definition);
    }
    for (const definition of unit.variables) {
      const rival = variables.get(definition.variable.symbol);
      if (!rival || strengthOf(rival) < strengthOf(definition)) variables.set(definition.variable.symbol, definition);
    }
    for (const layout of unit.records) if (!records.has(layout.name)) records.set(layout.name, layout);
    for (const { symbol } of unit.unread) unread.add(symbol);
  }
  for (const symbol of unread) if (functions.has(symbol)) unread.delete(symbol);
  return { name: group.name, units: units.map(({ file }) => file), functions, variables, records, unread };
}
