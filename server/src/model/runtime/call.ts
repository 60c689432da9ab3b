/** What an executable library function sees of the interpreter. Nothing here reaches a real file, clock or socket. */
import type { Type } from "../../frontend/types";

/** Integers, pointers and floats. A bigint only for an integer outside the safe range. */
export type Scalar = number | bigint;

/** Arguments in order, from the call itself or from a `va_list`. */
export interface ArgumentList {
  /** Undefined where the value is not known. */
  next(kind: "integer" | "float" | "long-float", size: number): Scalar | undefined;
}

export interface Stream {
  /** "" for standard output and error. */
  path: string;
  position: number;
  ended: boolean;
}

/** What the library remembers during one run. Files exist only here. */
export class LibraryState {
  output = "";
  microseconds = 0;
  readonly files = new Map<string, string>();
  readonly streams = new Map<number, Stream>();
}

/**
 * Text has one character per byte. A method that meets a value which is not known abandons the function, and the
 * interpreter treats the call as one of a function that it cannot execute.
 */
export interface Call {
  readonly state: LibraryState;
  scalar(position: number): Scalar;
  number(position: number): number;
  typeOf(position: number): Type;
  argumentsFrom(position: number): ArgumentList;
  /** Reads on from the `va_list` at this address. */
  argumentsIn(list: number): ArgumentList;
  /** Points the `va_list` at this address to the caller's variable arguments. */
  startArguments(list: number): void;

  /** Up to the terminating zero, or `limit` bytes. */
  string(address: number, limit?: number): string;
  read(address: number, length: number): string;
  write(address: number, text: string): void;
  load(address: number, size: number): Scalar;
  store(address: number, size: number, value: Scalar): void;
  storeFloat(address: number, size: number, value: number): void;
  copy(to: number, from: number, length: number): void;
  fill(address: number, byte: number, length: number): void;
  allocate(size: number): number;
  /** Memory of the library's own, zero at first and the same for each use of the name. */
  buffer(name: string, size: number, scope?: "process" | "thread"): number;
  /** The buffer for the hidden state in this function's row. */
  hiddenState(): number;

  /** Notes that the run rests on something outside the program, so that no search of it is complete. */
  dependsOn(input: string): void;
  /** An input of which the search tries each value, the first by default. */
  choose<Option extends number>(input: string, options: Option[]): Option;
  /** Lets other threads run first. It orders nothing. */
  rest(): void;
  /** Stops the thread for good, since nothing is known of what would happen next. */
  cannotRun(reason: string): never;
  threadHandle(): number;
  signalHandler(signal: number): number | undefined;
  /** From now on no signal interrupts the thread, nor those that it starts. */
  maskSignals(): void;
  atExit(routine: number): void;
  /** The jump buffers of the thread's clean-up handlers, innermost last. */
  readonly cleanUps: number[];
  /** Goes on with ending the thread after a clean-up handler. */
  continueExit(): void;
}

/** Asks the interpreter to run one of the program's functions, and receives its result. */
export type Callbacks = Generator<{ routine: number; values: Scalar[] }, Scalar | void, number>;

/** The result is converted to the call's type. */
export type RuntimeFunction = (call: Call) => Scalar | boolean | void | Callbacks;
export type RuntimeTable = Record<string, RuntimeFunction>;

/** Gives one behaviour to each of the names, which are separated by white space. */
export function all(names: string, behaviour: RuntimeFunction): RuntimeTable {
  const list = names.trim().split(/\s+/);
  return Object.fromEntries(list.map((name) => [name, behaviour]));
}

/** Writes text and its terminating zero, and returns the address. */
export function putString(call: Call, address: number, text: string): number {
  call.write(address, `${text}\0`);
  return address;
}

export function newString(call: Call, text: string): number {
  return putString(call, call.allocate(text.length + 1), text);
}

export function stringAt(call: Call, position: number, limit?: number): string {
  return call.string(call.number(position), limit);
}

export function errorNumberAddress(call: Call): number {
  return call.buffer("errno", 4, "thread");
}
