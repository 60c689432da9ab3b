/** Where execution starts: at `main`, or in a library at the functions that its users call. */
import type { Cfg, SymbolId } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { readsOptions, soundsLikeSelfTest, soundsLikeSetting } from "../../model/configuring";
import { libraryRow } from "../../model/model";
import { soundsLibraryWide, soundsLikeLifecycle, soundsLikeWholeRun } from "../../model/names";
import type { DeclaredModel, Operation } from "../../model/operations";
import type { Body } from "../body/body";
import { baseOf, type Term } from "../terms";
import { append } from "../../../../shared/src/collections";

export interface Entries {
  /** What the first thread runs: `main`, or what sets a whole library up and shuts it down. */
  main: SymbolId[];
  /** A library's functions that several threads may call at once. */
  library: SymbolId[];
  /** Those that make or destroy one object, which their caller then has to itself. */
  lifecycle: SymbolId[];
  /** Functions that the project says run on threads of their own. */
  declared: { symbol: SymbolId; several: boolean }[];
  /** All that unseen code calls, with arguments of its own. */
  unseen: Set<SymbolId>;
  /** Without locks and threads, calls need not be told apart. */
  isConcurrent: boolean;
  /** Equal for equal entries. */
  key: string;
}

type LibraryEntries = Pick<Entries, "main" | "library" | "lifecycle">;

const MAIN = "main";

export function findEntries(program: Program, bodies: Map<SymbolId, Body>, model?: DeclaredModel): Entries {
  const declared = (model?.threadEntries ?? []).flatMap(({ name, several }) =>
    [...bodies.keys()].filter((symbol) => nameOf(symbol) === name).map((symbol) => ({ symbol, several })),
  );
  const isProgram = bodies.has(MAIN) || program.unread.has(MAIN);
  const { main, library, lifecycle } = isProgram
    ? { main: bodies.has(MAIN) ? [MAIN] : [], library: [], lifecycle: [] }
    : libraryEntries(publicFunctions(program, bodies, model), bodies, program.hosted);
  const called = [...(isProgram ? [] : main), ...library, ...lifecycle, ...declared.map(({ symbol }) => symbol)];
  const found = { main, library, lifecycle, declared, isConcurrent: declared.length > 0 || isConcurrent(bodies) };
  return { ...found, unseen: new Set(called), key: JSON.stringify(found) };
}

/** Where no header says what is public, a function that the library itself calls may expect its locks to be held. */
function publicFunctions(program: Program, bodies: Map<SymbolId, Body>, model?: DeclaredModel): Body[] {
  // The users of these are trusted to hold the locks.
  const needingLocks = new Set(model?.requires?.map((each) => each.function));
  const all = [...bodies.values()];
  const routines = new Set(all.flatMap(routinesStartedBy));
  const callers = new Map<SymbolId, SymbolId[]>();
  for (const body of all) for (const callee of body.rows.keys()) append(callers, callee, body.symbol);
  const takers = all.filter((body) => hasOperation(body, "acquire"));
  const locking = withCallers(takers, callers);
  const overlooked =
    program.api?.size && !program.hasApplication ? overlookedFunctions(program, all, callers) : new Set();
  return all.filter(({ symbol, cfg }) => {
    const definition = program.functions.get(symbol);
    if (!definition || definition.system || needingLocks.has(symbol) || routines.has(symbol)) return false;
    if (cfg.runs) return true;
    // A stand-in for a function of the C library that is not thread-safe need not be so either.
    if (libraryRow(cfg.name)?.hidden) return false;
    if (program.hosted) return program.api!.has(symbol) && !callers.has(symbol);
    if (program.api) return program.api.has(symbol) || overlooked.has(symbol);
    return definition.exported && (locking.has(symbol) || !callers.has(symbol));
  });
}

function withCallers(bodies: Body[], callers: Map<SymbolId, SymbolId[]>): Set<SymbolId> {
  const found = new Set(bodies.map(({ symbol }) => symbol));
  for (const symbol of found) for (const caller of callers.get(symbol) ?? []) found.add(caller);
  return found;
}

/**
 * Where no public function leads to any of a library's threads, its true interface is elsewhere: in a header that its
 * sources do not include, or in the one that declares the function which starts them.
 */
