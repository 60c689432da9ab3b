/**
 * Calls of functions that the program does not define. In order of preference a call is executed by the model's
 * runtime, carried out from its row's operation, or stepped over with its results unknown.
 */
import type { Type } from "../../frontend/types";
import type { Operation, Row } from "../../model/operations";
import type { Callbacks } from "../../model/runtime/call";
import { blockIdOf, fillUnknown, offsetOf, WORD } from "./blocks";
import { callBack, deliver, exitProcess, exitThread, longJump, routineAt, setJump, startThread } from "./calls";
import { fence } from "./atomics";
import type { Callee } from "./image";
import { hiddenStateOf, LibraryCall } from "./library-call";
import type { Machine } from "./machine";
import { installHandler } from "./signals";
import { initialize, submit } from "./synchronize";
import { Halt, isScalar, known, type Value } from "./values";
import { withoutConversions } from "./walk";

const STEPS_PER_LIBRARY_CALL = 6;
/** What a function that takes nothing may give: enough for a few threads or items, none, and an error. */
const INPUTS = [2, 1, 0, 3, 4, -1];
/** What another unknown function may give: the usual signs of success and failure. */
const RESULTS = [0, 1, -1];

export function callLibrary(machine: Machine, callee: Callee, values: Value[]): void {
  const { row = {}, behaviour } = callee;
  machine.cost += STEPS_PER_LIBRARY_CALL;
  if (row.hidden && !row.hidden.safeInGlibc) machine.memory.reach(hiddenStateOf(machine, row), 1, row.hidden.writes);
  if (!behaviour) {
    return row.operation ? operate(machine, row.operation, row, values) : stepOver(machine, callee, values);
  }
  let result;
  try {
    result = behaviour(new LibraryCall(machine, row, values));
  } catch (error) {
    if (error instanceof Halt && error.kind === "unknown") return stepOver(machine, callee, values);
    throw error;
  }
  if (typeof result === "object") proceed(machine, result, 0);
  else deliver(machine, typeof result === "boolean" ? Number(result) : (result ?? 0));
}

function proceed(machine: Machine, callbacks: Callbacks, answer: number): void {
  machine.distinguish();
  const { done, value } = callbacks.next(answer);
  if (done) deliver(machine, value ?? 0);
  else callBack(machine, value.routine, value.values, (result) => proceed(machine, callbacks, known(result)));
}

/** The type that an argument points to, as it was written. */
export function targetOf(machine: Machine, position: number): Type | undefined {
  const argument = machine.site.call?.arguments[position];
  const type = argument && withoutConversions(argument).type;
  return type?.kind === "pointer" ? type.target : undefined;
}

function operate(machine: Machine, operation: Operation, row: Row, values: Value[]): void {
  const { thread, memory } = machine;
  const argument = (position: number): number => known(values[position] ?? 0);
  let result: Value = row.success ?? 0;
  switch (operation.kind) {
    case "init-lock":
    case "set-lock-kind":
    case "init-semaphore":
    case "init-barrier":
    case "destroy":
    case "init-condition":
      initialize(machine, operation, argument);
      break;
    case "create": {
      const passed = operation.argument === undefined ? 0 : values[operation.argument];
      startThread(machine, routineAt(machine, argument(operation.routine)), passed, (child) => {
        if (operation.handle !== undefined) memory.store(argument(operation.handle), WORD, child.handle);
        if (operation.returnsHandle) result = child.handle;
      });
      break;
    }
    case "detach":
      break;
    case "self":
      result = thread.handle;
      break;
    case "exit-thread":
      return exitThread(machine, values[operation.value] ?? 0);
    case "exit-process":
      // The exits that take a status are the ones that run handlers.
      return exitProcess(machine, values.length > 0);
    case "assume":
      if (argument(operation.condition) === 0) return exitProcess(machine, false);
      break;
    case "fail-assertion": {
      const pointsToText = operation.text !== undefined && argument(operation.text) !== 0;
      const text = pointsToText ? new LibraryCall(machine, row, values).string(argument(operation.text!)) : "";
      machine.environment.report({ kind: "assertion", at: machine.moment, text });
      return exitProcess(machine, false);
    }
    case "create-key":
      machine.distinguish();
      memory.store(argument(operation.key), targetOf(machine, operation.key) ?? WORD, machine.keyDestructors.length);
      machine.keyDestructors.push(argument(operation.destructor));
      break;
    case "get-specific":
      result = thread.specifics.get(argument(operation.key)) ?? 0;
      break;
    case "set-specific":
      thread.specifics.set(argument(operation.key), values[operation.value]);
      break;
    case "handle-signal": {
      const given = argument(operation.handler);
      const handler = operation.inStruct && given !== 0 ? known(memory.load(given, WORD)) : given;
      if (isFunction(machine, handler)) installHandler(machine, argument(operation.signal), handler);
      else machine.signalHandlers.delete(argument(operation.signal));
      break;
    }
    case "set-jump":
      setJump(machine, argument(operation.buffer));
      break;
    case "long-jump":
      return longJump(machine, argument(operation.buffer), values[operation.value]);
    case "allocate":
      result = allocate(machine, operation, values);
      break;
    case "free": {
      const pointer = values[operation.pointer];
      if (isScalar(pointer) && pointer !== 0) memory.free(known(pointer));
      break;
    }
    case "fence":
      fence(machine);
      break;
    case "cancel":
      throw new Halt("unsupported", "it cancels a thread");
    case "fork":
    case "share-between-processes":
      throw new Halt("unsupported", "it works with other processes");
    default:
      return submit(machine, operation, row, values);
  }
  deliver(machine, result);
}

