/** Spells out a call of a library function as events, following its row in the model. */
import type { Expression, Instruction } from "../../frontend/cfg";
import { stringsOfFormat } from "../../model/formats";
import { isStandardStream } from "../../model/io";
import type { AtomicOperation, Callback, Message, Operation, Row } from "../../model/operations";
import { isSynchronousSignal } from "../../model/process";
import * as terms from "../terms";
import { type Leaf, type Term, UNKNOWN, ZERO } from "../terms";
import { type AccessEvent, type Registration, type SpawnEvent, UNKNOWN_ROW } from "./body";
import { dominates } from "./dominance";
import type { BodyWriter } from "./writer";

export interface LibraryCall {
  writer: BodyWriter;
  instruction: Extract<Instruction, { kind: "call" }>;
  name: string;
  row: Row;
  values: Term[];
  site: Leaf;
}

/** The event loop of the calls that name none. */
export const DEFAULT_LOOP = terms.leaf("hidden", "the default event loop");
/** Stands for all thread-specific values, which each thread has its own of. */
export const THREAD_SPECIFIC = terms.leaf("hidden", "thread-specific data");

/** The handle of the threads that no join can end. */
const DETACHED = terms.leaf("hidden", "a detached thread");

const POINTER_SIZE = 8;
/** An eventfd is read and written in counts of this size. */
const EVENT_COUNT_SIZE = 8;

/** Emits the call's events and returns its result. */
export function expandLibraryCall(call: LibraryCall): Term {
  const { writer, row, values, site, name } = call;
  touchArguments(call);
  if (row.stream) touchStream(call, row.stream);
  if (row.message) expandMessage(call, row.message);
  if (row.looksUp !== undefined) noteLookUp(call, row.looksUp);
  if (row.setsDetachState) noteDetachState(call, row.setsDetachState);
  for (const callback of row.callbacks ?? []) expandCallback(call, callback);
  if (row.copies) writer.body.copies.push({ from: argument(call, row.copies.from), to: argument(call, row.copies.to) });
  if (row.attaches) {
    const source = row.attaches.source === "result" ? site : argument(call, row.attaches.source);
    writer.body.attachments.push({ source, loop: argument(call, row.attaches.loop) });
  }
  if (row.submits) {
    storeQuietly(call, argument(call, row.submits.pool), argument(call, row.submits.argument));
    emitMessage(call, "send", argument(call, row.submits.pool));
  }
  if (row.runsLoop !== undefined) {
    const loop = row.runsLoop === null ? DEFAULT_LOOP : argument(call, row.runsLoop);
    writer.emit({ kind: "call", ...writer.position(call.instruction), callee: UNKNOWN, arguments: [], site, loop });
  }
  if (row.io || row === UNKNOWN_ROW) {
    writer.body.opaqueCalls.push({ ...writer.position(call.instruction), name, arguments: values, known: !!row.io });
  }
  if (row.hidden && !row.hidden.safeInGlibc) {
    const address = terms.leaf("hidden", row.hidden.name);
    writer.access(call.instruction, { address, size: 1, write: row.hidden.writes, by: name });
    if (row.hidden.returned) return address;
  }
  if (row.operation && argument(call, row.onlyIf) !== ZERO) return expandOperation(call, row.operation);
  // Given no buffer, a function returns one that it has made or remembered.
  const returned = row.returns === undefined ? ZERO : argument(call, row.returns);
  if (returned !== ZERO) return row.mayReturnNull ? terms.elementOf(returned, site, 1) : returned;
  if (writer.body.pointees.has(site)) writer.body.foreign.add(site);
  return site;
}

function argument(call: LibraryCall, position: number | undefined): Term {
  return (position === undefined ? undefined : call.values[position]) ?? UNKNOWN;
}

function withoutCasts(expression: Expression): Expression {
  return expression.kind === "convert" ? withoutCasts(expression.operand) : expression;
}

/** An access through an argument, placed on the variable that it names if it names one. */
function touch(call: LibraryCall, position: number, details: Partial<AccessEvent> & { write: boolean }): void {
  const passed = call.instruction.arguments[position];
  if (!passed || passed.type.kind !== "pointer") return;
  const bare = withoutCasts(passed);
  const pointee = bare.type.kind === "pointer" ? bare.type.target : undefined;
  const whole = bare.kind === "address" && bare.place.type.kind === "array" ? bare.place.type : undefined;
  const natural = whole?.size || (pointee && (pointee.size > 1 || details.atomic) ? pointee.size : Infinity);
  const span = bare.kind === "address" || bare.kind === "load" ? bare.place : call.instruction;
  const size = details.size ?? natural;
  call.writer.access(span, { ...details, address: call.values[position], size, source: passed, by: call.name });
}

