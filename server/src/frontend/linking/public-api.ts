/** Finds the library in a tree: the headers that declare much which the tree itself has no use for. */
import { append } from "../../../../shared/src/collections";
import type { SymbolId } from "../cfg";
import type { CompiledUnit } from "../frontend";
import { borrowedAmong, partsOf } from "./folders";
import { hasMain, type LinkedUnit } from "./groups";

const PRIVATE_HEADER = /(^|[^a-z])(private|priv|internal|impl|int)([^a-z]|$)/i;
/** A header is public if no other unit of the product uses at least this share of its functions. */
const UNUSED_SHARE = 0.3;
const LEAST_USED_BY_CLIENTS = 3;

export interface Tree {
  product: LinkedUnit[];
  clients: CompiledUnit[];
  /** The units that an application links. */
  inApplications: Set<CompiledUnit>;
}

export interface Declared {
  symbol: SymbolId;
  unit: LinkedUnit;
}

type Header = [path: string, declared: Declared[]];

function folderOf(path: string): string {
  return partsOf(path).slice(0, -1).join("/");
}

function headersOf(units: LinkedUnit[]): Header[] {
  const byHeader = new Map<string, Declared[]>();
  for (const unit of units) {
    for (const { cfg, headers = [] } of unit.functions) {
      for (const header of headers) append(byHeader, header, { symbol: cfg.symbol, unit });
    }
  }
  return [...byHeader];
}

/** A header that is yet to be generated is read from its template. */
function headerNameOf(path: string): string {
  return partsOf(path)
    .at(-1)!
    .replace(/\.h\..*/, ".h");
}

/** Undefined if the build files do not tell. */
function isInstalled([path, [{ unit }]]: Header): boolean | undefined {
  return unit.flags?.build?.publicHeaders?.includes(headerNameOf(path));
}

function isPrivate(path: string): boolean {
  return PRIVATE_HEADER.test(partsOf(path).slice(-2).join("/"));
}

function marksExports([path, [{ unit }]]: Header): boolean {
  return unit.flags?.build?.exportingHeaders?.includes(headerNameOf(path)) ?? false;
}

function installsNothing({ flags }: LinkedUnit): boolean {
  return flags?.build?.publicHeaders?.length === 0;
}

/** By header: the public functions, and the units that define them. */
export function publicApiOf(tree: Tree): Declared[][] {
  return new ApiSearch(tree).run();
}

class ApiSearch {
  private readonly usedInside: Set<SymbolId>;
  private readonly usedByClients: Set<SymbolId>;
  /** By those, and by the applications' own files. */
  private readonly usedByUsers: Set<SymbolId>;
  /** The units that may be a library's. */
  private readonly units: LinkedUnit[];
  private readonly hasApplication: boolean;

  constructor({ product, clients, inApplications }: Tree) {
    const borrowed = borrowedAmong([...product, ...clients]);
    this.hasApplication = [...inApplications].some((unit) => hasMain(unit) && !borrowed.has(unit));
    this.usedInside = new Set(product.flatMap(({ imports }) => imports));
    this.usedByClients = new Set(clients.flatMap(({ imports }) => imports));
    this.usedByUsers = new Set([...clients, ...product.filter(hasMain)].flatMap(({ imports }) => imports));
    const own = product.filter((unit) => !hasMain(unit) && !borrowed.has(unit));
    this.units = own.filter((unit) => !(this.hasApplication && installsNothing(unit)));
  }

  run(): Declared[][] {
    const headers = headersOf(this.units);
    const likely = headers.filter((header) => this.looksPublic(header));
    // What is installed may be known only in part, since the files that a build file includes are not read.
    const folders = headers.filter(isInstalled).map(([path]) => `${folderOf(path)}/`);
    const isBelowInstalled = (path: string): boolean =>
      folders.some((folder) => /\/include\//.test(folder) && folderOf(path).startsWith(folder));
    const isMeant = (header: Header): boolean =>
      isInstalled(header) || (marksExports(header) && !isPrivate(header[0])) || isBelowInstalled(header[0]);
    const isTold = likely.some(isMeant) || (!this.hasApplication && headers.some(isInstalled));
    const chosen = (isTold ? headers.filter(isMeant) : likely).map(([, declared]) => this.withoutHelpers(declared));
    return isTold ? chosen : [...chosen, ...this.undeclared()];
  }

  private looksPublic([path, declared]: Header): boolean {
    const unused = declared.filter(({ symbol }) => !this.usedInside.has(symbol));
    if (unused.length < UNUSED_SHARE * declared.length || isPrivate(path)) return false;
    if (!this.hasApplication || isInstalled([path, declared]) || this.isTried(unused)) return true;
    // An application's own headers also declare a few things that nothing uses, and so do its optional parts.
    return unused.every(({ unit }) => folderOf(unit.file) !== folderOf(path));
  }

  private isTried(declared: Declared[]): boolean {
    const tried = declared.filter(({ symbol }) => this.usedByClients.has(symbol) && !this.usedInside.has(symbol));
    return tried.length >= LEAST_USED_BY_CLIENTS;
  }

  /**
   * A header may also declare what the library's units need of each other, and call with the right locks held. Where
   * the tree has users of the header, those are the functions that none of them calls.
   */
  private withoutHelpers(declared: Declared[]): Declared[] {
    const used = this.usedByUsers;
    if (declared.filter(({ symbol }) => used.has(symbol)).length < LEAST_USED_BY_CLIENTS) return declared;
    return declared.filter(({ symbol }) => used.has(symbol) || !this.usedInside.has(symbol));
  }

  /** A unit may define what its users call without including the header that tells them. */
  private undeclared(): Declared[][] {
    const exportsIn = (unit: LinkedUnit): Declared[] =>
      unit.functions
        .filter(({ exported, headers }) => exported && !headers?.length)
        .map(({ cfg: { symbol } }) => ({ symbol, unit }));
    return this.units.map(exportsIn).filter((declared) => this.isTried(declared));
  }
}
