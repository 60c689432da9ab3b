/** The memory of one run. Every access is checked against its block's bounds and life, and shown to the oracle. */
import { nameOf } from "../../frontend/program";
import type { Field, Type } from "../../frontend/types";
import { runtimeVariable } from "../../model/runtime/runtime";
import { Block, blockIdOf } from "./blocks";
import { LARGEST_BLOCK, MemoryHash, offsetOf, type Storage } from "./blocks";
import { compileInitializer } from "./compile";
import { decode, decodeInteger, encode, encodeInteger, fillUnknown, flawOf, isAggregate, UNSET } from "./encoding";
import type { Static } from "./image";
import type { Machine } from "./machine";
import type { Spot, Thread } from "./state";
import { Halt, isScalar, known, UNKNOWN, Unknown, type Bytes, type Value } from "./values";

/** Allocating or copying this many bytes costs about as much as one step. */
const BYTES_PER_STEP = 32;
const STEPS_PER_BLOCK = 4;
const MOST_BYTES = 1 << 28;

export class Memory {
  readonly hash = new MemoryHash();
  /** Set during an atomic operation. */
  atomic = false;
  private readonly blocks = new Map<number, Block>();
  private initializing = false;
  private bytesInUse = 0;

  constructor(private readonly machine: Machine) {}

  spot(address: number): Spot {
    return { address, block: this.blockOf(address) };
  }

  blockOf(address: number): Block | undefined {
    const id = blockIdOf(address);
    return this.blocks.get(id) ?? this.materialize(id, this.machine.image.statics[id]);
  }

  /** Announces an access, and gives the block in which to make it. */
  reach(address: number, size: number, writes: boolean): Block {
    const block = this.blockOf(address);
    const offset = offsetOf(address);
    if (!block) throw this.machine.symptoms.crash("null", address, "it follows a null or wild pointer");
    if (offset + size > block.bytes.length) throw new Halt("crashed", "it reaches outside an object");
    this.machine.cost += Math.floor(size / BYTES_PER_STEP);
    if (block.storage === "constant") {
      if (writes) throw new Halt("crashed", "it writes to a string literal");
      return block;
    }
    if (this.initializing) return block;
    // A freed block keeps its history, so that a use which races with the freeing is seen as that.
    if (block.alive || block.storage === "heap") this.machine.observe(block, offset, size, writes, this.atomic);
    if (!block.alive) throw this.machine.symptoms.crash("dead", address, "it uses an object whose life has ended");
    if (writes) this.hash.touch(block);
    return block;
  }

  load(from: Value, type: Type): Value {
    const { machine } = this;
    if (machine.skeleton && !isScalar(from)) return UNKNOWN;
    const address = known(from);
    const block = this.reach(address, type.size, false);
    const { bytes } = block;
    const offset = offsetOf(address);
    if (machine.skeleton?.hides(block)) return UNKNOWN;
    if (isAggregate(type)) return bytes.slice(offset, offset + type.size);
    const flaw = flawOf(bytes, offset, type.size);
    if (flaw === "unset") machine.readUnset();
    const value = flaw instanceof Unknown ? flaw : decode(bytes, offset, type);
    machine.annotate(type, value);
    return value;
  }

  /** Reads without announcing the access, which the caller goes on to make. */
  peek(address: number, type: Type): Value {
    const block = this.blockOf(address);
    const offset = offsetOf(address);
    if (!block || offset + type.size > block.bytes.length || this.machine.skeleton?.hides(block)) return UNKNOWN;
    if (isAggregate(type)) return block.bytes.slice(offset, offset + type.size);
    const flaw = flawOf(block.bytes, offset, type.size);
    return flaw instanceof Unknown ? flaw : decode(block.bytes, offset, type);
  }

  /** An operation on a lock or its kin, which conflicts with freeing or overwriting it but not with another one. */
  use(address: number): void {
    const block = this.blockOf(address);
    if (block?.storage !== "heap") return;
    this.machine.checkForRaces(block, offsetOf(address), 1, false, true);
    if (!block.alive) throw this.machine.symptoms.crash("dead", address, "it synchronises on an object that was freed");
  }

  store(to: Value, type: Type, value: Value): void {
    const { machine } = this;
    if (machine.skeleton && !isScalar(to)) return machine.skeleton.storeBlindly();
    const address = known(to);
    encode(this.reach(address, type.size, true).bytes, offsetOf(address), type, value);
    if (!this.initializing) machine.annotate(type, value);
  }

  /** The field's bits and those above them. */
  loadBits(from: Value, field: Field): Value {
    const { machine } = this;
    if (machine.skeleton && (!isScalar(from) || machine.skeleton.hides(this.blockOf(known(from))))) return UNKNOWN;
    const { bytes, offset, size } = this.reachBits(known(from), field, false);
    if (flawOf(bytes, offset, size) instanceof Unknown) return UNKNOWN;
    return BigInt(decodeInteger(bytes, offset, size, false)) >> BigInt(field.bits!.shift);
  }