function touchArguments(call: LibraryCall): void {
  const { row, values } = call;
  const bound = row.elements
    ? terms.operation("*", argument(call, row.elements[0]), argument(call, row.elements[1]))
    : argument(call, row.length);
  const size = bound.kind === "constant" ? bound.value : undefined;
  for (const position of row.reads ?? []) touch(call, position, { write: false, size });
  for (const position of row.writes ?? []) touch(call, position, { write: true, size });
  if (row.fillsBuffer !== undefined) {
    const address = terms.loadOf(argument(call, row.fillsBuffer), true);
    call.writer.access(call.instruction, { address, size: Infinity, write: true, by: call.name });
  }

  const strings = formattedStrings(call);
  for (let position = 0; position < values.length; position++) {
    if (position >= (row.writesFrom ?? Infinity)) touch(call, position, { write: true });
    else if (position >= (row.readsFrom ?? Infinity) && (strings?.includes(position) ?? true)) {
      touch(call, position, { write: false });
    }
  }
}

/** The positions of the arguments that a literal format prints as strings. */
function formattedStrings({ row: { format }, instruction }: LibraryCall): number[] | undefined {
  if (format === undefined || !instruction.arguments[format]) return undefined;
  const text = withoutCasts(instruction.arguments[format]);
  if (text.kind !== "address" || text.place.kind !== "string") return undefined;
  return stringsOfFormat(text.place.text)?.map((index) => format + 1 + index);
}

/** A function that is looked up by its name is as good as handed to unseen code. */
function noteLookUp({ writer, instruction, name }: LibraryCall, position: number): void {
  const text = instruction.arguments[position] && withoutCasts(instruction.arguments[position]);
  if (text?.kind !== "address" || text.place.kind !== "string") return;
  const found = terms.leaf("function", text.place.text.slice(0, -1));
  writer.body.opaqueCalls.push({ ...writer.position(instruction), name, arguments: [found], known: false });
}

/** Streams are told apart only where a variable leads to them. The standard ones outlive their `fclose`. */
function touchStream(call: LibraryCall, { position, closes = false }: NonNullable<Row["stream"]>): void {
  const stream = argument(call, position);
  if (stream.kind !== "load" || !stream.ground) return;
  if (stream.base.kind === "global" && isStandardStream(stream.base.owner)) return;
  touch(call, position, closes ? { write: true, size: 1, life: "free" } : { write: false, size: 1, atomic: true });
}

function emitMessage({ writer, instruction, row, name }: LibraryCall, kind: Message["end"], object: Term): void {
  // The call's own site stands for its result, or for a thread that it starts.
  const site = writer.fresh("result", `${name} message`);
  writer.emit({
    kind: "operation",
    ...writer.position(instruction),
    operation: { kind },
    row,
    object,
    arguments: [],
    site,
  });
}

function expandMessage(call: LibraryCall, { end, channel, descriptor }: Message): void {
  const value = argument(call, channel);
  if (call.instruction.arguments[channel]?.type.kind === "pointer") return emitMessage(call, end, value);
  // A number is known by where it is kept.
  if (value.kind !== "load") return;
  const place = value.base;
  const written = withoutCasts(call.instruction.arguments[channel]);
  // The two ends of a pipe lie side by side in an array.
  const isOfPair = written.kind === "load" && ["element", "deref"].includes(written.place.kind);
  const isOfEvent = argument(call, call.row.length) === terms.constant(EVENT_COUNT_SIZE);
  if (descriptor && isOfPair && place.kind === "element") {
    if (place.index.kind === "constant") emitMessage(call, end, place.base);
  } else if (!descriptor || isOfPair || isOfEvent) emitMessage(call, end, place);
}

function noteDetachState(
  call: LibraryCall,
  { attributes, state, detached }: NonNullable<Row["setsDetachState"]>,
): void {
  const { detaching, block } = call.writer;
  if (argument(call, state) === terms.constant(detached)) detaching.set(argument(call, attributes), block);
  else detaching.delete(argument(call, attributes));
}

