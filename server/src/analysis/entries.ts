/** Where execution starts: at `main`, or in a library at the functions that its users call. */
import type { SymbolId } from "../frontend/cfg";
import { nameOf, type Program } from "../frontend/program";
import type { DeclaredModel } from "../model/operations";
import type { Body, Event } from "./body/body";
import { append } from "./collections";

export interface Entries {
  /** What the first thread runs: `main`, or a library's constructors and destructors. */
  main: SymbolId[];
  /** A library's functions that several threads may call at once. */
  library: SymbolId[];
  /** Functions that the project says run on threads of their own. */
  declared: { symbol: SymbolId; several: boolean }[];
  /** All that unseen code calls, with arguments of its own. */
  unseen: Set<SymbolId>;
  /** Equal for equal entries. */
  key: string;
}

const MAIN = "main";

export function findEntries(program: Program, bodies: Map<SymbolId, Body>, model?: DeclaredModel): Entries {
  const declared = (model?.threadEntries ?? []).flatMap(({ name, several }) =>
    [...bodies.keys()].filter((symbol) => nameOf(symbol) === name).map((symbol) => ({ symbol, several })),
  );
  const isProgram = bodies.has(MAIN) || program.unread.has(MAIN);
  const { main, library } = isProgram
    ? { main: bodies.has(MAIN) ? [MAIN] : [], library: [] }
    : libraryEntries(program, bodies, new Set(model?.requires?.map((each) => each.function)));
  const unseen = new Set([...(isProgram ? [] : main), ...library, ...declared.map(({ symbol }) => symbol)]);
  return { main, library, declared, unseen, key: JSON.stringify([main, library, declared]) };
}

function isOperation(event: Event, ...kinds: string[]): boolean {
  return event.kind === "operation" && kinds.includes(event.operation.kind);
}

/** The users of the functions that are `needingLocks` are trusted to hold those. */
function libraryEntries(
  program: Program,
  bodies: Map<SymbolId, Body>,
  needingLocks: Set<string>,
): Pick<Entries, "main" | "library"> {
  const callers = new Map<SymbolId, SymbolId[]>();
  for (const body of bodies.values()) for (const callee of body.rows.keys()) append(callers, callee, body.symbol);
  const reaching = (test: (body: Body) => boolean): Set<SymbolId> => {
    const found = new Set([...bodies.values()].filter(test).map((body) => body.symbol));
    for (const symbol of found) for (const caller of callers.get(symbol) ?? []) found.add(caller);
    return found;
  };
  const locking = reaching((body) => body.events.some((event) => isOperation(event, "acquire")));
  const managing = reaching((body) =>
    body.events.some((event) => event.kind === "spawn" || isOperation(event, "init-lock", "destroy", "join")),
  );
  const fileOf = (symbol: SymbolId): string => program.functions.get(symbol)!.placement.file;
  const lockingFiles = new Set([...locking].map(fileOf));
  // A function that the library itself calls may expect its locks to be held.
  const exported = [...program.functions]
    .filter(([symbol, each]) => each.exported && !each.system && (locking.has(symbol) || !callers.has(symbol)))
    .map(([symbol]) => symbol)
    .filter((symbol) => !needingLocks.has(symbol));
  const routines = new Set([...bodies.values()].flatMap(routinesStartedBy));
  const isManager = (symbol: SymbolId): boolean => managing.has(symbol) || Boolean(bodies.get(symbol)!.cfg.runs);
  return {
    main: exported.filter((symbol) => isManager(symbol) && !routines.has(symbol) && !callers.has(symbol)),
    library: exported.filter(
      (symbol) => !isManager(symbol) && !routines.has(symbol) && lockingFiles.has(fileOf(symbol)),
    ),
  };
}

function routinesStartedBy(body: Body): SymbolId[] {
  return body.events.flatMap((event) =>
    event.kind === "spawn" && event.routine.kind === "function" ? [event.routine.owner] : [],
  );
}
