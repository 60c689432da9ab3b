/** The atomics that serve as home-made locks. */
import type { Body, OperationEvent } from "../body/body";
import { type Term, ZERO } from "../terms";
import type { Pointers } from "./pointers";

/** An atomic step that sets a word and tells whether it was clear: the result for which it was. */
export function spinSuccess({ operation, arguments: values }: OperationEvent): "zero" | "nonzero" | undefined {
  if (operation.kind !== "atomic") return undefined;
  if (operation.action === "test-and-set") return "zero";
  const value = values[operation.value ?? -1];
  // The generic builtins take their operands by address, so the value stored is not known here.
  const sets = operation.byAddress?.includes(operation.value ?? -1) || (value?.kind === "constant" && value !== ZERO);
  if (!sets) return undefined;
  if (operation.action === "exchange") return "zero";
  if (operation.action !== "compare-exchange") return undefined;
  return operation.returns === "success" ? "nonzero" : "zero";
}

export function clearsWord({ operation, arguments: values }: OperationEvent): boolean {
  if (operation.kind !== "atomic") return false;
  if (operation.action === "clear") return true;
  const stores = operation.action === "store" || operation.action === "exchange";
  const byAddress = operation.action === "store" && operation.byAddress?.includes(operation.value ?? -1);
  return stores && (Boolean(byAddress) || values[operation.value ?? -1] === ZERO);
}

/** It orders nothing but itself. */
function isRelaxed({ events }: Body, { operation, arguments: values }: OperationEvent): boolean {
  const hasFence = events.some((event) => event.kind === "operation" && event.operation.kind === "fence");
  return operation.kind === "atomic" && values[operation.order ?? -1] === ZERO && !hasFence;
}

/** A failed compare-exchange stores what it found in `expected`, so a loop that keeps that takes a lock that is held. */
function keepsExpected({ blocks, events }: Body, { operation, arguments: values, block }: OperationEvent): boolean {
  if (operation.kind !== "atomic" || !operation.byAddress?.includes(operation.expected ?? -1)) return false;
  const { loop } = blocks[block];
  const expected = values.at(operation.expected!);
  const isReset = events.some(
    (event) => event.kind === "access" && event.address === expected && event.value && loop?.blocks.has(event.block),
  );
  return loop !== undefined && expected?.kind === "local" && !isReset;
}

/** The words that are both set and cleared, by steps that order what lies between. */
export function spinWordsIn(bodies: Body[], pointers: Pointers): Term[] {
  const steps = bodies.flatMap((body) =>
    body.events.filter(
      (event): event is OperationEvent =>
        event.kind === "operation" &&
        event.operation.kind === "atomic" &&
        !isRelaxed(body, event) &&
        !keepsExpected(body, event),
    ),
  );
  const cleared = steps.filter(clearsWord);
  return steps
    .filter((event) => spinSuccess(event) && cleared.some(({ object }) => pointers.mayAlias(object, event.object)))
    .map((event) => event.object);
}