/** On every path, as far as this function shows. */
function isDetached(call: LibraryCall, attributes: number | undefined): boolean {
  const { detaching, body, block } = call.writer;
  const setIn = detaching.get(argument(call, attributes));
  return setIn !== undefined && dominates(body, setIn, block);
}

/** A pointer that the library keeps, with whatever locking that needs. */
function storeQuietly(call: LibraryCall, address: Term, value: Term): void {
  const details = { address, size: POINTER_SIZE, write: true, atomic: true, value, by: call.name };
  call.writer.access(call.instruction, details);
}

function spawn(call: LibraryCall, as: SpawnEvent["as"], routine: Term, values: Term[], handle?: Term): void {
  const { writer, instruction, site } = call;
  const { role, api } = call.row;
  writer.emit({
    kind: "spawn",
    ...writer.position(instruction),
    as,
    routine,
    arguments: values,
    handle,
    site,
    role,
    api,
  });
}

function invoke(call: LibraryCall, callee: Term, values: Term[]): void {
  const { writer, instruction } = call;
  const site = writer.fresh("result", `${call.name} callback`);
  writer.emit({ kind: "call", ...writer.position(instruction), callee, arguments: values, site });
}

function expandCallback(call: LibraryCall, callback: Callback): void {
  let routine = argument(call, callback.routine);
  let values = callback.passes.map((position) => argument(call, position ?? undefined));
  if (callback.stored) {
    values = [terms.loadOf(terms.shifted(routine, callback.stored.argument), true)];
    routine = terms.loadOf(terms.shifted(routine, callback.stored.routine), true);
  }
  if (routine.kind === "constant") return;
  if (callback.runs === "now") invoke(call, routine, values);
  if (callback.runs === "pool") {
    // The items of a pool arrive later, through the pool that this call returns.
    if (callback.passes[0] === null) values[0] = terms.loadOf(call.site, true);
    const isSerial = argument(call, callback.threads) === terms.constant(1);
    spawn(call, isSerial ? "thread" : "pool", routine, values, callback.threads === undefined ? undefined : call.site);
  }
  if (callback.runs === "task") spawn(call, "thread", routine, values, DETACHED);
  if (callback.runs === "interrupt") spawn(call, "signal", routine, values);
  if (callback.runs === "loop") register(call, callback, { routine, arguments: values });
}

function register(call: LibraryCall, { loop, source, after }: Callback, registration: Registration): void {
  if (loop !== undefined) registration.loop = argument(call, loop);
  if (source !== undefined) registration.source = argument(call, source);
  if (typeof after === "number") registration.channel = argument(call, after);
  else {
    registration.channel = registration.routine;
    emitMessage(call, "send", registration.routine);
  }
  if (after === "task") registration.task = call.site;
  call.writer.body.registrations.push(registration);
}

function emitOperation(call: LibraryCall, operation: Operation, object: Term): void {
  const { writer, instruction, row, site } = call;
  // A half-typed call may lack arguments that later stages look up.
  const last = Math.max(objectPosition(operation) ?? -1, "count" in operation ? operation.count : -1);
  const length = Math.max(call.values.length, last + 1, operation.kind === "wait" ? operation.condition + 1 : 0);
  const values = Array.from({ length }, (_, position) => argument(call, position));
  writer.emit({ kind: "operation", ...writer.position(instruction), operation, row, object, arguments: values, site });
}

/** The position of the argument that an operation works on. */
function objectPosition(operation: Operation): number | undefined {
  if ("lock" in operation) return operation.lock;
  if ("condition" in operation) return operation.condition;
  if ("semaphore" in operation) return operation.semaphore;
  if ("barrier" in operation) return operation.barrier;
  if ("handle" in operation) return operation.handle;
  if ("attributes" in operation) return operation.attributes;
  if ("object" in operation) return operation.object;
  if ("buffer" in operation) return operation.buffer;
  return undefined;
}

