/**
 * Spells out what runs when a thread ends: at an exit, the clean-up handlers that its function has pushed; and at the
 * end of its routine, the destructors of the keys that it may have set.
 */
import { append, obtain, unique } from "../../../../shared/src/collections";
import {
  type Cfg,
  type Expression,
  type Instruction,
  type Span,
  successorsOf,
  type SymbolId,
} from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import { VOID_POINTER } from "../../frontend/typing/basic";
import { libraryRow } from "../../model/model";
import type { Operation, Row } from "../../model/operations";
import { CLEAN_UP } from "../../model/threads";
import { type Call, calleeOf, callsIn } from "../adoption/lock-wrappers";
import { callOfRow, functionNamed } from "./additions";
import { bare, load } from "./expressions";
import { stable } from "./stable";

/** A routine and its argument. */
type Handler = Expression[];

interface Facts {
  callees: SymbolId[];
  /** The functions that it starts as threads. */
  routines: SymbolId[];
  /** Pairs of a key's variable and its destructor. */
  destructors: [SymbolId, SymbolId][];
  setKeys: SymbolId[];
  exits: Call[];
}

/** The interpreter knows which handlers are due, and calls those itself. */
const RUNS_HANDLER: Row = { callbacks: [{ routine: 0, runs: "now", passes: [1] }], implied: true };
const SPECIFIC_VALUE: Expression = { kind: "unknown", reason: "the thread's own value", type: VOID_POINTER };

const factsByCfg = new WeakMap<Cfg, Facts>();

function operationOf(call: Call): Operation | undefined {
  return libraryRow(nameOf(calleeOf(call)))?.operation;
}

/** The function or the variable that an argument names. */
function symbolAt(call: Call, position: number): SymbolId | undefined {
  const value = call.arguments[position] && bare(call.arguments[position]);
  if (value?.kind === "function") return value.symbol;
  return value && "place" in value && value.place.kind === "global" ? value.place.symbol : undefined;
}

function findFacts(cfg: Cfg): Facts {
  const calls = callsIn(cfg);
  const facts: Facts = { callees: unique(calls.map(calleeOf)), routines: [], destructors: [], setKeys: [], exits: [] };
  for (const call of calls) {
    const operation = operationOf(call);
    if (operation?.kind === "exit-thread") facts.exits.push(call);
    const routine = operation?.kind === "create" && symbolAt(call, operation.routine);
    if (routine) facts.routines.push(routine);
    const key = operation && "key" in operation && symbolAt(call, operation.key);
    if (!key) continue;
    if (operation.kind === "set-specific") facts.setKeys.push(key);
    const destructor = operation.kind === "create-key" && symbolAt(call, operation.destructor);
    if (destructor) facts.destructors.push([key, destructor]);
  }
  return facts;
}

function factsOf(cfg: Cfg): Facts {
  return factsByCfg.get(cfg) ?? obtain(factsByCfg, cfg, () => findFacts(cfg));
}

/** By a thread's routine: the destructors of the keys that it or its callees set. */
function destructorsByRoutine({ functions }: Program): Map<SymbolId, Handler[]> {
  const keys = new Map<SymbolId, SymbolId>();
  for (const { cfg } of functions.values())
    for (const [key, destructor] of factsOf(cfg).destructors) keys.set(key, destructor);
  const found = new Map<SymbolId, Handler[]>();
  if (![...keys.values()].some((destructor) => functions.has(destructor))) return found;
  const all = new Map([...functions].map(([symbol, { cfg }]) => [symbol, factsOf(cfg)]));
  const callers = new Map<SymbolId, SymbolId[]>();
  for (const [symbol, { callees }] of all) for (const callee of callees) append(callers, callee, symbol);
  const routines = new Set([...all.values()].flatMap((facts) => facts.routines));
  for (const [key, destructor] of keys) {
    if (!functions.has(destructor)) continue;
    const setters = new Set([...all.keys()].filter((symbol) => all.get(symbol)!.setKeys.includes(key)));
    for (const setter of setters) {
      for (const caller of callers.get(setter) ?? []) setters.add(caller);
      if (routines.has(setter)) append(found, setter, [functionNamed(destructor), SPECIFIC_VALUE]);
    }
  }
  return found;
}

function handlerPushedBy(cfg: Cfg, push: Call): Handler {
  if (push.arguments.length > 1) return push.arguments.slice(1);
  return CLEAN_UP.locals.flatMap((name) => {
    const index = cfg.locals.findLastIndex((local) => local.name === name && local.first <= push.first);
    return index < 0
      ? []
      : load({ kind: "local", index, type: cfg.locals[index].type, first: push.first, last: push.last });
  });
}

/** By each exit, innermost first. Pushes and pops nest like braces, so any path to a block tells. */
function handlersAtExits(cfg: Cfg): Map<Instruction, Handler[]> {
  const found = new Map<Instruction, Handler[]>();
  const { exits } = factsOf(cfg);
  const atStart = new Map<number, Handler[]>([[0, []]]);
  for (const [block, pushed] of atStart) {
    let handlers = pushed;
    for (const call of cfg.blocks[block].instructions.filter((each) => each.kind === "call")) {
      if (CLEAN_UP.pushes.includes(calleeOf(call))) handlers = [handlerPushedBy(cfg, call), ...handlers];
      else if (CLEAN_UP.pops.includes(calleeOf(call))) handlers = handlers.slice(1);
      else if (exits.includes(call)) found.set(call, handlers);
    }
    for (const next of successorsOf(cfg.blocks[block].terminator)) if (!atStart.has(next)) atStart.set(next, handlers);
  }
  return found;
}

function withHandlers(cfg: Cfg, destructors: Handler[]): Cfg {
  const atExits = handlersAtExits(cfg);
  const run = (handlers: Handler[], span: Span): Instruction[] =>
    [...handlers, ...destructors].map((handler) => callOfRow("the thread's end", RUNS_HANDLER, handler, span));
  const blocks = cfg.blocks.map(({ instructions, terminator }) => ({
    instructions: [
      ...instructions.flatMap((each) => (atExits.has(each) ? [...run(atExits.get(each)!, each), each] : each)),
      ...(terminator.kind === "return" ? run([], terminator) : []),
    ],
    terminator,
  }));
  return stable(cfg, "thread ends", { ...cfg, blocks });
}

function exitsWithCleanUp(cfg: Cfg): boolean {
  const { exits, callees } = factsOf(cfg);
  return exits.length > 0 && callees.some((callee) => CLEAN_UP.pushes.includes(callee));
}

export function withThreadEnds(program: Program): Program {
  const destructors = destructorsByRoutine(program);
  const ending = [...program.functions].filter(([symbol, { cfg }]) => destructors.has(symbol) || exitsWithCleanUp(cfg));
  if (ending.length === 0) return program;
  const functions = new Map(program.functions);
  for (const [symbol, definition] of ending) {
    functions.set(symbol, { ...definition, cfg: withHandlers(definition.cfg, destructors.get(symbol) ?? []) });
  }
  return { ...program, functions };
}
