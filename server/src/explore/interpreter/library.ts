/**
 * Calls of functions that the program does not define. In order of preference a call is executed by the model's
 * runtime, carried out from its row's operation, or stepped over with its results unknown.
 */
import type { Operation, Row } from "../../model/operations";
import type { Callbacks } from "../../model/runtime/call";
import { REFUSALS } from "../../model/runtime/runtime";
import { callBack, deliver, longJump, routineAt, setJump } from "./calls";
import { fence, orderIn } from "./atomics";
import { INT, WORD } from "./encoding";
import type { Callee } from "./image";
import { hiddenStateOf, LibraryCall } from "./library-call";
import { exitProcess, exitThread, startThread } from "./life";
import type { Machine } from "./machine";
import { installHandler } from "./signals";
import { initialize, submit, threadWith } from "./synchronize";
import { isFunction, pointerAt, stepOver, targetOf, wordAt } from "./unknown-calls";
import { Halt, isScalar, known, type Value } from "./values";

const STEPS_PER_LIBRARY_CALL = 6;
const OTHER_PROCESSES = "it works with other processes";

export function callLibrary(machine: Machine, callee: Callee, values: Value[]): void {
  const { row = {}, behaviour } = callee;
  machine.cost += STEPS_PER_LIBRARY_CALL;
  if (row.implied) return;
  if (row.approximate) throw new Halt("unsupported", `the interpreter cannot run ${callee.name}`);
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
      if (machine.site.call?.result !== undefined && machine.suffers("a thread cannot be created")) {
        result = operation.returnsHandle ? 0 : REFUSALS.again;
        break;
      }
      const attributes = operation.attributes === undefined ? 0 : argument(operation.attributes);
      const isDetached = attributes !== 0 && memory.peek(attributes, INT) === 1;
      const passed = operation.argument === undefined ? 0 : values[operation.argument];
      startThread(machine, routineAt(machine, argument(operation.routine)), passed, (child) => {
        child.isDetached = isDetached;
        if (operation.handle !== undefined)
          memory.store(argument(operation.handle), wordAt(machine, operation.handle), child.handle);
        if (operation.returnsHandle) result = child.handle;
      });
      break;
    }
    case "detach": {
      const handle = values[operation.handle];
      const detached = typeof handle === "number" ? threadWith(machine, handle) : undefined;
      if (detached) detached.isDetached = true;
      break;
    }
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
      const handler =
        operation.inStruct && given !== 0 ? known(memory.load(given, pointerAt(machine, operation.handler))) : given;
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
      fence(machine, orderIn(values, operation.order));
      break;
    case "cancel":
      throw new Halt("unsupported", "it cancels a thread");
    case "fork":
      if (!machine.symptoms.becomeChild()) throw new Halt("unsupported", OTHER_PROCESSES);
      machine.obstacle ??= { reason: OTHER_PROCESSES, at: machine.moment };
      break;
    case "share-between-processes":
      throw new Halt("unsupported", OTHER_PROCESSES);
    default:
      return submit(machine, operation, row, values);
  }
  deliver(machine, result);
}

function allocate(machine: Machine, operation: Operation & { kind: "allocate" }, values: Value[]): Value {
  const { memory, thread } = machine;
  const factors = operation.size.map((position) => values[position] ?? 0);
  if (!operation.stack && machine.suffers("an allocation fails")) {
    return operation.output === undefined ? 0 : REFUSALS.noMemory;
  }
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
  memory.store(values[operation.output], pointerAt(machine, operation.output), block);
  return 0;
}
