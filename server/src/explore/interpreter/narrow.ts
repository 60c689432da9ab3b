/** The model's runtime is written for x86-64. On a target with narrower types, the call's own types say what it means. */
import type { Type } from "../../frontend/types";
import { integerType, isAggregate } from "./encoding";
import type { Machine } from "./machine";
import { Halt, type Value } from "./values";
import { withoutConversions } from "./walk";

const WORD_SIZE = 8;

/** Where an integer or pointer lies that the runtime reads or writes through one of a call's arguments. */
export function scalarAt(
  machine: Machine,
  values: Value[],
  address: number,
  size: number,
): { address: number; type: Type } {
  const { site, memory, image } = machine;
  const asGiven = { address, type: integerType(size) };
  if (size !== WORD_SIZE || !site.cfg.narrow || memory.blockOf(address)?.storage === "library") return asGiven;
  for (const [position, argument] of (site.call?.arguments ?? []).entries()) {
    const [start, { type }] = [values[position], withoutConversions(argument)];
    if (type.kind !== "pointer" || typeof start !== "number") continue;
    const { target } = type;
    if (start === address && !isAggregate(target) && target.kind !== "void") return { address, type: target };
    // The records that the runtime knows, such as times, are all words.
    const fields = target.kind === "record" ? image.program.records.get(target.name)?.fields : undefined;
    const field = fields?.[(address - start) / WORD_SIZE];
    if (field && !isAggregate(field.type)) return { address: start + field.offset, type: field.type };
  }
  throw new Halt("unsupported", "it calls a library function that is only known for x86-64");
}
