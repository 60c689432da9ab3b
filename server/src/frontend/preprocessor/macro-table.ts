/**
 * The macros in force, with a log of what each open `#include` has read and written.
 * A header that finds the macros it read unchanged would do the same again, so its writes can be replayed.
 */

import type { Macro } from "./macro";
import type { Word } from "./words";

/** Names, each with the macro that it had. */
interface Bindings {
  words: Word[];
  macros: (Macro | undefined)[];
}

export interface MacroEffects {
  /** Names whose meaning mattered. */
  tested: Bindings;
  /** Macros that reached the output, so that the place of their definition matters too. */
  expanded: Bindings;
  written: Bindings;
}

/** The first read of each name, with the time of the read before it, which tells outer logs whether it is news. */
class ReadLog {
  readonly words: Word[] = [];
  readonly macros: (Macro | undefined)[] = [];
  private readonly earlier: number[] = [];

  add(word: Word, macro: Macro | undefined, earlier: number): void {
    this.words.push(word);
    this.macros.push(macro);
    this.earlier.push(earlier);
  }

  passTo(outer: ReadLog, outerStart: number): void {
    this.earlier.forEach((earlier, index) => {
      if (earlier < outerStart) outer.add(this.words[index], this.macros[index], earlier);
    });
  }

  bindings(): Bindings {
    return { words: this.words.slice(), macros: this.macros.slice() };
  }
}

class Recording {
  readonly tested = new ReadLog();
  readonly expanded = new ReadLog();
  readonly written = new Set<Word>();

  constructor(
    readonly start: number,
    readonly outer: Recording | undefined,
  ) {}
}

export class MacroTable {
  private clock = 0;
  /** The outermost one starts at time 0, before every read, and so logs nothing. */
  private recording = new Recording(0, undefined);
  private defined: Word[] = [];

  clear(): void {
    for (const word of this.defined) word.macro = undefined;
    this.defined = [];
    this.recording = new Recording(0, undefined);
  }

  get(word: Word): Macro | undefined {
    if (word.testedAt < this.recording.start) {
      this.recording.tested.add(word, word.macro, word.testedAt);
      word.testedAt = this.clock;
    }
    return word.macro;
  }

  markExpanded(word: Word): void {
    if (word.expandedAt < this.recording.start) {
      this.recording.expanded.add(word, word.macro, word.expandedAt);
      word.expandedAt = this.clock;
    }
  }

  set(word: Word, macro: Macro | undefined): void {
    if (word.macro === undefined && macro !== undefined) this.defined.push(word);
    word.macro = macro;
    word.testedAt = word.expandedAt = this.clock;
    if (this.recording.outer !== undefined) this.recording.written.add(word);
  }

  startRecording(): void {
    this.recording = new Recording(++this.clock, this.recording);
  }

  finishRecording(): MacroEffects {
    const { tested, expanded, written, outer } = this.recording;
    if (outer === undefined) throw new Error("no recording is open");
    this.recording = outer;
    if (outer.outer !== undefined) {
      tested.passTo(outer.tested, outer.start);
      expanded.passTo(outer.expanded, outer.start);
      for (const word of written) outer.written.add(word);
    }
    const words = [...written];
    return {
      tested: tested.bindings(),
      expanded: expanded.bindings(),
      written: { words, macros: words.map((word) => word.macro) },
    };
  }

  allows({ tested, expanded }: MacroEffects): boolean {
    return (
      stillHold(tested, (now, then) => now.text === then.text) && stillHold(expanded, (now, then) => now.standsAt(then))
    );
  }

  replay({ tested, expanded, written }: MacroEffects): void {
    if (this.recording.outer !== undefined) {
      for (const word of tested.words) this.get(word);
      for (const word of expanded.words) this.markExpanded(word);
    }
    for (let index = 0; index < written.words.length; index++) this.set(written.words[index], written.macros[index]);
  }
}

function stillHold({ words, macros }: Bindings, alike: (now: Macro, then: Macro) => boolean): boolean {
  for (let index = 0; index < words.length; index++) {
    const now = words[index].macro;
    const then = macros[index];
    if (now !== then && (now === undefined || then === undefined || !alike(now, then))) return false;
  }
  return true;
}
