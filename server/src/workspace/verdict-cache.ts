/** Keeps each program's verdict on the disk, so that a commit costs only the programs whose code it changes. */
import { deserialize, serialize } from "node:v8";
import type { CheckOptions } from "../checks/verdict";
import type { Program } from "../frontend/program";
import type { DiskCache } from "./disk-cache";
import type { PlainVerdict } from "./light-verdict";
import type { ReadUnit } from "./unit-reader";

function spell(data: unknown): string {
  return JSON.stringify(data, (_, value: unknown) => {
    if (value instanceof Set || value instanceof Map) return [...value];
    return typeof value === "bigint" ? String(value) : value;
  });
}

/** A program's definitions follow from its units. This is the rest, which follows from the whole tree. */
export function spellLinking(program: Program): string {
  return spell({ ...program, functions: undefined, variables: undefined, records: undefined });
}

export class VerdictCache {
  constructor(private readonly disk: DiskCache) {}

  keyOf(program: Program, units: ReadUnit[], { declared, possible }: CheckOptions): unknown {
    return ["verdict", spellLinking(program), spell([declared, possible]), units.map(({ digest }) => digest)];
  }

  get(key: unknown): PlainVerdict | undefined {
    const contents = this.disk.get(key);
    return contents && deserialize(contents);
  }

  put(key: unknown, verdict: PlainVerdict): void {
    this.disk.put(key, serialize(verdict));
  }
}
