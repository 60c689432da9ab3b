/** The row for one step, and the symbol by which a call names that row. */
import type { SymbolId } from "../frontend/cfg";
import type { Operation, Patience, Row } from "./operations";
import { argumentsOf, type Operand, RESULT, roleIn, type Step, type Traits } from "./steps";

/** Gives the position at which the call passes an operand. */
export type PositionOf = (operand: Operand) => number;

const HANDLE_SIZE = { constant: 64 };
const MARK = "@step ";

/** `timeout` is the value of the step's time-out, where that is a constant. */
function patienceOf(step: Step, timeout: number | bigint | undefined): Patience {
  if (step.timeout === undefined) return step.failure === undefined ? "forever" : "never";
  if (timeout === undefined) return "timed";
  if (timeout === 0) return "never";
  return timeout === -1 || timeout === 0xffffffff || timeout === 2n ** 64n - 1n ? "forever" : "timed";
}

function operationOf(step: Step, at: PositionOf, timeout?: number | bigint): Operation | undefined {
  const optional = (operand?: Operand): number | undefined =>
    operand === undefined || operand === RESULT ? undefined : at(operand);
  const patience = patienceOf(step, timeout);
  const outcome = { patience, failure: patience === "never" ? (step.busy ?? step.failure) : step.failure };
  switch (step.kind) {
    case "lock":
    case "read-lock": {
      const mode = step.kind === "lock" ? "exclusive" : "shared";
      return { kind: "acquire", lock: at(step.lock ?? 1), mode, ...outcome, recursive: step.recursive };
    }
    case "unlock":
      return { kind: "release", lock: at(step.lock ?? 1) };
    case "assert-held":
      return { kind: "annotation", object: at(step.lock ?? 1) };
    case "set-callback":
    case "stop-callback":
      return { kind: "annotation", object: at(step.object ?? 1) };
    case "sleep":
      return patience === "never" ? undefined : { kind: "annotation" };
    case "test-context":
    case "resume-thread":
      return { kind: "annotation" };
    case "init-lock":
      return { kind: "init-lock", lock: at(step.lock ?? 1), lockKind: step.recursive ? "recursive" : undefined };
    case "init-condition":
      return { kind: "init-condition", condition: at(step.condition ?? 1) };
    case "wait":
      return { kind: "wait", condition: at(step.condition ?? 1), lock: at(step.lock ?? 2), ...outcome };
    case "notify":
    case "notify-all":
      return { kind: "signal", condition: at(step.condition ?? 1), all: step.kind === "notify-all" };
    case "init-semaphore":
      return { kind: "init-semaphore", semaphore: at(step.semaphore ?? 1), count: at(step.count ?? { constant: 0 }) };
    case "take":
      return { kind: "take", semaphore: at(step.semaphore ?? 1), ...outcome };
    case "post":
      return { kind: "post", semaphore: at(step.semaphore ?? 1) };
    case "destroy":
      return { kind: "destroy", object: at(step.object ?? 1) };
    case "create-thread": {
      const routine = at(step.routine!);
      const [argument, ...further] = argumentsOf(step).map(at);
      const handle = step.handle === RESULT ? { returnsHandle: true } : { handle: optional(step.handle) };
      return { kind: "create", routine, argument, further: further.length > 0 ? further : undefined, ...handle };
    }
    case "join-thread":
      return { kind: "join", handle: at(step.handle ?? 1), ...outcome };
    case "exit-thread":
      return { kind: "exit-thread", value: at({ constant: 0 }) };
    case "exit-process":
      return { kind: "exit-process" };
    case "once":
      return { kind: "once", control: at(step.object ?? 1), routine: at(step.routine!) };
    case "allocate": {
      const size = [step.size ?? (step.makes ? HANDLE_SIZE : 1), step.count ?? []].flat().map(at);
      return { kind: "allocate", size, zeroed: step.zeroed, output: optional(step.handle) };
    }
    case "deallocate":
      return { kind: "free", pointer: at(step.pointer ?? 1) };
    default:
      return atomicOf(step, at);
  }
}

/** The object is asked for first, since an atomic operation has it at position 0. */
function atomicOf(step: Step, at: PositionOf): Operation | undefined {
  if (step.kind !== "keep" && step.kind !== "fetch" && step.kind !== "atomic") return undefined;
  at(step.object ?? 1);
  const [value, expected] = [step.value, step.expected].map((each) => (each === undefined ? undefined : at(each)));
  if (step.kind === "keep") return { kind: "atomic", action: "store", value, returns: "nothing" };
  if (step.kind === "fetch") return { kind: "atomic", action: "load", returns: "old" };
  return { kind: "atomic", action: step.action!, value, expected, returns: step.returns ?? "old" };
}

function effectsOf(step: Step, at: PositionOf): Row {
  switch (step.kind) {
    case "submit-task":
    case "loop-callback": {
      const routine = at(step.routine!);
      const passes = argumentsOf(step).map(at);
      const runs = step.kind === "loop-callback" ? "loop" : "pool";
      return { callbacks: [{ routine, runs, passes: passes.length > 0 ? passes : [null] }] };
    }
    case "access": {
      const length = step.size === undefined ? undefined : at(step.size);
      return { reads: step.reads?.map(at), writes: step.writes?.map(at), length };
    }
    case "run-loop":
      return { runsLoop: null };
    case "copy":
      return { copies: { from: at(step.from!), to: at(step.to!) } };
    default:
      return {};
  }
}

function traitsOf(step: Step): Traits {
  switch (step.kind) {
    case "lock":
    case "read-lock": {
      const { masksInterrupts, stopsTasks, spins, defersFrees, title } = step;
      return { masksInterrupts, stopsTasks, spins, defersFrees, title };
    }
    case "join-thread":
      return { kills: step.kills };
    case "create-thread":
    case "submit-task":
      return { role: roleIn(step) };
    case "sleep":
    case "assert-held":
    case "test-context":
    case "resume-thread":
    case "set-callback":
    case "stop-callback":
      return { tells: step.kind };
    default:
      return {};
  }
}

export function rowOfStep(step: Step, at: PositionOf, timeout?: number | bigint): Row {
  const row: Row = { operation: operationOf(step, at, timeout), ...effectsOf(step, at), ...traitsOf(step) };
  if (typeof step.success === "number") row.success = step.success;
  if (step.latches) row.approximate = true;
  if (step.timeout !== undefined && timeout === undefined) row.mayNotWait = true;
  return row;
}

/** The symbol holds the row itself, so a CFG that calls it means the same in every program and on every thread. */
export function symbolOfRow(name: string, row: Row): SymbolId {
  return `${name}${MARK}${JSON.stringify(row)}`;
}

const rows = new Map<SymbolId, Row>();

export function rowOfSymbol(symbol: SymbolId): Row | undefined {
  const start = symbol.indexOf(MARK);
  if (start < 0 || start !== symbol.indexOf("@")) return undefined;
  if (!rows.has(symbol)) rows.set(symbol, JSON.parse(symbol.slice(start + MARK.length)));
  return rows.get(symbol);
}
