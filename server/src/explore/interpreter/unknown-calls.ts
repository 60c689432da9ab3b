/** Steps over a call that cannot be executed. What it may write becomes unknown, and its result is an input. */
import type { Program } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { syncKindOf } from "../../model/lock-types";
import { callsBack, writesThrough } from "../../model/model";
import type { Row } from "../../model/operations";
import { blockIdOf, offsetOf } from "./blocks";
import { deliver } from "./calls";
import { fillUnknown, SHORT_POINTER, WORD } from "./encoding";
import type { Callee } from "./image";
import { hiddenStateOf } from "./library-call";
import type { Machine } from "./machine";
import { Halt, isScalar, known, type Value } from "./values";
import { withoutConversions } from "./walk";

/** What a function that takes nothing may give: enough for a few threads or items, none, and an error. */
const INPUTS = [2, 1, 0, 3, 4, -1];
/** What another unknown function may give: the usual signs of success and failure. */
const RESULTS = [0, 1, -1];

/** The type that an argument points to, as it was written. */
/** The type of a handle or a pointer that the call reads or writes through an argument. */
export function wordAt(machine: Machine, position: number): Type {
  const target = targetOf(machine, position);
  return target?.kind === "pointer" || (target?.kind === "integer" && target.size >= 4)
    ? target
    : pointerAt(machine, position);
}

/** A pointer as wide as that argument. */
export function pointerAt(machine: Machine, position: number): Type {
  return machine.site.call?.arguments[position]?.type.size === SHORT_POINTER.size ? SHORT_POINTER : WORD;
}

export function targetOf(machine: Machine, position: number): Type | undefined {
  const argument = machine.site.call?.arguments[position];
  const type = argument && withoutConversions(argument).type;
  return type?.kind === "pointer" ? type.target : undefined;
}

function mayLeadToSynchronisation(program: Program, type: Type): boolean {
  if (syncKindOf(type) || type.kind === "void" || type.kind === "pointer") return true;
  if (type.kind === "array") return mayLeadToSynchronisation(program, type.element);
  if (type.kind !== "record") return false;
  return program.records.get(type.name)?.fields.some((field) => mayLeadToSynchronisation(program, field.type)) ?? true;
}

export function isFunction(machine: Machine, value: Value): boolean {
  return typeof value === "number" && machine.image.statics[blockIdOf(value)]?.kind === "function";
}

/** Makes the accesses that the row names. What is written becomes unknown. */
function touchArguments(machine: Machine, row: Row, values: Value[]): void {
  const bounds = (row.elements ?? (row.length === undefined ? [] : [row.length])).map((position) => values[position]);
  const bounded = bounds.length > 0 && bounds.every(isScalar);
  values.forEach((value, position) => {
    const writes = writesThrough(row, position);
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

export function stepOver(machine: Machine, { name, symbol, row }: Callee, values: Value[]): void {
  if (machine.image.program.unread.has(symbol)) throw new Halt("unsupported", `${name} could not be read`);
  if ((row && callsBack(row)) || values.some((value) => isFunction(machine, value))) {
    throw new Halt("unsupported", `${name} may call back into the program`);
  }
  const effects = row ?? rowFromPrototype(machine, values);
  const exposes = (position: number): boolean => {
    const target = targetOf(machine, position);
    return !target || mayLeadToSynchronisation(machine.image.program, target);
  };
  if (!row && effects.writes!.some(exposes)) {
    // It might take a lock or start a thread, and a schedule that ignores this proves nothing.
    if (!machine.skeleton) throw new Halt("unsupported", `what ${name} does with its arguments is not known`);
    machine.open = true;
  }
  touchArguments(machine, effects, values);
  machine.foreign ||= !row;
  if (row?.io) machine.thread.resting = true;
  // A function that only gives a value is a plain input, and a modelled one whose result is ignored needs no guess.
  const isUsed = machine.site.call?.result !== undefined;
  machine.guessed ||= isUsed ? values.length > 0 : !row;
  machine.dependOn(values.length > 0 ? `what ${name} does` : `the result of ${name}`);
  deliverInput(machine, name, row, values.length === 0 ? INPUTS : RESULTS);
}

/** Gives the call a result from outside the program, if it uses one. An integer is tried with each of `options`. */
function deliverInput(machine: Machine, name: string, row: Row | undefined, options: number[]): void {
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
  deliver(machine, machine.choose(input, type.signed ? options : options.filter((option) => option >= 0)));
}
