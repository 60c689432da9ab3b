/**
 * Groups units into programs as a linker would. Each `main` takes the units that define what it uses. A library is one
 * program, whatever uses it. A unit that nothing reaches joins the program that it calls into.
 */
import type { SymbolId } from "./cfg";
import type { CompiledUnit } from "./frontend";
import { exportsOf, Group, hasMain, type Providers } from "./linking/groups";
import { programOf } from "./linking/program-of";
import { clientsAmong, publicApiOf } from "./linking/public-api";
import type { Program } from "./program";

/** So many of a library's tests and examples are checked together with it, those with threads of their own first. */
const MOST_CLIENTS = 4;

function byText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

function providersOf(units: CompiledUnit[]): Providers {
  const providers: Providers = new Map();
  for (const unit of units) {
    for (const symbol of exportsOf(unit).keys()) {
      const others = providers.get(symbol);
      if (others) others.push(unit);
      else providers.set(symbol, [unit]);
    }
  }
  return providers;
}

/** The programs come sorted by name. `startsThreads` tells the library functions that do. */
export function link(inputs: readonly CompiledUnit[], startsThreads = (_: SymbolId): boolean => false): Program[] {
  const units = [...inputs].sort((a, b) => byText(a.file, b.file));
  const providers = providersOf(units);
  const clients = clientsAmong(units);
  const product = units.filter((unit) => !clients.has(unit));
  const programFrom = (unit: CompiledUnit): Group => new Group(unit.file, providers).take(unit);
  const applications = product.filter(hasMain).map(programFrom);
  const inApplications = new Set(applications.flatMap((group) => [...group.units]));

  const library = new Group("", providers);
  const declared = publicApiOf({ product, clients: [...clients], inApplications });
  library.api = new Set(declared.map(({ symbol }) => symbol));
  const isPlugIn = (unit: CompiledUnit): boolean =>
    !inApplications.has(unit) && unit.imports.some((symbol) => providers.get(symbol)?.every(hasMain));
  for (const { unit } of declared) if (!isPlugIn(unit) && library.admits(unit)) library.take(unit);

  const tests = [...clients].filter(hasMain);
  const isConcurrent = ({ imports }: CompiledUnit): number => Number(imports.some(startsThreads));
  const ranked = tests.sort((a, b) => isConcurrent(b) - isConcurrent(a)).map(programFrom);
  const usesLibrary = (group: Group): boolean => [...group.units].some((unit) => library.units.has(unit));
  const skipped = ranked.filter(usesLibrary).slice(MOST_CLIENTS);

  const groups = [...(library.units.size > 0 ? [library] : []), ...applications, ...ranked];
  const unreached = units.filter((unit) => !groups.some((group) => group.units.has(unit)));
  const loose = placeUnreached(unreached, groups, clients, providers);
  library.skippedClients = skipped.map(({ name }) => name).sort(byText);
  const programs = [...groups, ...loose].filter((group) => !skipped.includes(group));
  return programs.sort((a, b) => byText(a.name, b.name)).map(programOf);
}

/** Adds each unit to the group that it calls into most. Returns new groups for the rest. */
function placeUnreached(
  units: CompiledUnit[],
  groups: Group[],
  clients: Set<CompiledUnit>,
  providers: Providers,
): Group[] {
  const loose: Group[] = [];
  const used = new Set([...providers.values()].flat().flatMap(({ imports }) => imports));
  const clientFiles = new Set([...clients].map(({ file }) => file));
  for (const unit of units) {
    if ([...groups, ...loose].some((group) => group.units.has(unit))) continue;
    const served = groups.filter((group) => group.serves(unit) > 0);
    // Plug-ins all define the same entry, which nothing links against.
    const fits = (group: Group): boolean =>
      clientFiles.has(group.name) === clients.has(unit) && !group.clashesOf(unit).some((symbol) => used.has(symbol));
    const [home] = served.filter(fits).sort((a, b) => b.serves(unit) - a.serves(unit));
    const isAlternative = groups.some((group) => group.clashesOf(unit).some((symbol) => used.has(symbol)));
    const standsAlone = isAlternative || (clients.has(unit) && served.length > 0);
    const other = loose.find((group) => (group.api !== undefined) === standsAlone && group.admits(unit));
    const isFirst = ![...groups, ...loose].some(({ name }) => name === "");
    const group = home ?? other ?? new Group(isFirst ? "" : unit.file, providers);
    if (!home && !other) loose.push(group);
    if (home || !standsAlone) group.take(unit);
    else {
      // Another version of what the program has, or a test's helper: nobody is known to call it.
      group.api = new Set();
      group.units.add(unit);
    }
  }
  return loose;
}
