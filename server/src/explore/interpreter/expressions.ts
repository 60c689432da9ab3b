/**
 * Compiles expressions and places to closures. Every load from memory becomes a step of its own that fills a spare
 * slot, so that threads can be switched between the load and the store of `x = x + 1`.
 */
import type { Cfg, Expression, Place } from "../../frontend/cfg";
import { locate } from "../../frontend/program";
import type { Field, Type } from "../../frontend/types";
import { binary, conversion, isSigned, unary, wrap } from "./arithmetic";
import { accessAtomically, requestTouch } from "./atomics";
import { isAddress } from "./blocks";
import { WORD } from "./encoding";
import type { Image } from "./image";
import type { Machine } from "./machine";
import type { Frame, Op, Site } from "./state";
import { isScalar, UNKNOWN, type Value } from "./values";
import type { Step } from "./walk";

export type Evaluate = (frame: Frame, machine: Machine) => Value;

/** Label values must differ from null. */
export const FIRST_LABEL = 1;

const addWords = binary("+", WORD);
const multiplyWords = binary("*", WORD);
const toWord = conversion(WORD);

function offsetBy(base: Value, index: Value, scale: number): Value {
  if (typeof base === "number" && typeof index === "number") {
    const address = base + index * scale;
    if (address >= 0 && address <= Number.MAX_SAFE_INTEGER) return address;
  }
  return addWords(base, multiplyWords(toWord(index), scale));
}

function bitFieldOf(place: Place): Field | undefined {
  return place.kind === "field" && place.field.bits ? place.field : undefined;
}

export class ExpressionCompiler {
  readonly ops: Op[] = [];
  slotCount: number;
  /** Slots that steps emitted so far have filled, and slots handed out. */
  private filled: number;
  private used: number;
  private step!: Step;
  /** While an atomic update is compiled: its place, and the slot that will hold the old value. */
  private updating?: { place: Place; slot: number };

  constructor(
    private readonly image: Image,
    private readonly cfg: Cfg,
    private readonly inMemory: boolean[],
    private readonly initializer: boolean,
  ) {
    this.slotCount = this.filled = this.used = cfg.locals.length;
  }

  /** Spare slots hold nothing from one instruction to the next. */
  beginInstruction(step: Step): void {
    this.step = step;
    this.filled = this.used = this.cfg.locals.length;
  }

  emit(site: Site, run: Op["run"]): void {
    this.ops.push({ site, step: this.step, liveSlots: this.filled, run });
    this.filled = this.used;
  }

  value(expression: Expression): Evaluate {
    const constant = (value: Value): Evaluate => {
      return () => value;
    };
    switch (expression.kind) {
      case "integer":
      case "float":
        return constant(conversion(expression.type)(expression.value));
      case "function":
        return constant(this.image.functionAddress(expression.symbol));
      case "label":
        return constant(FIRST_LABEL + expression.block);
      case "line": {
        const point = { owner: this.cfg.symbol, first: expression.token, last: expression.token };
        return constant(locate(this.image.program, point).line);
      }
      case "unknown":
        return constant(UNKNOWN);
      case "load":
        return this.load(expression.place);
      case "address":
        return this.address(expression.place);
      case "unary":
      case "convert": {
        const operand = this.value(expression.operand);
        const apply =
          expression.kind === "unary" ? unary(expression.operator, expression.type) : conversion(expression.type);
        if (!this.losesBlock(expression)) return (frame, machine) => apply(operand(frame, machine));
        return (frame, machine) => {
          const pointer = operand(frame, machine);
          return isAddress(pointer) ? UNKNOWN : apply(pointer);
        };
      }
      case "binary": {
        const [left, right] = [this.value(expression.left), this.value(expression.right)];
        const apply = binary(expression.operator, expression.left.type);
        return (frame, machine) => apply(left(frame, machine), right(frame, machine));
      }
      case "offset": {
        const [pointer, index] = [this.value(expression.pointer), this.value(expression.index)];
        const { scale } = expression;
        return (frame, machine) => offsetBy(pointer(frame, machine), index(frame, machine), scale);
      }
      case "difference": {
        const [left, right] = [this.value(expression.left), this.value(expression.right)];
        const [subtract, divide] = [binary("-", expression.type), binary("/", expression.type)];
        return (frame, machine) => divide(subtract(left(frame, machine), right(frame, machine)), expression.scale);
      }
    }
  }

