/**
 * Spells out what runs when the process ends in good order: the functions given to `atexit`, and destructors. They run
 * on the thread that ends it, while the others go on. Every one that is registered somewhere is taken to run.
 */
import { obtain, unique } from "../../../../shared/src/collections";
import type { Cfg, Instruction, Span, SymbolId } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import { libraryRow } from "../../model/model";
import type { Row } from "../../model/operations";
import { endsInOrder } from "../../model/process";
import { ENTRY_POINT } from "../../model/runtime/runtime";
import { type Call, calleeOf, callsIn } from "../adoption/lock-wrappers";
import { callOfRow, functionNamed } from "./additions";
import { bare } from "./expressions";
import { stable } from "./stable";

interface Facts {
  registered: SymbolId[];
  exits: Call[];
}

/** The interpreter knows which handlers a run has registered, and calls those itself. */
const RUNS_HANDLER: Row = { callbacks: [{ routine: 0, runs: "now", passes: [] }], implied: true };

const factsByCfg = new WeakMap<Cfg, Facts>();

function registeredBy(call: Call): SymbolId[] {
  const callbacks = libraryRow(nameOf(calleeOf(call)))?.callbacks ?? [];
  const routines = callbacks.flatMap(({ runs, routine }) => (runs === "exit" && call.arguments[routine]) || []);
  return routines.map(bare).flatMap((routine) => (routine.kind === "function" ? routine.symbol : []));
}

/** An exit with another status is on a path of failure, and those are not followed. */
function isSuccessfulExit(call: Call): boolean {
  const status = endsInOrder(calleeOf(call)) && call.arguments[0] && bare(call.arguments[0]);
  return !!status && status.kind === "integer" && status.value === 0;
}

function factsOf(cfg: Cfg): Facts {
  const calls = (): Call[] => callsIn(cfg);
  return obtain(factsByCfg, cfg, () => ({
    registered: cfg.runs === "destructor" ? [cfg.symbol] : calls().flatMap(registeredBy),
    exits: calls().filter(isSuccessfulExit),
  }));
}

function withHandlers(cfg: Cfg, handlers: SymbolId[]): Cfg {
  const { exits } = factsOf(cfg);
  const run = (span: Span): Instruction[] =>
    handlers.map((handler) => callOfRow("the exit", RUNS_HANDLER, [functionNamed(handler)], span));
  const blocks = cfg.blocks.map(({ instructions, terminator }) => ({
    instructions: [
      ...instructions.flatMap((each) => (each.kind === "call" && exits.includes(each) ? [...run(each), each] : each)),
      ...(cfg.symbol === ENTRY_POINT && terminator.kind === "return" ? run(terminator) : []),
    ],
    terminator,
  }));
  return stable(cfg, "exits", { ...cfg, blocks });
}

export function withExitHandlers(program: Program): Program {
  if (!program.functions.has(ENTRY_POINT)) return program;
  const registered = [...program.functions.values()].flatMap(({ cfg }) => factsOf(cfg).registered);
  const handlers = unique(registered)
    .filter((symbol) => program.functions.has(symbol))
    .reverse();
  if (handlers.length === 0) return program;
  const functions = new Map(program.functions);
  for (const [symbol, definition] of functions) {
    const ends = symbol === ENTRY_POINT || (factsOf(definition.cfg).exits.length > 0 && !handlers.includes(symbol));
    if (ends) functions.set(symbol, { ...definition, cfg: withHandlers(definition.cfg, handlers) });
  }
  return { ...program, functions };
}
