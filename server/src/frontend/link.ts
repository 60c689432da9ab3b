/**
 * Groups units into programs as a linker would. Each `main` takes the units that define what it uses. A library is one
 * program, whatever uses it. A unit that nothing reaches joins the program that it calls into.
 */
import { compareText } from "../../../shared/src/collections";
import type { SymbolId } from "./cfg";
import type { CompiledUnit } from "./frontend";
import { borrowedAmong, clientsAmong, inClientFolders } from "./linking/folders";
import { exportsOf, Group, hasMain, type LinkedUnit, listsOf, type Providers } from "./linking/groups";
import { programOf } from "./linking/program-of";
import { type Declared, publicApiOf } from "./linking/public-api";
import { placeUnreached } from "./linking/unreached";
import type { Program } from "./program";

/** What a call of a library function says of its caller. These are bits, and the higher tell more. */
export const CONCURRENCY = { locks: 1, handlesSignals: 2, startsThreads: 4 };
export type Synchronises = (symbol: SymbolId) => number;

/** So many of a library's tests, examples and tools are checked together with it, the most concurrent first. */
const MOST_USERS = 2;

/** Of two versions of a module, one with threads tells more than a stub, and a test's stand-in is for tests. */
function providersOf(units: CompiledUnit[], clients: Set<CompiledUnit>, synchronises: Synchronises): Providers {
  const providers: Providers = new Map();
  const ranks = new Map(
    units.map((unit) => [unit, Number(clients.has(unit)) * 2 + Number(!unit.imports.some(synchronises))]),
  );
  for (const unit of units.toSorted((a, b) => ranks.get(a)! - ranks.get(b)!)) {
    for (const symbol of exportsOf(unit).keys()) {
      const others = providers.get(symbol);
      if (others) others.push(unit);
      else providers.set(symbol, [unit]);
    }
  }
  return providers;
}

/** The programs come sorted by name. */
export function link(inputs: readonly LinkedUnit[], synchronises: Synchronises = () => 0): Program[] {
  const units = [...inputs].sort((a, b) => compareText(a.file, b.file));
  const clients = clientsAmong(units);
  const providers = providersOf(units, clients, synchronises);
  const product = units.filter((unit) => !clients.has(unit));
  // What only a test's folder defines is a stub for a library that the product links.
  const stubs = inClientFolders(units);
  const ownProviders = providersOf(
    units.filter((unit) => !stubs.has(unit)),
    clients,
    synchronises,
  );
  const applications = applicationsOf(product.filter(hasMain), ownProviders);
  const inApplications = new Set(applications.flatMap((group) => [...group.units]));

  const isPlugIn = (unit: CompiledUnit): boolean =>
    !inApplications.has(unit) && unit.imports.some((symbol) => providers.get(symbol)?.every(hasMain));
  const bound = needingMain(product, ownProviders);
  const interfaces = publicApiOf({ product, clients: [...clients], inApplications });
  const libraries = librariesOf(
    interfaces.map((each) => each.filter(({ unit }) => !isPlugIn(unit) && !bound.has(unit))),
    ownProviders,
  );
  for (const library of libraries) library.hasApplication = applications.some((each) => uses(each, library));
  const tests = [...clients].filter(hasMain).map((unit) => new Group(unit.file, providers).take(unit));
  const skipped = borrowedPrograms([...applications, ...tests], units);
  const [tools, ownTests] = [applications, tests].map((each) => each.filter((group) => !skipped.has(group)));
  const skip = (group: Group, users: Group[]): void => {
    group.skippedClients = users.map(({ name }) => name).sort(compareText);
    for (const user of users) skipped.add(user);
  };
  for (const library of libraries) skip(library, usersToSkip(library, tools, ownTests, synchronises));
  // An application's tests mostly run its code again, with threads that it does not have.
  const isFree = (test: Group): boolean => !skipped.has(test) && !libraries.some((library) => uses(test, library));
  for (const application of tools.toSorted((a, b) => b.units.size - a.units.size)) {
    if (!skipped.has(application))
      skip(application, usersToSkip(application, [], ownTests.filter(isFree), synchronises));
  }

  const all = [...libraries, ...applications, ...tests];
  const groups = all.filter((group) => !skipped.has(group));
  // A test that is left out takes its helpers with it, but none of the product.
  const has = (group: Group, unit: CompiledUnit): boolean =>
    group.units.has(unit) && (clients.has(unit) || !(skipped.has(group) && ownTests.includes(group)));
  const unreached = units.filter((unit) => !all.some((group) => has(group, unit)));
  const programs = [...groups, ...placeUnreached(unreached, { groups, applications, clients, providers })];
  return programs.sort((a, b) => compareText(a.name, b.name)).map(programOf);
}

/** The units that cannot be linked without an application's own file, whatever headers are installed for them. */
function needingMain(units: CompiledUnit[], providers: Providers): Set<CompiledUnit> {
  const bound = new Set(units.filter(hasMain));
  const isMissing = (symbol: SymbolId): boolean => providers.get(symbol)?.every((unit) => bound.has(unit)) ?? false;
  for (let known = 0; known < bound.size;) {
    known = bound.size;
    for (const unit of units) if (!bound.has(unit) && unit.imports.some(isMissing)) bound.add(unit);
  }
  return bound;
}

/** One that the build lists with some of its units takes none that is listed only with other applications. */
function applicationsOf(mains: LinkedUnit[], providers: Providers): Group[] {
  const units = new Set([...providers.values()].flat());
  const withCompany = new Set([...units].filter((unit) => !hasMain(unit)).flatMap(listsOf));
  return mains.map((main) => {
    const own = listsOf(main);
    const rivals = own.some((list) => withCompany.has(list)) ? mains.flatMap(listsOf) : [];
    return new Group(main.file, providers, new Set(rivals.filter((list) => !own.includes(list)))).take(main);
  });
}

/** The tools and tests of another project that the tree holds are no part of this one. */
function borrowedPrograms(programs: Group[], units: CompiledUnit[]): Set<Group> {
  const borrowed = new Set([...borrowedAmong(units)].map(({ file }) => file));
  return new Set(borrowed.size < units.length ? programs.filter(({ name }) => borrowed.has(name)) : []);
}

function uses({ units }: Group, other: Group): boolean {
  return [...units].some((unit) => other.units.has(unit));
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
    return own.flatMap(({ imports }) => imports.map(synchronises)).reduce((all, bit) => all | bit, 0);
  };
  const tools = applications.filter((group) => concurrencyOf(group) < CONCURRENCY.startsThreads);
  const users = [...tools, ...tests].filter((user) => uses(user, library));
  const rated = users.map((group) => ({ group, concurrency: concurrencyOf(group) }));
  rated.sort((a, b) => b.concurrency - a.concurrency || b.group.units.size - a.group.units.size);
  return rated.slice(MOST_USERS).map(({ group }) => group);
}