/** Operations that wait for as long as it takes are assumed to succeed, so their error paths are never followed. */
function expandOperation(call: LibraryCall, operation: Operation): Term {
  const { site, row } = call;
  const success = terms.constant(row.success ?? 0);
  const position = objectPosition(operation);
  const object = argument(call, position);
  switch (operation.kind) {
    case "atomic":
      return expandAtomic(call, operation);
    case "create": {
      const stored = operation.handle === undefined ? undefined : object;
      const handle = isDetached(call, operation.attributes) ? DETACHED : stored;
      const values = [operation.argument, ...(operation.further ?? [])].map((each) => argument(call, each));
      spawn(call, "thread", argument(call, operation.routine), values, operation.returnsHandle ? site : handle);
      return operation.returnsHandle ? site : success;
    }
    case "handle-signal": {
      const signal = argument(call, operation.signal);
      const handler = argument(call, operation.handler);
      const fromFault = signal.kind === "constant" && isSynchronousSignal(signal.value);
      if (!fromFault && handler.kind !== "constant") {
        spawn(call, "signal", operation.inStruct ? terms.loadOf(handler, true) : handler, [signal]);
      }
      return site;
    }
    case "once":
      // The routine runs inside the control as inside a lock: the same operation opens and closes it.
      emitOperation(call, operation, argument(call, operation.control));
      invoke(call, argument(call, operation.routine), []);
      emitOperation(call, operation, argument(call, operation.control));
      return success;
    case "begin-once":
    case "end-once":
      emitOperation(call, operation, argument(call, operation.control));
      return site;
    case "set-specific":
      storeQuietly(call, THREAD_SPECIFIC, argument(call, operation.value));
      return success;
    case "get-specific":
      return terms.loadOf(THREAD_SPECIFIC, true);
    case "free":
      touch(call, operation.pointer, { write: true, size: Infinity, life: "free" });
      return site;
    case "allocate":
      return expandAllocation(call, operation);
    case "init-lock":
    case "destroy":
      touch(call, position!, { write: true, size: 1, life: operation.kind === "destroy" ? "destroy" : "init" });
      emitOperation(call, operation, object);
      return success;
    case "acquire":
      touch(call, operation.lock, { write: false, atomic: true, size: 1 });
      emitOperation(call, operation, object);
      return operation.patience === "forever" ? success : site;
    case "join": {
      const held = object.kind === "load" && !operation.byAddress ? object.base : object;
      const maker = call.writer.body.sites.get(held);
      emitOperation(call, operation, (maker?.kind === "spawn" && maker.handle) || held);
      return operation.patience === "forever" ? success : site;
    }
    case "release":
    case "init-condition":
    case "init-semaphore":
    case "init-barrier":
      emitOperation(call, operation, object);
      return success;
    default:
      emitOperation(call, operation, object);
      return "patience" in operation && operation.patience === "forever" ? success : site;
  }
}

function expandAllocation(call: LibraryCall, operation: Extract<Operation, { kind: "allocate" }>): Term {
  const { writer, site, instruction } = call;
  if (operation.resizes !== undefined) {
    touch(call, operation.resizes, { write: true, size: Infinity, life: "free" });
    writer.body.copies.push({ from: argument(call, operation.resizes), to: site });
  }
  emitOperation(call, operation, site);
  if (operation.output === undefined) return site;
  const address = argument(call, operation.output);
  writer.access(instruction, { address, size: POINTER_SIZE, write: true, value: site, by: call.name });
  if (address.kind === "local") writer.outputs.set(address, site);
  return UNKNOWN;
}

function expandAtomic(call: LibraryCall, operation: AtomicOperation): Term {
  const object = argument(call, 0);
  const first = call.instruction.arguments[0]?.type;
  const type = first?.kind === "pointer" ? first.target : undefined;
  const pointer = type?.kind === "pointer";
  const operand = operation.action === "clear" ? ZERO : argument(call, operation.value);
  const byAddress = operation.value !== undefined && operation.byAddress?.includes(operation.value);
  const stores = ["store", "exchange", "compare-exchange", "clear"].includes(operation.action);
  // The macros of <stdatomic.h> pass operands and results through locals of their own.
  const previous = call.writer.body.events.at(-1);
  const justStored = previous?.kind === "access" && previous.address === operand ? previous.value : undefined;
  const value = byAddress ? (justStored ?? terms.loadOf(operand, pointer)) : operand;

  touch(call, 0, { write: operation.action !== "load", atomic: true, type, value: stores ? value : undefined });
  emitOperation(call, operation, object);
  if (operation.output !== undefined) {
    touch(call, operation.output, { write: true, type, value: terms.loadOf(object, pointer) });
    const output = argument(call, operation.output);
    if (output.kind === "local")
      call.writer.outputs.set(
        output,
        operation.action === "load" || pointer ? terms.loadOf(object, pointer) : call.site,
      );
  }
  const readsValue = operation.action === "load" || (pointer && operation.returns === "old");
  return readsValue ? terms.loadOf(object, pointer) : call.site;
}
