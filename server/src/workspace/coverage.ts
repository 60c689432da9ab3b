/** Counts what was read and what was not. A function in a header counts once, however many units include it. */
import type { BlindSpot, Coverage } from "../../../shared/src/findings";
import { obtain } from "../../../shared/src/collections";
import type { FunctionDefinition } from "../frontend/program";
import type { CheckedProgram } from "./api";
import { compareRanges, rangeKey } from "./findings";
import type { ReadUnit } from "./unit-reader";

/** How many functions a unit's own file defines, and those that it takes from the project's headers. */
interface Tally {
  own: number;
  included: string[];
}

const tallies = new WeakMap<ReadUnit, Tally>();

function tallyOf(unit: ReadUnit): Tally {
  const functions = unit.functions.filter(({ system }) => !system);
  const included = functions.filter(({ placement }) => placement.file !== unit.file);
  const keys = included.map(({ cfg, placement }) => `${cfg.name} ${placement.file}`);
  return { own: functions.length - included.length, included: keys };
}

const definitionKeys = new WeakMap<FunctionDefinition, string>();
const reachedBy = new WeakMap<CheckedProgram[], Set<string>>();

/** Each by its name, a space and its file. */
export function reachedFunctions(programs: CheckedProgram[]): Set<string> {
  return obtain(reachedBy, programs, () => {
    const reached = new Set<string>();
    for (const { program, verdict } of programs) {
      for (const symbol of verdict.reached) {
        const definition = program.functions.get(symbol);
        if (!definition || definition.system || definition.implied) continue;
        const { cfg, placement } = definition;
        reached.add(obtain(definitionKeys, definition, () => `${cfg.name} ${placement.file}`));
      }
    }
    return reached;
  });
}

export function coverageOf(units: ReadUnit[], programs: CheckedProgram[], blindSpots: BlindSpot[]): Coverage {
  const compiled = units.filter((unit) => unit.refused === undefined);
  const unread = new Map<string, Coverage["unread"][number]>();
  const included = new Set<string>();
  let own = 0;
  for (const unit of compiled) {
    for (const { name, reason, range } of unit.unread) unread.set(rangeKey(range), { ...range, name, reason });
    const tally = obtain(tallies, unit, () => tallyOf(unit));
    own += tally.own;
    for (const key of tally.included) included.add(key);
  }
  return {
    files: compiled.length,
    functions: own + included.size + unread.size,
    reachedFunctions: reachedFunctions(programs).size,
    unreadFunctions: unread.size,
    unread: [...unread.values()].sort(compareRanges),
    limits: [...new Set(programs.flatMap(({ verdict }) => verdict.limits))],
    blindSpots,
  };
}
