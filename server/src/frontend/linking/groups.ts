/** A set of units that can be linked together, which grows by what they use. */
import type { SymbolId } from "../cfg";
import type { CompiledUnit } from "../frontend";
import type { BuildFacts } from "./build-facts";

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

/** A unit, with what the build files say of it if they were read. */
export type LinkedUnit = CompiledUnit & { flags?: { build?: BuildFacts } };

export function listsOf({ flags }: LinkedUnit): string[] {
  return flags?.build?.lists ?? [];
}

export function hasMain(unit: CompiledUnit): boolean {
  return exportsOf(unit).has("main");
}

/** By symbol, the units that define it, the likeliest to be built first. */
export type Providers = Map<SymbolId, CompiledUnit[]>;

export class Group {
  readonly units = new Set<CompiledUnit>();
  /** For a library whose headers say so: what its users may call. */
  api: Set<SymbolId> | undefined;
  skippedClients: string[] | undefined;
  hosted: boolean | undefined;
  hasApplication: boolean | undefined;

  constructor(
    readonly name: string,
    private readonly providers: Providers,
    /** The build's lists that make up other applications. */
    private readonly rivalLists: ReadonlySet<string> = new Set(),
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
    return this.clashesOf(unit).length === 0;
  }

  clashesOf(unit: CompiledUnit): SymbolId[] {
    const isDefined = (symbol: SymbolId): boolean =>
      (this.providers.get(symbol) ?? []).some((other) => other !== unit && this.defines(other, symbol));
    return [...exportsOf(unit)].flatMap(([symbol, strong]) => (strong && isDefined(symbol) ? [symbol] : []));
  }

  /** How many of the symbols that the unit uses are defined here. */
  serves(unit: CompiledUnit): number {
    return unit.imports.filter((symbol) => this.providers.get(symbol)?.some((other) => this.units.has(other))).length;
  }

  /** The build files name the unit in one list with the first unit here, or with most of them. */
  listsWith(unit: LinkedUnit): boolean {
    const lists = listsOf(unit);
    const isBeside = (other: LinkedUnit): boolean => listsOf(other).some((list) => lists.includes(list));
    const units = lists.length > 0 ? [...this.units] : [];
    return units.length > 0 && (isBeside(units[0]) || units.filter(isBeside).length * 2 > units.length);
  }

  private belongsToRivals(unit: LinkedUnit): boolean {
    const lists = listsOf(unit);
    return lists.length > 0 && lists.every((list) => this.rivalLists.has(list));
  }

  private defines(unit: CompiledUnit, symbol: SymbolId): boolean {
    return this.units.has(unit) && exportsOf(unit).get(symbol) === true;
  }

  /** The unit to add for a symbol, if one is needed: of those that fit, the nearest in the tree. */
  private choose(symbol: SymbolId, user: CompiledUnit): CompiledUnit | undefined {
    const all = this.providers.get(symbol);
    if (!all || all.some((unit) => this.units.has(unit))) return undefined;
    const candidates = all.filter((unit) => !hasMain(unit) && !this.belongsToRivals(unit));
    if (candidates.length <= 1) return candidates[0];
    const merit = (unit: LinkedUnit): number[] => [
      Number(this.admits(unit)),
      Number(!unit.flags?.build?.optional),
      Number(this.listsWith(unit)),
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
