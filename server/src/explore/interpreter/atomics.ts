/** Atomic operations and fences. Values are sequentially consistent; memory orders decide only what is ordered. */
import type { BinaryOperator } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import type { AtomicAction, AtomicOperation } from "../../model/operations";
import { binary, conversion, unary } from "./arithmetic";

import { integerType } from "./encoding";
import type { Machine } from "./machine";
import { submit } from "./synchronize";
import { targetOf } from "./unknown-calls";
import { isScalar, known, type Value } from "./values";

/** The compiler's numbers for memory orders: relaxed, consume, acquire, release, both, sequentially consistent. */
const ACQUIRING = [1, 2, 4, 5];
const RELEASING = [3, 4, 5];
const STRONGEST = 5;
const FIXED_ORDERS = { relaxed: 0, acquire: 2, release: 3 };

const OPERATORS: Partial<Record<AtomicAction, BinaryOperator>> = { add: "+", sub: "-", and: "&", or: "|", xor: "^" };

export function requestTouch(machine: Machine, address: Value): void {
  submit(machine, { kind: "touch" }, {}, [address]);
}

/** An order that the run does not know counts as the strongest. */
export function orderIn(values: Value[], position: number | undefined): number {
  const given = position === undefined ? undefined : values[position];
  return typeof given === "number" ? given : STRONGEST;
}

export function fence(machine: Machine, order: number): void {
  const { oracle, image, thread } = machine;
  if (ACQUIRING.includes(order)) oracle.order(image.observedToken(thread.id), thread.token);
  if (RELEASING.includes(order)) oracle.order(thread.token, image.releasedToken(thread.id));
}

interface Manner {
  reads: boolean;
  order?: number;
  /** The order that holds in its place when nothing is stored. */
  failureOrder?: number;
}

/** Returns the old value. `update` gives the new one, or undefined to store nothing. */
export function accessAtomically(
  machine: Machine,
  at: Value,
  type: Type,
  { reads, order = STRONGEST, failureOrder = order }: Manner,
  update?: (old: Value) => Value | undefined,
): Value {
  const { oracle, image, thread, memory } = machine;
  const address = known(at);
  const token = image.token(address);
  const value = update?.(reads ? memory.peek(address, type) : 0);
  const effective = value === undefined ? failureOrder : order;
  image.contention.useAtomically(address, effective !== STRONGEST);
  // A relaxed access orders nothing by itself, but carries what the thread's fences release and will acquire.
  if (reads) oracle.order(token, ACQUIRING.includes(effective) ? thread.token : image.observedToken(thread.id));
  memory.atomic = true;
  const old = reads ? memory.load(address, type) : 0;
  if (value !== undefined) memory.store(address, type, value);
  memory.atomic = false;
  if (value === undefined) return old;
  // Only a read-modify-write continues the release sequences of other threads.
  if (!reads) oracle.restrict(token, thread.token);
  oracle.order(RELEASING.includes(order) ? thread.token : image.releasedToken(thread.id), token);
  return old;
}

function areEqual(left: Value, right: Value): boolean {
  if (left instanceof Uint16Array && right instanceof Uint16Array) {
    return left.every((byte, index) => (byte & 0xff) === (right[index] & 0xff));
  }
  return isScalar(left) && isScalar(right) ? left === right : known(left) === known(right);
}

export function performAtomic(machine: Machine, operation: AtomicOperation, values: Value[]): Value {
  const { action, byAddress = [] } = operation;
  const { memory } = machine;
  const target = targetOf(machine, 0);
  const isFlag = action === "test-and-set" || (action === "clear" && target?.kind === "record");
  const type = isFlag || !target || target.kind === "void" ? integerType(1) : target;
  const convert = conversion(type);
  const operand = (position: number | undefined): Value => {
    if (position === undefined) return 0;
    return byAddress.includes(position) ? memory.load(values[position], type) : convert(values[position] ?? 0);
  };
  const [value, expected] = [operand(operation.value), operand(operation.expected)];
  const order = operation.fixedOrder ? FIXED_ORDERS[operation.fixedOrder] : orderIn(values, operation.order);
  const failureOrder = operation.failureOrder === undefined ? order : orderIn(values, operation.failureOrder);
  const isWeak = typeof operation.weak === "number" ? values[operation.weak] !== 0 : operation.weak;
  const failsAnyway = (): boolean => !!isWeak && machine.suffers("a weak compare-exchange fails spuriously");

  const compute = (old: Value): Value | undefined => {
    if (action === "load") return undefined;
    if (action === "compare-exchange") return areEqual(old, expected) && !failsAnyway() ? value : undefined;
    if (action === "test-and-set") return 1;
    if (action === "nand") return unary("~", type)(binary("&", type)(old, value));
    const operator = OPERATORS[action];
    return operator ? binary(operator, type)(old, value) : value;
  };
  let stored: Value | undefined;
  const reads = action !== "store" && action !== "clear";
  const manner = { reads, order, failureOrder };
  const old = accessAtomically(machine, values[0], type, manner, (before) => (stored = compute(before)));

  const failed = action === "compare-exchange" && stored === undefined;
  if (failed && byAddress.includes(operation.expected!)) memory.store(values[operation.expected!], type, old);
  if (operation.output !== undefined) memory.store(values[operation.output], type, old);
  if (operation.returns === "success") return Number(!failed);
  return operation.returns === "new" ? stored! : old;
}
