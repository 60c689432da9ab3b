/**
 * The preprocessor's state beside macros: `#pragma once`, `push_macro` and `__COUNTER__`. Each is kept as a macro
 * under a name that no program can spell, so that recorded inclusions depend on it and replay it like any other.
 */

import { Macro } from "./macro";
import type { MacroTable } from "./macro-table";
import type { WordTable } from "./words";

interface Tables {
  words: WordTable;
  macros: MacroTable;
}

class PushedMacro extends Macro {
  constructor(
    readonly saved: Macro | undefined,
    readonly below: Macro | undefined,
  ) {
    super("");
  }

  override standsAt(other: Macro): boolean {
    return this === other;
  }
}

export function markIncludedOnce({ words, macros }: Tables, path: string): void {
  macros.set(words.name(`once ${path}`), new Macro(""));
}

export function isIncludedOnce({ words, macros }: Tables, path: string): boolean {
  return macros.get(words.name(`once ${path}`)) !== undefined;
}

export function nextCounter({ words, macros }: Tables): number {
  const counter = words.name("the counter");
  const value = Number(macros.get(counter)?.text ?? 0);
  macros.set(counter, new Macro(String(value + 1)));
  return value;
}

export function pushMacro(tables: Tables, name: string): void {
  const pushed = new PushedMacro(exactly(tables, name), exactly(tables, `pushed ${name}`));
  tables.macros.set(tables.words.name(`pushed ${name}`), pushed);
}

export function popMacro(tables: Tables, name: string): void {
  const top = exactly(tables, `pushed ${name}`);
  if (!(top instanceof PushedMacro)) return;
  tables.macros.set(tables.words.name(name), top.saved);
  tables.macros.set(tables.words.name(`pushed ${name}`), top.below);
}

/** Reads a macro that will be stored, so that another with the same text will not do in its place. */
function exactly({ words, macros }: Tables, name: string): Macro | undefined {
  const word = words.name(name);
  macros.markExpanded(word);
  return macros.get(word);
}