function allocate(machine: Machine, operation: Operation & { kind: "allocate" }, values: Value[]): Value {
  const { memory, thread } = machine;
  const factors = operation.size.map((position) => values[position] ?? 0);
  let block: Value;
  if (factors.length === 0 || !factors.every(isScalar)) {
    block = machine.newUnknown("memory of unknown size");
  } else {
    const size = factors.reduce<number>((product, factor) => product * known(factor), 1);
    block = operation.stack ? memory.push(thread, size, "") : memory.allocate(thread, size, !!operation.zeroed).address;
    const old = operation.resizes === undefined ? 0 : known(values[operation.resizes]);
    if (old !== 0) {
      const kept = Math.min(size, memory.blockOf(old)?.bytes.length ?? 0);
      memory.blockOf(block)!.bytes.set(memory.bytesAt(old, kept, false));
      memory.free(old);
    }
  }
  if (operation.output === undefined) return block;
  memory.store(values[operation.output], WORD, block);
  return 0;
}

function isFunction(machine: Machine, value: Value): boolean {
  return typeof value === "number" && machine.image.statics[blockIdOf(value)]?.kind === "function";
}

/** Makes the accesses that the row names. What is written becomes unknown. */
function touchArguments(machine: Machine, row: Row, values: Value[]): void {
  const bounds = (row.elements ?? (row.length === undefined ? [] : [row.length])).map((position) => values[position]);
  const bounded = bounds.length > 0 && bounds.every(isScalar);
  values.forEach((value, position) => {
    const writes = row.writes?.includes(position) || position >= (row.writesFrom ?? Infinity);
    const block = typeof value === "number" && targetOf(machine, position) && machine.memory.blockOf(value);
    if (!block || !(writes || row.reads?.includes(position)) || (writes && block.storage === "constant")) return;
    const address = value as number;
    const room = block.bytes.length - offsetOf(address);
    const typed = targetOf(machine, position)!.size;
    const wanted = bounded ? bounds.reduce<number>((product, bound) => product * known(bound), 1) : typed;
    const sure = Math.max(Math.min(wanted, room), 0);
    machine.memory.reach(address, sure, writes);
    // Text of no stated length may fill the rest of its block.
    if (writes) fillUnknown(block.bytes, offsetOf(address), bounded || typed > 1 ? sure : room);
  });
}

/** Without a row, whatever a function is given a pointer to may change, unless the prototype says `const`. */
function rowFromPrototype(machine: Machine, values: Value[]): Row {
  const passed = machine.site.call?.arguments ?? [];
  const writes = [...passed.keys()].filter((position) => {
    const { type } = passed[position];
    const block = typeof values[position] === "number" ? machine.memory.blockOf(values[position]) : undefined;
    return type.kind === "pointer" && !type.target.constant && block && block.storage !== "constant";
  });
  return { writes };
}

function stepOver(machine: Machine, { name, symbol, row }: Callee, values: Value[]): void {
  if (machine.image.program.unread.has(symbol)) throw new Halt("unsupported", `${name} could not be read`);
  if (row?.callbacks || row?.runsLoop !== undefined || row?.submits || values.some((v) => isFunction(machine, v))) {
    throw new Halt("unsupported", `${name} may call back into the program`);
  }
  const effects = row ?? rowFromPrototype(machine, values);
  if (!row && effects.writes!.length > 0) {
    // It might take a lock or start a thread, and a schedule that ignores this proves nothing.
    if (!machine.skeleton) throw new Halt("unsupported", `what ${name} does with its arguments is not known`);
    machine.open ||= machine.skeleton.exposes(effects.writes!);
  }
  touchArguments(machine, effects, values);
  machine.foreign ||= !row;
  if (row?.io) machine.thread.resting = true;
  machine.guessed ||= values.length > 0 || machine.site.call?.result === undefined;
  machine.dependOn(`what ${name} does`);

  const index = machine.site.call?.result;
  const type = index === undefined ? undefined : machine.thread.frame.code.cfg.locals[index].type;
  if (!type) return;
  if (row?.hidden?.returned) {
    const state = hiddenStateOf(machine, row);
    const { bytes } = machine.memory.blockOf(state)!;
    fillUnknown(bytes, 0, bytes.length);
    return deliver(machine, state);
  }
  const input = `the result of ${name}`;
  if (machine.skeleton || type.kind !== "integer") return deliver(machine, machine.newUnknown(input));
  const options = values.length === 0 ? INPUTS : RESULTS;
  deliver(machine, machine.choose(input, type.signed ? options : options.filter((option) => option >= 0)));
}
