/**
 * How a declaration's lines are indented, which is what tells where a broken statement was meant to end. Every answer
 * is remembered, so a result that rests on some can be kept for as long as they stay the same.
 */
import { FROM_MACRO_ARGUMENT, POSITION_SLOTS } from "../tokens";

/** By token: the column at which it starts its line, or 0. */
export type MarginAnswers = Map<number, number>;

export class Margins {
  readonly answers: MarginAnswers = new Map();
  private readonly indents = new Map<number, number>();

  constructor(private readonly positions: Int32Array = new Int32Array()) {}

  startsLine(token: number): boolean {
    return this.marginOf(token) > 0;
  }

  /** Of the line that the token is on. */
  indentOf(token: number): number {
    let start = token;
    while (start > 0 && !this.indents.has(start) && !this.startsLine(start)) start--;
    const indent = this.indents.get(start) ?? this.marginOf(start);
    this.indents.set(token, indent);
    return indent;
  }

  /**
   * Whether the token starts a line that is no deeper than that of `first`, and so hardly continues it. Code that is
   * typed into the first column says nothing by its indentation, and is taken to end with its line.
   */
  startsAnew(token: number, first: number): boolean {
    if (!this.startsLine(token)) return false;
    const indent = this.indentOf(first);
    return indent === 1 || this.indentOf(token) <= indent;
  }

  agreesWith(answers: MarginAnswers): boolean {
    return [...answers].every(([token, margin]) => this.marginOf(token) === margin);
  }

  private marginOf(token: number): number {
    const { positions } = this;
    const slot = token * POSITION_SLOTS;
    const before = slot - POSITION_SLOTS;
    const inOneInvocation = positions[slot + 4] & positions[before + 4] & FROM_MACRO_ARGUMENT;
    const isFirst = slot < positions.length && (token === 0 || positions[before + 2] < positions[slot]);
    const margin = isFirst && !inOneInvocation ? positions[slot + 1] : 0;
    this.answers.set(token, margin);
    return margin;
  }
}
