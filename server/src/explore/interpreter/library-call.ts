/** The interpreter's side of a call to an executable library function. */
import type { Type } from "../../frontend/types";
import { floatType } from "../../frontend/typing/basic";
import type { Row } from "../../model/operations";
import type { ArgumentList, Call, LibraryState, Scalar } from "../../model/runtime/call";
import { offsetOf } from "./blocks";
import { nextVariableArgument } from "./calls";
import { integerType, isUnknownByte, SHORT_POINTER, WORD } from "./encoding";
import { exitThread } from "./life";
import type { Machine } from "./machine";
import { scalarAt } from "./narrow";
import type { Site } from "./state";
import { Halt, isScalar, known, type Bytes, type Value } from "./values";

const HIDDEN_STATE_SIZE = 128;
const CHARACTERS_PER_STEP = 4;

const scalarOf = (value: Value): Scalar => (isScalar(value) ? value : known(value));
const unlessUnknown = (value: Value | undefined): Scalar | undefined =>
  value !== undefined && isScalar(value) ? value : undefined;

/** State that the C library locks, or keeps for each thread, cannot be raced on. */
export function hiddenStateOf(machine: Machine, { hidden }: Row): number {
  const thread = hidden!.safeInGlibc ? machine.thread.id : undefined;
  return machine.image.bufferAddress(hidden!.name, HIDDEN_STATE_SIZE, thread);
}

export class LibraryCall implements Call {
  readonly state: LibraryState;
  readonly cleanUps: number[];
  private readonly site: Site;

  constructor(
    private readonly machine: Machine,
    private readonly row: Row,
    private readonly values: Value[],
  ) {
    this.state = machine.library;
    this.cleanUps = machine.thread.cleanUps;
    this.site = machine.site;
  }

  scalar(position: number): Scalar {
    return scalarOf(this.values[position] ?? 0);
  }

  number(position: number): number {
    return known(this.values[position] ?? 0);
  }

  typeOf(position: number): Type {
    return this.site.call?.arguments[position]?.type ?? WORD;
  }

  argumentsFrom(position: number): ArgumentList {
    return {
      next: (kind) => {
        const value = unlessUnknown(this.values[position++]);
        return kind === "integer" && typeof value === "number" && !Number.isInteger(value) ? undefined : value;
      },
    };
  }

  argumentsIn(list: number): ArgumentList {
    return {
      next: (kind, size) => {
        const type = kind === "integer" ? integerType(size) : floatType(kind === "float" ? 8 : 16);
        return unlessUnknown(nextVariableArgument(this.machine, list, type));
      },
    };
  }

  startArguments(list: number): void {
    this.machine.memory.store(list, SHORT_POINTER, this.machine.thread.frame.variableArguments);
  }

  string(address: number, limit = Infinity): string {
    const bytes = this.machine.memory.blockOf(address)?.bytes ?? [];
    const start = offsetOf(address);
    const continues = (byte: number): boolean => (byte & 0xff) !== 0 && !isUnknownByte(byte);
    let length = 0;
    while (length < limit && start + length < bytes.length && continues(bytes[start + length])) length++;
    return this.read(address, Math.min(length + 1, limit)).slice(0, length);
  }

  read(address: number, length: number): string {
    let text = "";
    for (const byte of this.bytes(address, length, false)) {
      if (isUnknownByte(byte)) throw new Halt("unknown", "it needs text that comes from outside the program");
      text += String.fromCharCode(byte & 0xff);
    }
    return text;
  }

  write(address: number, text: string): void {
    const bytes = this.bytes(address, text.length, true);
    for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index) & 0xff;
  }

  load(address: number, size: number): Scalar {
    const place = scalarAt(this.machine, this.values, address, size);
    return scalarOf(this.machine.memory.load(place.address, place.type));
  }

  store(address: number, size: number, value: Scalar): void {
    const place = scalarAt(this.machine, this.values, address, size);
    this.machine.memory.store(place.address, place.type, value);
  }

  storeFloat(address: number, size: number, value: number): void {
    this.machine.memory.store(address, floatType(size), value);
  }

  copy(to: number, from: number, length: number): void {
    const source = this.machine.memory.bytesAt(from, length, false);
    this.machine.memory.bytesAt(to, length, true).set(source);
  }

  fill(address: number, byte: number, length: number): void {
    this.machine.memory.fill(address, byte, length);
  }

  allocate(size: number): number {
    return this.machine.memory.allocate(this.machine.thread, size, false).address;
  }

  buffer(name: string, size: number, scope = "process"): number {
    return this.machine.image.bufferAddress(name, size, scope === "thread" ? this.machine.thread.id : undefined);
  }

  hiddenState(): number {
    return hiddenStateOf(this.machine, this.row);
  }

  dependsOn(input: string): void {
    this.machine.dependOn(input);
    this.machine.distinguish();
  }

  choose<Option extends number>(input: string, options: Option[]): Option {
    return this.machine.choose(input, options);
  }

  rest(): void {
    this.machine.thread.resting = true;
    this.machine.thread.quiet = 0;
  }

  cannotRun(reason: string): never {
    throw new Halt("unsupported", reason);
  }

  threadHandle(): number {
    return this.machine.thread.handle;
  }

  signalHandler(signal: number): number | undefined {
    return this.machine.signalHandlers.get(signal);
  }

  maskSignals(): void {
    this.machine.thread.masksSignals = true;
  }

  atExit(routine: number): void {
    this.machine.exitHandlers.push(routine);
    this.machine.distinguish();
  }

  continueExit(): void {
    exitThread(this.machine, this.machine.thread.result);
  }

  private bytes(address: number, length: number, writes: boolean): Bytes {
    const bytes = this.machine.memory.bytesAt(address, length, writes);
    this.machine.cost += Math.floor(length / CHARACTERS_PER_STEP);
    return bytes;
  }
}
