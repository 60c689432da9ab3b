/** Calls and returns, variable arguments and long jumps. */
import type { Cfg } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import { encode, integerType, SHORT_POINTER, WORD } from "./encoding";
import type { Callee } from "./image";
import { callLibrary } from "./library";
import type { Machine } from "./machine";
import type { Code, Frame, Site, Thread } from "./state";
import { Halt, known, type Value } from "./values";

const ARGUMENT_SLOT = 8;
const STEPS_PER_CALL = 2;

export function newFrame(thread: Thread, code: Code, caller: Frame | undefined, calledAt: Site | undefined): Frame {
  const slots = new Array<Value | undefined>(code.slotCount).fill(undefined);
  const stackMark = thread.stack.length;
  return { code, next: 0, slots, thread, caller, calledAt, stackMark, variableArguments: 0, resume: undefined };
}

const slotSize = (type: Type): number => Math.ceil(type.size / ARGUMENT_SLOT) * ARGUMENT_SLOT;

function widened(type: Type): Type {
  if (type.kind === "pointer") return WORD;
  return type.kind === "integer" && type.size < ARGUMENT_SLOT ? integerType(ARGUMENT_SLOT) : type;
}

/** Variable arguments lie in a block of their own, and a `va_list` begins with a pointer into it. */
function packArguments(machine: Machine, thread: Thread, values: Value[], types: Type[]): number {
  const size = types.reduce((sum, type) => sum + slotSize(type), 0);
  const address = machine.memory.push(thread, size, "");
  const { bytes } = thread.stack.at(-1)!;
  let offset = 0;
  types.forEach((type, index) => {
    encode(bytes, offset, widened(type), values[index]);
    offset += slotSize(type);
  });
  return address;
}

export function nextVariableArgument(machine: Machine, list: number, type: Type): Value {
  const address = known(machine.memory.load(list, SHORT_POINTER));
  machine.memory.store(list, SHORT_POINTER, address + slotSize(type));
  return machine.memory.load(address, type.kind === "pointer" ? WORD : type);
}

/** Pushes a frame. With `resume`, the result goes there and not to the calling site. */
export function enter(machine: Machine, thread: Thread, cfg: Cfg, values: Value[], resume?: Frame["resume"]): void {
  const code = machine.image.codeOf(cfg);
  const frame = newFrame(thread, code, thread.frame, thread.frame && machine.site);
  frame.resume = resume;
  thread.frame = frame;
  machine.cost += STEPS_PER_CALL + (code.slotCount >> 3);
  for (let index = 0; index < cfg.locals.length; index++) {
    const value = index < cfg.parameterCount ? code.parameterConversions[index](values[index] ?? 0) : undefined;
    if (code.inMemory[index]) {
      const { name, type } = cfg.locals[index];
      frame.slots[index] = machine.memory.push(thread, type.size, name, type);
      if (value !== undefined) encode(thread.stack.at(-1)!.bytes, 0, type, value);
    } else if (value !== undefined) {
      frame.slots[index] = value;
    }
  }
  if (cfg.variadic && !resume) {
    const types = machine.site.call!.arguments.slice(cfg.parameterCount).map((argument) => argument.type);
    frame.variableArguments = packArguments(machine, thread, values.slice(cfg.parameterCount), types);
  }
}

export function call(machine: Machine, callee: Callee, values: Value[]): void {
  if (callee.cfg) enter(machine, machine.thread, callee.cfg, values);
  else callLibrary(machine, callee, values);
}

export function routineAt(machine: Machine, address: number): Cfg {
  const { cfg, name } = machine.image.calleeAt(address);
  if (!cfg) throw new Halt("unsupported", `${name} is called back but not defined`);
  return cfg;
}

/** Calls one of the program's functions for the library. */
export function callBack(machine: Machine, routine: number, values: Value[], resume: (result: Value) => void): void {
  enter(machine, machine.thread, routineAt(machine, routine), values, resume);
}

/** Gives the call at the machine's site its result. */
export function deliver(machine: Machine, result: Value): void {
  machine.site.deliver?.(machine, machine.thread.frame, result);
}

export function leave(machine: Machine, frame: Frame, result: Value): void {
  const { thread, caller } = frame;
  if (machine.site.watched) reportHeld(machine, false);
  // The outermost frame stays, so that a thread always has one and the locals of the entry point outlive it.
  if (!caller) return frame.resume!(result);
  machine.memory.popTo(thread, frame.stackMark);
  thread.frame = caller;
  machine.site = frame.calledAt!;
  if (frame.resume) frame.resume(result);
  else deliver(machine, result);
}

export function reportHeld(machine: Machine, final: boolean): void {
  for (const lock of machine.thread.held) machine.environment.report({ kind: "leak", at: machine.moment, lock, final });
}

export function longJump(machine: Machine, buffer: number, value: Value): void {
  const { thread, memory } = machine;
  const site = machine.image.sites[known(memory.load(buffer, WORD))];
  const next = known(memory.load(buffer + WORD.size, WORD));
  const height = known(memory.load(buffer + 2 * WORD.size, WORD));
  let frame: Frame | undefined = thread.frame;
  while (frame && depthOf(frame) > height) frame = frame.caller;
  if (!frame || !site || frame.code.ops[next - 1]?.site !== site) {
    throw new Halt("crashed", "it jumps to a function that has returned");
  }
  for (; thread.frame !== frame; thread.frame = thread.frame.caller!) memory.popTo(thread, thread.frame.stackMark);
  frame.next = next;
  machine.site = site;
  deliver(machine, value === 0 ? 1 : value);
}

export function setJump(machine: Machine, buffer: number): void {
  const { frame } = machine.thread;
  frame.code.isJumpTarget = true;
  const words = [machine.site.id, frame.next, depthOf(frame)];
  words.forEach((word, index) => machine.memory.store(buffer + index * WORD.size, WORD, word));
}

function depthOf(frame: Frame): number {
  let depth = 0;
  for (let outer = frame.caller; outer; outer = outer.caller) depth++;
  return depth;
}
