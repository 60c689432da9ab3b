/** Looks up what a library function does. */
import { allocationRows } from "./allocation";
import { atomicRows } from "./atomics";
import { callbackRows } from "./callbacks";
import { glibRows } from "./glib";
import { hiddenStateRows } from "./hidden-state";
import { ioRows } from "./io";
import { libeventRows } from "./libevent";
import { libuvRows } from "./libuv";
import { memoryRows } from "./memory";
import type { DeclaredModel, Row } from "./operations";
import { portabilityRows } from "./portability";
import { processRows } from "./process";
import { threadRows } from "./threads";

/** Every row, under the name that its library documents. */
export const LIBRARY: readonly [string, Row][] = [
  threadRows,
  atomicRows,
  allocationRows,
  processRows,
  memoryRows,
  ioRows,
  hiddenStateRows,
  callbackRows,
  libeventRows,
  libuvRows,
  glibRows,
  portabilityRows,
].flatMap((table) => Object.entries(table));

const rows = new Map(LIBRARY);

/**
 * Other spellings that compilers and headers use, each with the plain name as its group. A `_chk` function whose
 * extra arguments do not come last has a row of its own, which is found first.
 */
const SPELLINGS = [/^__builtin_(.+)$/, /^__isoc(?:99|23)_(.+)$/, /^__(.+)_chk$/, /^__(.+)_alias$/, /^(.+)64$/];

/** The name under which the model knows a function, such as `memcpy` for `__builtin___memcpy_chk`. */
export function libraryName(name: string): string | undefined {
  if (rows.has(name)) return name;
  for (const spelling of SPELLINGS) {
    const plain = spelling.exec(name)?.[1];
    if (plain) return libraryName(plain);
  }
  return undefined;
}

/** The row of a function that the program calls but does not define. */
export function libraryRow(name: string): Row | undefined {
  return rows.get(libraryName(name) ?? name);
}

/** The row that the project declared for one of its own functions. */
export function declaredRow(declared: DeclaredModel | undefined, name: string): Row | undefined {
  return declared && Object.hasOwn(declared.functions, name) ? declared.functions[name] : undefined;
}

export function writesThrough(row: Row, position: number): boolean {
  return row.writes?.includes(position) || position >= (row.writesFrom ?? Infinity);
}

/** Whether the function runs code of the program, now or later. */
export function callsBack({ callbacks, runsLoop, submits }: Row): boolean {
  return callbacks !== undefined || runsLoop !== undefined || submits !== undefined;
}
