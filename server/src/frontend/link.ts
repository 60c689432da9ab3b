/**
 * Groups units into programs as a linker would. Each `main` takes the units that define what it uses. A library is one
 * program, whatever uses it. A unit that nothing reaches joins the program that it calls into.
 */
import { compareText } from "../../../shared/src/collections";
import type { SymbolId } from "./cfg";
import type { CompiledUnit } from "./frontend";
import { exportsOf, Group, hasMain, type Providers } from "./linking/groups";
import { programOf } from "./linking/program-of";
import { clientsAmong, type Declared, publicApiOf } from "./linking/public-api";
import type { Program } from "./program";

/** How much a call of a library function says that its caller is concurrent: 2 if it starts a thread, 1 if it may meet one. */
export type Synchronises = (symbol: SymbolId) => number;

/** So many of a library's tests, examples and tools are checked together with it, the most concurrent first. */
const MOST_USERS = 2;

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

/** The programs come sorted by name. */
export function link(inputs: readonly CompiledUnit[], synchronises: Synchronises = () => 0): Program[] {
  const units = [...inputs].sort((a, b) => compareText(a.file, b.file));
  const providers = providersOf(units);
  const clients = clientsAmong(units);
  const product = units.filter((unit) => !clients.has(unit));
  const programFrom = (unit: CompiledUnit): Group => new Group(unit.file, providers).take(unit);
  const applications = product.filter(hasMain).map(programFrom);
  const inApplications = new Set(applications.flatMap((group) => [...group.units]));

  const isPlugIn = (unit: CompiledUnit): boolean =>
    !inApplications.has(unit) && unit.imports.some((symbol) => providers.get(symbol)?.every(hasMain));
  const interfaces = publicApiOf({ product, clients: [...clients], inApplications });
  const libraries = librariesOf(
    interfaces.map((each) => each.filter(({ unit }) => !isPlugIn(unit))),
    providers,
  );
  const tests = [...clients].filter(hasMain).map(programFrom);
  const skipped = new Set<Group>();
  for (const library of libraries) {
    const users = usersToSkip(library, applications, tests, synchronises);
    library.skippedClients = users.map(({ name }) => name).sort(compareText);
    for (const user of users) skipped.add(user);
  }

  const groups = [...libraries, ...applications, ...tests];
  const unreached = units.filter((unit) => !groups.some((group) => group.units.has(unit)));
  const loose = placeUnreached(unreached, groups, clients, providers);
  const programs = [...groups, ...loose].filter((group) => !skipped.has(group));
  return programs.sort((a, b) => compareText(a.name, b.name)).map(programOf);
}

/** Headers whose functions need some of the same units are of one library. */
function librariesOf(interfaces: Declared[][], providers: Providers): Group[] {
  let parts: { units: Set<CompiledUnit>; declared: Declared[] }[] = [];
  for (const declared of interfaces.filter(({ length }) => length > 0)) {
    const { units } = declared.reduce((group, { unit }) => group.take(unit), new Group("", providers));
    const related = parts.filter((part) => [...units].some((unit) => part.units.has(unit)));
    const whole = {
      units: new Set([...related.flatMap((part) => [...part.units]), ...units]),
      declared: [...related.flatMap((part) => part.declared), ...declared],
    };
    parts = [...parts.filter((part) => !related.includes(part)), whole];
  }
  const firstFileOf = ({ units }: (typeof parts)[number]): string =>
    [...units].map(({ file }) => file).sort(compareText)[0];
  return parts
    .sort((a, b) => compareText(firstFileOf(a), firstFileOf(b)))
    .map((part, index) => {
      const library = new Group(index === 0 ? "" : firstFileOf(part), providers);
      library.api = new Set(part.declared.map(({ symbol }) => symbol));
      for (const { unit } of part.declared) if (library.admits(unit)) library.take(unit);
      return library;
    });
}

/** The library is checked by itself, and again with each application that starts threads of its own. */
function usersToSkip(library: Group, applications: Group[], tests: Group[], synchronises: Synchronises): Group[] {
  const concurrencyOf = ({ units }: Group): number => {
    const own = [...units].filter((unit) => !library.units.has(unit));
    return Math.max(0, ...own.flatMap(({ imports }) => imports.map(synchronises)));
  };
  const usesLibrary = ({ units }: Group): boolean => [...units].some((unit) => library.units.has(unit));
  const tools = applications.filter((group) => concurrencyOf(group) < 2);
  const users = [...tools, ...tests].filter(usesLibrary);
  const rated = users.map((group) => ({ group, concurrency: concurrencyOf(group) }));
  rated.sort((a, b) => b.concurrency - a.concurrency);
  return rated.slice(MOST_USERS).map(({ group }) => group);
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
