/** Interned spellings. Each has one object, which also holds the macro of that name, so expansion needs no look-up. */

import type { Macro } from "./macro";

export type WordKind = "name" | "number" | "string" | "character" | "punctuator" | "end";

const DIGRAPHS = new Map([
  ["<:", "["],
  [":>", "]"],
  ["<%", "{"],
  ["%>", "}"],
  ["%:", "#"],
  ["%:%:", "##"],
]);

export class Word {
  /** The spelling, or what a digraph stands for. */
  readonly text: string;
  macro: Macro | undefined = undefined;
  /** When the macro table last logged a test, or an expansion, of this name. */
  testedAt = 0;
  expandedAt = 0;

  constructor(
    readonly spelling: string,
    readonly kind: WordKind,
    readonly hash = 0,
  ) {
    this.text = kind === "punctuator" ? (DIGRAPHS.get(spelling) ?? spelling) : spelling;
  }
}

/** A hash table that finds a part of a text without first cutting it out. */
export class WordTable {
  size = 0;
  private slots = emptySlots(1 << 12);

  name(text: string): Word {
    return this.intern(text, 0, text.length, "name");
  }

  intern(text: string, start: number, end: number, kind: WordKind): Word {
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x9e3779b1);
    hash = (hash ^ (hash >>> 15)) & 0x3fffffff;

    const mask = this.slots.length - 1;
    let slot = hash & mask;
    for (let word = this.slots[slot]; word !== undefined; word = this.slots[slot]) {
      if (word.hash === hash && word.kind === kind && spells(word.spelling, text, start, end)) return word;
      slot = (slot + 1) & mask;
    }
    const word = new Word(detached(text.slice(start, end)), kind, hash);
    this.slots[slot] = word;
    if (++this.size * 2 > mask) this.grow();
    return word;
  }

  private grow(): void {
    const slots = emptySlots(this.slots.length * 4);
    const mask = slots.length - 1;
    for (const word of this.slots) {
      if (word === undefined) continue;
      let slot = word.hash & mask;
      while (slots[slot] !== undefined) slot = (slot + 1) & mask;
      slots[slot] = word;
    }
    this.slots = slots;
  }
}

function emptySlots(count: number): (Word | undefined)[] {
  return new Array<Word | undefined>(count).fill(undefined);
}

function spells(spelling: string, text: string, start: number, end: number): boolean {
  if (spelling.length !== end - start) return false;
  for (let at = start; at < end; at++) {
    if (spelling.charCodeAt(at - start) !== text.charCodeAt(at)) return false;
  }
  return true;
}

/** V8 keeps a whole file alive for as long as a slice of 13 or more of its characters lives. This copies the slice. */
function detached(slice: string): string {
  return slice.length < 13 ? slice : [slice.slice(0, 1), slice.slice(1)].join("");
}
