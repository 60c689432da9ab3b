/** Finds the library in a tree: the headers that declare much which the tree itself has no use for. */
import type { SymbolId } from "../cfg";
import type { CompiledUnit } from "../frontend";
import { exportsOf, hasMain } from "./groups";

const CLIENT_FOLDER =
  /^(tests?|testing|unit_?tests?|examples?|demos?|samples?|bench(marks?)?|fuzz\w*|.*[-_](tests?|examples?))$/i;
const CLIENT_FILE = /^(tests?|example|demo|bench|fuzz)|[-_](tests?|example|demo|bench)\.c$/i;
const PRIVATE_HEADER = /(^|[^a-z])(private|priv|internal|impl|int)([^a-z]|$)/i;
/** A header is public if no other unit of the product uses at least this share of its functions. */
const UNUSED_SHARE = 0.3;
const LEAST_USED_BY_CLIENTS = 3;

function partsOf(path: string): string[] {
  return path.split(/[\\/]/);
}

/** The units of tests, examples and benchmarks, as their places in the tree tell. */
export function clientsAmong(units: readonly CompiledUnit[]): Set<CompiledUnit> {
  const paths = units.map(({ file }) => partsOf(file));
  let top = 0;
  while (paths.length > 0 && paths.every((parts) => top < parts.length - 1 && parts[top] === paths[0][top])) top++;
  const isClient = (parts: string[]): boolean =>
    parts.slice(top, -1).some((folder) => CLIENT_FOLDER.test(folder)) || CLIENT_FILE.test(parts.at(-1)!);
  return new Set(units.filter((_, index) => isClient(paths[index])));
}

export interface Tree {
  product: CompiledUnit[];
  clients: CompiledUnit[];
  /** The units that an application links. */
  inApplications: Set<CompiledUnit>;
}

export interface Declared {
  symbol: SymbolId;
  unit: CompiledUnit;
}

/** By header: the public functions, and the units that define them. */
export function publicApiOf({ product, clients, inApplications }: Tree): Declared[][] {
  const byHeader = new Map<string, Declared[]>();
  for (const unit of product.filter((each) => !hasMain(each))) {
    for (const { cfg, headers = [] } of unit.functions) {
      for (const header of headers) {
        if (!byHeader.has(header)) byHeader.set(header, []);
        byHeader.get(header)!.push({ symbol: cfg.symbol, unit });
      }
    }
  }
  const usedInside = new Set(product.flatMap(({ imports }) => imports));
  const usedByClients = new Set(clients.flatMap(({ imports }) => imports));
  const folderOf = (path: string): string => partsOf(path).slice(0, -1).join("/");
  const applicationSymbols = new Set([...inApplications].flatMap((unit) => [...exportsOf(unit).keys()]));
  const isOfApplication = (unit: CompiledUnit): boolean =>
    inApplications.has(unit) || unit.imports.some((symbol) => applicationSymbols.has(symbol));
  const isPublic = ([header, declared]: [string, Declared[]]): boolean => {
    const unused = declared.filter(({ symbol }) => !usedInside.has(symbol));
    if (unused.length < UNUSED_SHARE * declared.length || PRIVATE_HEADER.test(partsOf(header).slice(-2).join("/")))
      return false;
    // An application's own headers also declare a few things that nothing uses.
    const standsApart = ({ unit }: Declared): boolean =>
      folderOf(unit.file) !== folderOf(header) || !isOfApplication(unit);
    const tried = unused.filter(({ symbol }) => usedByClients.has(symbol));
    return unused.every(standsApart) || tried.length >= LEAST_USED_BY_CLIENTS;
  };
  // A unit may define what its users call without including the header that tells them.
  const undeclared = product
    .filter((unit) => !hasMain(unit))
    .map((unit) =>
      unit.functions
        .filter(({ exported, headers }) => exported && !headers?.length)
        .map(({ cfg: { symbol } }) => ({ symbol, unit })),
    );
  const isTried = (declared: Declared[]): boolean =>
    declared.filter(({ symbol }) => usedByClients.has(symbol) && !usedInside.has(symbol)).length >=
    LEAST_USED_BY_CLIENTS;
  return [...[...byHeader].filter(isPublic).map(([, declared]) => declared), ...undeclared.filter(isTried)];
}
