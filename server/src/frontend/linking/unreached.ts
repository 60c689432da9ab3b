/** Finds a program for each unit that no `main` and no library's header leads to. */
import type { SymbolId } from "../cfg";
import type { CompiledUnit } from "../frontend";
import { exportsOf, Group, type Providers } from "./groups";

export interface Linked {
  /** The libraries, the applications and the tests. */
  groups: Group[];
  applications: Group[];
  clients: Set<CompiledUnit>;
  providers: Providers;
}

/** Adds each unit to the group that it calls into most. Returns new groups for the rest. */
export function placeUnreached(units: CompiledUnit[], linked: Linked): Group[] {
  const placing = new Placing(linked);
  // A unit that nothing uses brings along those that it needs, so that plug-ins keep their own helpers.
  const isNeeded = (unit: CompiledUnit): boolean => placing.isUsed(unit);
  for (const unit of [...units.filter((each) => !isNeeded(each)), ...units.filter(isNeeded)]) placing.place(unit);
  return placing.loose;
}

class Placing {
  readonly loose: Group[] = [];
  /** The loose groups of the units that stand alone. */
  private readonly apart = new Set<Group>();
  private readonly used: Set<SymbolId>;
  private readonly clientFiles: Set<string>;

  constructor(private readonly linked: Linked) {
    this.used = new Set([...new Set([...linked.providers.values()].flat())].flatMap(({ imports }) => imports));
    this.clientFiles = new Set([...linked.clients].map(({ file }) => file));
  }

  isUsed(unit: CompiledUnit): boolean {
    return [...exportsOf(unit).keys()].some((symbol) => this.used.has(symbol));
  }

  place(unit: CompiledUnit): void {
    const { groups, clients } = this.linked;
    if ([...groups, ...this.loose].some((group) => group.units.has(unit))) return;
    const merit = (group: Group): number => group.serves(unit) + (group.listsWith(unit) ? unit.imports.length : 0);
    const served = groups.filter((group) => merit(group) > 0).sort((a, b) => merit(b) - merit(a));
    // Another version of one program's module is no part of the next best program.
    const home =
      served[0] && this.isRival(unit, served[0]) ? undefined : served.find((group) => this.fits(unit, group));
    if (home) return void home.take(unit);

    const standsAlone = groups.some((group) => this.isRival(unit, group)) || (clients.has(unit) && served.length > 0);
    const group = this.looseGroupFor(unit, standsAlone);
    if (standsAlone) group.units.add(unit);
    else group.take(unit);
    // What it borrows from the other programs is only entered through it.
    if (group.hosted) for (const symbol of exportsOf(unit).keys()) if (!this.used.has(symbol)) group.api!.add(symbol);
  }

  /** Plug-ins all define the same entry, but nothing links against that. */
  private isRival(unit: CompiledUnit, group: Group): boolean {
    return group.clashesOf(unit).some((symbol) => this.used.has(symbol));
  }

  private fits(unit: CompiledUnit, group: Group): boolean {
    const { applications, clients, providers } = this.linked;
    if (this.clientFiles.has(group.name) !== clients.has(unit) || this.isRival(unit, group)) return false;
    if (!applications.includes(group) || group.listsWith(unit)) return true;
    // To call what several applications have in common, such as their logging, is to belong to none of them.
    const isOwn = (other: CompiledUnit): boolean =>
      group.units.has(other) && applications.every((each) => each === group || !each.units.has(other));
    return unit.imports.some((symbol) => providers.get(symbol)?.some(isOwn));
  }

  /** One that `standsAlone` is another version of what a program has, or a test's helper: nobody is known to call it. */
  private looseGroupFor(unit: CompiledUnit, standsAlone: boolean): Group {
    const { groups, applications, providers } = this.linked;
    const known = this.loose.find((group) => this.apart.has(group) === standsAlone && group.admits(unit));
    if (known) return known;
    const isFirst = ![...groups, ...this.loose].some(({ name }) => name === "");
    const group = new Group(isFirst ? "" : unit.file, providers);
    if (standsAlone) this.apart.add(group);
    else if (applications.length > 0) group.hosted = true;
    if (standsAlone || group.hosted) group.api = new Set();
    this.loose.push(group);
    return group;
  }
}