  storeBits(to: Value, field: Field, value: Value): void {
    if (this.machine.skeleton && !isScalar(to)) return this.machine.skeleton.storeBlindly();
    const { bytes, offset, size } = this.reachBits(known(to), field, true);
    if (!isScalar(value) || flawOf(bytes, offset, size) instanceof Unknown) return fillUnknown(bytes, offset, size);
    const shift = BigInt(field.bits!.shift);
    const mask = ((1n << BigInt(field.bits!.width)) - 1n) << shift;
    const others = BigInt(decodeInteger(bytes, offset, size, false)) & ~mask;
    encodeInteger(bytes, offset, size, others | ((BigInt(value) << shift) & mask));
  }

  fill(to: Value, byte: number, size: number): void {
    if (size === 0) return;
    const address = known(to);
    this.reach(address, size, true).bytes.fill(byte, offsetOf(address), offsetOf(address) + size);
  }

  /** A view, not a copy. */
  bytesAt(address: number, size: number, writes: boolean): Bytes {
    if (size === 0) return new Uint16Array(0);
    return this.reach(address, size, writes).bytes.subarray(offsetOf(address), offsetOf(address) + size);
  }

  allocate(thread: Thread, size: number, zeroed: boolean): Block {
    const block = this.add(this.machine.image.dynamicId(thread.id, false, thread.allocations++), size, "heap", "");
    if (!zeroed) block.bytes.fill(UNSET);
    this.hash.touch(block);
    return block;
  }

  /** Counts as a write to the whole block. */
  free(address: number): void {
    const block = this.blockOf(address);
    if (block?.storage !== "heap" || offsetOf(address) !== 0) throw new Halt("crashed", "it frees no allocated block");
    this.reach(address, block.bytes.length, true);
    this.machine.symptoms.end(address, block.bytes.length);
    block.alive = false;
    this.bytesInUse -= block.bytes.length;
  }

  /** Adds a block to the thread's stack and gives its address. */
  push(thread: Thread, size: number, name: string, type?: Type): number {
    const block = this.add(
      this.machine.image.dynamicId(thread.id, true, thread.stack.length),
      size,
      "stack",
      name,
      type,
    );
    block.bytes.fill(UNSET);
    this.hash.touch(block);
    thread.stack.push(block);
    return block.address;
  }

  popTo(thread: Thread, height: number): void {
    while (thread.stack.length > height) {
      const block = thread.stack.pop()!;
      block.alive = false;
      this.bytesInUse -= block.bytes.length;
      this.hash.touch(block);
      this.machine.oracle.forget(block);
    }
  }

  /** Adjacent bit-fields are one memory location, so the access covers their whole run. */
  private reachBits(address: number, field: Field, writes: boolean): { bytes: Bytes; offset: number; size: number } {
    const { shift, width, runOffset, runSize } = field.bits!;
    const { bytes } = this.reach(address - field.offset + runOffset, runSize, writes);
    return { bytes, offset: offsetOf(address), size: Math.ceil((shift + width) / 8) };
  }

  private add(id: number, size: number, storage: Storage, name: string, type?: Type): Block {
    if (!(size >= 0 && size <= LARGEST_BLOCK && this.bytesInUse + size <= MOST_BYTES)) {
      throw new Halt("unsupported", "it needs more memory than the interpreter has");
    }
    const block = new Block(id, size, storage, name, type);
    this.blocks.set(id, block);
    this.bytesInUse += size;
    this.machine.cost += STEPS_PER_BLOCK + Math.floor(size / BYTES_PER_STEP);
    return block;
  }

  private materialize(id: number, source: Static | undefined): Block | undefined {
    switch (source?.kind) {
      case "string": {
        const block = this.add(id, source.text.length, "constant", "");
        for (let index = 0; index < source.text.length; index++) block.bytes[index] = source.text.charCodeAt(index);
        return block;
      }
      case "buffer":
        return this.add(id, source.size, "library", source.name);
      case "variable":
        return this.materializeVariable(id, source);
      default:
        return undefined;
    }
  }

  private materializeVariable(id: number, source: Static & { kind: "variable" }): Block {
    const { image } = this.machine;
    const name = nameOf(source.symbol);
    const variable = image.program.variables.get(source.symbol)?.variable;
    const size = variable?.type.size ?? 0;
    if (!variable || (!variable.defined && size === 0)) throw new Halt("unknown", `${name} is defined elsewhere`);
    const block = this.add(id, size, "static", name, variable.type);
    const initial = source.template === undefined ? source.initial : this.blockOf(source.template)!.bytes;
    const given = variable.defined ? undefined : runtimeVariable(name);
    if (initial) {
      block.bytes.set(initial);
    } else if (given !== undefined) {
      encode(block.bytes, 0, variable.type, given);
    } else if (!variable.defined) {
      fillUnknown(block.bytes, 0, size, this.machine.newUnknown(`the value of ${name}`));
    } else if (variable.initializer.length > 0) {
      const outer = this.initializing;
      this.initializing = true;
      try {
        this.machine.runAside(compileInitializer(image, variable));
      } finally {
        this.initializing = outer;
      }
      source.initial = block.bytes.slice();
    }
    return block;
  }
}
