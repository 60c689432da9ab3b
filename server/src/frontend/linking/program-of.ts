/** Joins the definitions of a group's units. Plug-ins may each define the same name, and all keep their own. */
import { compareText } from "../../../../shared/src/collections";
import type { SymbolId } from "../cfg";
import type { Program } from "../program";
import type { CompiledFunction, CompiledVariable } from "../unit";
import type { Group } from "./groups";

const STRONG = 2;
const copies = new WeakMap<object, object>();

/** Later stages cache by identity, so a definition has one copy. */
function renamed<Definition extends { symbol: SymbolId }>(definition: Definition, symbol: SymbolId): Definition {
  if (!copies.has(definition)) copies.set(definition, { ...definition, symbol });
  return copies.get(definition) as Definition;
}

function strengthOf({ variable, weak }: CompiledVariable): number {
  return variable.defined ? (weak ? 1 : STRONG) : 0;
}

export function programOf(group: Group): Program {
  const units = [...group.units].sort((a, b) => compareText(a.file, b.file));
  const functions = new Map<SymbolId, CompiledFunction>();
  const variables = new Map<SymbolId, CompiledVariable>();
  const records: Program["records"] = new Map();
  const unread = new Set<SymbolId>();
  for (const unit of units) {
    for (const definition of unit.functions) {
      const rival = functions.get(definition.cfg.symbol);
      if (!rival || (rival.weak && !definition.weak)) functions.set(definition.cfg.symbol, definition);
      else if (!definition.weak && definition.exported && definition.placement.file === unit.file) {
        const symbol = `${definition.cfg.symbol}@${unit.file}`;
        functions.set(symbol, { ...definition, exported: false, cfg: renamed(definition.cfg, symbol) });
      }
    }
    for (const definition of unit.variables) {
      const rival = variables.get(definition.variable.symbol);
      if (!rival || strengthOf(rival) < strengthOf(definition)) variables.set(definition.variable.symbol, definition);
      else if (strengthOf(definition) === STRONG && definition.exported && definition.placement.file === unit.file) {
        const symbol = `${definition.variable.symbol}@${unit.file}`;
        variables.set(symbol, { ...definition, exported: false, variable: renamed(definition.variable, symbol) });
      }
    }
    for (const layout of unit.records) if (!records.has(layout.name)) records.set(layout.name, layout);
    for (const { symbol } of unit.unread) unread.add(symbol);
  }
  for (const symbol of unread) if (functions.has(symbol)) unread.delete(symbol);
  return {
    name: group.name,
    units: units.map(({ file }) => file),
    functions,
    variables,
    records,
    unread,
    api: group.api,
    hosted: group.hosted,
    hasApplication: group.hasApplication,
    skippedClients: group.skippedClients,
  };
}