  address(place: Place): Evaluate {
    const { image } = this;
    switch (place.kind) {
      case "local":
        return (frame) => frame.slots[place.index] ?? 0;
      case "global": {
        if (!this.initializer && image.program.variables.get(place.symbol)?.variable.threadLocal) {
          return (frame) => image.threadLocalAddress(place.symbol, frame.thread.id);
        }
        const address = image.variableAddress(place.symbol);
        return () => address;
      }
      case "string": {
        const address = image.stringAddress(place.text);
        return () => address;
      }
      case "deref":
        return this.value(place.pointer);
      case "field": {
        const base = this.address(place.base);
        const { offset } = place.field;
        return offset === 0 ? base : (frame, machine) => offsetBy(base(frame, machine), offset, 1);
      }
      case "element": {
        const [base, index] = [this.address(place.base), this.value(place.index)];
        const { size } = place.type;
        return (frame, machine) => offsetBy(base(frame, machine), index(frame, machine), size);
      }
    }
  }

  assign(place: Place, expression: Expression, kind: "plain" | "update" | "initial"): void {
    const site = this.image.newSite(this.cfg, place, { place });
    if (this.isSlot(place)) {
      const value = this.value(expression);
      const { index } = place;
      return this.emit(site, (machine, frame) => void (frame.slots[index] = value(frame, machine)));
    }
    const { type } = place;
    const address = this.address(place);
    if (type.atomic && kind !== "initial") return this.assignAtomically(site, address, expression, kind === "update");
    const value = this.value(expression);
    const field = bitFieldOf(place);
    this.emit(site, (machine, frame) => {
      if (field) machine.memory.storeBits(address(frame, machine), field, value(frame, machine));
      else machine.memory.store(address(frame, machine), type, value(frame, machine));
    });
  }

  /** Puts a value in a local from outside any expression: a call's result, or a variable argument. */
  setter(index: number): NonNullable<Site["deliver"]> {
    const { type } = this.cfg.locals[index];
    const convert = conversion(type);
    if (!this.inMemory[index]) return (_machine, frame, value) => void (frame.slots[index] = convert(value));
    return (machine, frame, value) => machine.memory.store(frame.slots[index] ?? 0, type, convert(value));
  }

  isSlot(place: Place): place is Place & { kind: "local" } {
    return place.kind === "local" && !this.inMemory[place.index];
  }

  /** It makes an integer of a pointer, which would keep its value on the target and cannot here. */
  private losesBlock({ kind, type, operand }: Expression & { operand: Expression }): boolean {
    const isShort = type.kind === "integer" && !type.boolean && type.size < WORD.size;
    return kind === "convert" && isShort && operand.type.kind === "pointer" && operand.type.size <= type.size;
  }

  private spareSlot(): number {
    this.slotCount = Math.max(this.slotCount, this.used + 1);
    return this.used++;
  }

  private assignAtomically(site: Site, address: Evaluate, expression: Expression, update: boolean): void {
    const place = site.place!;
    const slot = this.spareSlot();
    this.updating = update ? { place, slot } : undefined;
    const value = this.value(expression);
    this.updating = undefined;
    this.emit(site, (machine, frame) => requestTouch(machine, address(frame, machine)));
    this.emit(site, (machine, frame) => {
      accessAtomically(machine, address(frame, machine), place.type, { reads: update }, (old) => {
        frame.slots[slot] = old;
        return value(frame, machine);
      });
    });
  }

  private load(place: Place): Evaluate {
    if (this.isSlot(place)) {
      const { index } = place;
      return (frame, machine) => frame.slots[index] ?? machine.readUnset();
    }
    const { updating } = this;
    if (updating && place.first === updating.place.first && place.last === updating.place.last && place.type.atomic) {
      return (frame) => frame.slots[updating.slot]!;
    }
    const site = this.image.newSite(this.cfg, place, { place });
    const address = this.address(place);
    const { type } = place;
    const field = bitFieldOf(place);
    if (type.atomic) this.emit(site, (machine, frame) => requestTouch(machine, address(frame, machine)));
    const slot = this.spareSlot();
    this.emit(site, (machine, frame) => {
      const from = address(frame, machine);
      if (type.atomic) frame.slots[slot] = accessAtomically(machine, from, type, { reads: true });
      else if (field) frame.slots[slot] = narrowed(machine.memory.loadBits(from, field), field, type);
      else frame.slots[slot] = machine.memory.load(from, type);
    });
    return (frame) => frame.slots[slot]!;
  }
}

function narrowed(bits: Value, field: Field, type: Type): Value {
  return isScalar(bits) ? wrap(bits, field.bits!.width, isSigned(type)) : bits;
}