function overlookedFunctions(program: Program, bodies: Body[], callers: Map<SymbolId, SymbolId[]>): Set<SymbolId> {
  const starters = bodies.filter(({ events }) =>
    events.some((event) => event.kind === "spawn" && event.as === "thread"),
  );
  const starting = [...withCallers(starters, callers)];
  if (starting.some((symbol) => program.api!.has(symbol))) return new Set();
  const isUncalled = (symbol: SymbolId): boolean => program.functions.get(symbol)!.exported && !callers.has(symbol);
  const headerOf = (symbol: SymbolId): string | undefined => program.functions.get(symbol)!.headers?.at(0);
  const headers = new Set(starting.filter(isUncalled).map(headerOf));
  return new Set(
    bodies.map(({ symbol }) => symbol).filter((symbol) => isUncalled(symbol) && headers.has(headerOf(symbol))),
  );
}

function libraryEntries(functions: Body[], bodies: Map<SymbolId, Body>, isHosted = false): LibraryEntries {
  const entries: LibraryEntries = { main: [], library: [], lifecycle: [] };
  const knowsThreads = isConcurrent(bodies);
  const guarded = variablesBesideLocks(bodies);
  for (const body of functions) {
    const { symbol, cfg } = body;
    // A host calls its plug-in from one thread, except where the plug-in's own locking says otherwise.
    const isSerial = isHosted && (soundsLikeLifecycle(cfg.name) || !takesLock(body, bodies));
    const manages = hasOperation(body, "init-lock", "destroy", "join") || routinesStartedBy(body).length > 0;
    const isProgram = soundsLikeWholeRun(cfg.name) && !hasObject(cfg) && startsThreads(body, bodies);
    if (!knowsThreads || cfg.runs || isProgram || isSerial || soundsLikeSelfTest(cfg.name) || isSetting(body, guarded))
      entries.main.push(symbol);
    else if (!manages && !soundsLikeLifecycle(cfg.name)) entries.library.push(symbol);
    else if (!hasObject(cfg) || soundsLibraryWide(cfg.name)) entries.main.push(symbol);
    else entries.lifecycle.push(symbol);
  }
  return entries;
}

/** The variables that a function uses which also takes a lock or makes an atomic access. */
function variablesBesideLocks(bodies: Map<SymbolId, Body>): Set<Term> {
  const careful = [...bodies.values()].filter((body) => hasOperation(body, "acquire", "atomic"));
  return new Set(
    careful.flatMap(({ events }) => events.flatMap((event) => (event.kind === "access" ? baseOf(event.address) : []))),
  );
}

/**
 * It only stores what it is given in variables that no lock goes with, or reads the command line. Users do such things
 * before they start their threads.
 */
function isSetting(body: Body, guarded: Set<Term>): boolean {
  const { cfg, events } = body;
  if (hasOperation(body, "acquire", "atomic", "once")) return false;
  if (events.some((event) => event.kind === "access" && event.by && readsOptions(event.by))) return true;
  const written = events.flatMap((event) => (event.kind === "access" && event.write ? baseOf(event.address) : []));
  const variables = written.filter(({ kind }) => kind === "global");
  const isConfiguring = variables.length > 0 && !variables.some((variable) => guarded.has(variable));
  return isConfiguring && soundsLikeSetting(cfg.name) && (!hasObject(cfg) || cfg.parameterCount === 1);
}

/** Itself, or in a function that it calls directly. */
function takesLock(body: Body, bodies: Map<SymbolId, Body>): boolean {
  const callees = [...body.rows.keys()].flatMap((symbol) => bodies.get(symbol) ?? []);
  return [body, ...callees].some((each) => hasOperation(each, "acquire"));
}

/** Itself, or in any function that it leads to by direct calls. */
function startsThreads(body: Body, bodies: Map<SymbolId, Body>): boolean {
  const reached = new Set([body]);
  for (const { rows } of reached) {
    for (const symbol of rows.keys()) if (bodies.has(symbol)) reached.add(bodies.get(symbol)!);
  }
  return [...reached].some(({ events }) => events.some(({ kind }) => kind === "spawn"));
}

/** It is given an object of the library's, or returns one. */
export function hasObject({ locals, parameterCount, resultType }: Cfg): boolean {
  const isObject = (type: Type): boolean =>
    type.kind === "pointer" && (type.target.kind === "record" || isObject(type.target));
  return isObject(resultType) || locals.slice(0, parameterCount).some(({ type }) => isObject(type));
}

function isConcurrent(bodies: Map<SymbolId, Body>): boolean {
  return [...bodies.values()].some(
    (body) => hasOperation(body, "acquire", "release", "once") || body.events.some(({ kind }) => kind === "spawn"),
  );
}

function hasOperation({ events }: Body, ...kinds: Operation["kind"][]): boolean {
  return events.some((event) => event.kind === "operation" && kinds.includes(event.operation.kind));
}

function routinesStartedBy(body: Body): SymbolId[] {
  return body.events.flatMap((event) =>
    event.kind === "spawn" && event.routine.kind === "function" ? [event.routine.owner] : [],
  );
}
