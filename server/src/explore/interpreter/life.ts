/** How threads and the process begin and end. */
import { obtain } from "../../../../shared/src/collections";
import type { Cfg } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import { ENTRY_POINT } from "../../model/runtime/runtime";
import { callBack, enter, longJump, reportHeld } from "./calls";
import { encode, SHORT_POINTER, WORD } from "./encoding";
import type { Machine } from "./machine";
import type { Thread } from "./state";
import { known, type Value } from "./values";
import { stepsOf, visitStep } from "./walk";

export function entryOf(program: Program): Cfg | undefined {
  return program.functions.get(ENTRY_POINT)?.cfg;
}

export function startThread(machine: Machine, routine: Cfg, argument: Value, announce: (child: Thread) => void): void {
  const parent = machine.thread;
  const child = machine.addThread(machine.image.threadId(parent.id, parent.children++), routine.name, machine.moment);
  // Should anything below halt the parent, the child must not run half made.
  child.status = "stopped";
  enter(machine, child, routine, [argument], (result) => exitThread(machine, result));
  child.masksSignals = parent.masksSignals;
  announce(child);
  child.status = "live";
  machine.hasStarted = true;
  machine.oracle.order(parent.token, child.token);
  machine.record({ action: "create", others: [child] });
}

/** Runs the thread's clean-up handlers and the destructors of its keys, each of which comes back here. */
export function exitThread(machine: Machine, result: Value): void {
  const { thread } = machine;
  thread.result = result;
  if (thread.cleanUps.length > 0) return longJump(machine, thread.cleanUps.pop()!, 1);
  for (const [key, value] of thread.specifics) {
    thread.specifics.delete(key);
    const destructor = machine.keyDestructors[key];
    if (!destructor || value === 0) continue;
    const { cfg, row } = machine.image.calleeAt(destructor);
    if (cfg) return callBack(machine, destructor, [value], () => exitThread(machine, result));
    if (row?.operation?.kind === "free") machine.memory.free(known(value));
  }
  reportHeld(machine, true);
  machine.record({ action: "finish" });
  machine.memory.popTo(thread, 0);
  thread.status = "finished";
}

/** `orderly` exits run the handlers that the program registered. */
export function exitProcess(machine: Machine, orderly: boolean): void {
  const handler = orderly ? machine.exitHandlers.pop() : undefined;
  if (handler === undefined) machine.thread.status = "ending";
  else callBack(machine, handler, [], () => exitProcess(machine, true));
}

interface StartUp {
  constructors: Cfg[];
  destructors: Cfg[];
  readsArguments: boolean;
}

const startUps = new WeakMap<Program, StartUp>();

function startUpOf(program: Program, entry: Cfg): StartUp {
  const cfgs = [...program.functions.values()].map(({ cfg }) => cfg);
  let readsArguments = false;
  for (const step of stepsOf(entry)) {
    visitStep(step, (expression) => {
      const place = "place" in expression ? expression.place : undefined;
      readsArguments ||= place?.kind === "local" && place.index < entry.parameterCount;
    });
  }
  return {
    constructors: cfgs.filter(({ runs }) => runs === "constructor"),
    destructors: cfgs.filter(({ runs }) => runs === "destructor"),
    readsArguments,
  };
}

/** The program is run with no arguments and an empty environment. */
export function startProgram(machine: Machine): void {
  const { image, memory } = machine;
  const entry = entryOf(image.program)!;
  const { constructors, destructors, readsArguments } = obtain(startUps, image.program, () =>
    startUpOf(image.program, entry),
  );
  const thread = (machine.thread = machine.addThread(0, entry.name));
  machine.site = image.codeOf(entry).ops[0].site;
  if (readsArguments) machine.input = "the command line";
  if (image.declared?.threadEntries.length) {
    machine.input = "threads that other code starts";
    machine.open = true;
  }

  const commandLine = image.bufferAddress("the command line", 3 * WORD.size);
  const name = commandLine + 2 * WORD.size;
  const { bytes } = memory.blockOf(commandLine)!;
  const isShort = entry.parameterCount > 1 && entry.locals[1].type.size === SHORT_POINTER.size;
  encode(bytes, 0, isShort ? SHORT_POINTER : WORD, name);
  bytes[2 * WORD.size] = "a".charCodeAt(0);

  enter(machine, thread, entry, [1, commandLine, commandLine + WORD.size], (status) => {
    thread.result = status;
    exitProcess(machine, true);
  });
  for (const cfg of constructors.toReversed()) enter(machine, thread, cfg, [], () => undefined);
  machine.exitHandlers.push(...destructors.map((cfg) => image.functionAddress(cfg.symbol)));
}
