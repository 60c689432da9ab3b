/** Counts what was read and what was not. A function in a header counts once, however many units include it. */
import type { Coverage } from "../../../shared/src/findings";
import type { CheckedProgram } from "./api";
import { compareRanges, rangeKey } from "./findings";
import type { ReadUnit } from "./unit-reader";

export function coverageOf(units: ReadUnit[], programs: CheckedProgram[]): Coverage {
  const compiled = units.filter((unit) => unit.refused === undefined);
  const unread = new Map<string, Coverage["unread"][number]>();
  const read = new Set<string>();
  for (const unit of compiled) {
    for (const { name, reason, range } of unit.unread) unread.set(rangeKey(range), { ...range, name, reason });
    for (const { cfg, placement, system } of unit.functions) {
      if (!system) read.add(`${cfg.name} ${placement.file}`);
    }
  }
  return {
    files: compiled.length,
    functions: read.size + unread.size,
    unreadFunctions: unread.size,
    unread: [...unread.values()].sort(compareRanges),
    limits: [...new Set(programs.flatMap(({ verdict }) => verdict.limits))],
  };
}
