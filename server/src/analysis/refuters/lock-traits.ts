/** What a platform says of a kind of lock: whether it spins, masks interrupts or stops the other tasks. */
import type { LockTraits } from "../../model/steps";
import type { Walk } from "../contexts/walk";
import type { Hold } from "../flow/state";
import { lockOf } from "../names/locks";
import type { ProgramView } from "../races/refuter";
import { type Term, UNKNOWN } from "../terms";
import { derive, type Derived } from "../tracking";
import { objectOf, operationsIn } from "./timelines";

type Table = Map<string, LockTraits>;

const tables = new WeakMap<Walk, Derived<Table>>();
const NO_TRAITS: LockTraits = {};

function tableOf({ summaries, walk }: ProgramView): Table {
  const table: Table = new Map();
  for (const mark of operationsIn(walk, "acquire")) {
    const { row } = mark.event;
    if (!row.api) continue;
    const { family } = lockOf(summaries, objectOf(mark));
    const known = table.get(family) ?? NO_TRAITS;
    table.set(family, {
      masksInterrupts: known.masksInterrupts === true || (row.masksInterrupts ?? known.masksInterrupts),
      stopsTasks: known.stopsTasks ?? row.stopsTasks,
      spins: known.spins ?? row.spins,
      defersFrees: known.defersFrees ?? row.defersFrees,
      title: known.title ?? row.title,
    });
  }
  return table;
}

function isSameTable(a: Table, b: Table): boolean {
  return JSON.stringify([...a]) === JSON.stringify([...b]);
}

/** A trait that any acquisition of the lock has counts for all. */
export function traitsOfLock(view: ProgramView, lock: Term): LockTraits {
  const table = derive(tables, view.walk, () => tableOf(view), isSameTable);
  return table.size === 0 ? NO_TRAITS : (table.get(lockOf(view.summaries, lock).family) ?? NO_TRAITS);
}

export function holdWith(view: ProgramView, held: readonly Hold[], trait: keyof LockTraits): Hold | undefined {
  return held.find(({ sure, names }) => sure && names[0] !== UNKNOWN && traitsOfLock(view, names[0])[trait]);
}
