/** What is guessed and given up while a function with broken statements is read. */
import type { Span } from "../cfg";
import type { Margins } from "./margins";
import { Unreadable } from "./token-list";

/** A statement that was not read as it stands. */
export interface Flaw extends Span {
  message: string;
}

/** Each failure is followed by further attempts at smaller parts, which must come to an end. */
const MAX_FAILURES = 1000;

/** It costs the whole function, so nothing recovers from it. */
export class BeyondRepair extends Unreadable {}

export class Repairs {
  /** By first token. */
  readonly flaws = new Map<number, Flaw>();
  readonly halfReadCalls = new Set<string>();
  private failures = 0;

  constructor(
    readonly margins: Margins,
    /** The tokens before which a `;` is missing. Once one is added, the function has to be read again. */
    readonly breaks = new Set<number>(),
  ) {}

  /** The first word on a statement stands. */
  note(message: string, { first, last }: Span): void {
    if (!this.flaws.has(first)) this.flaws.set(first, { message, first, last });
  }

  countFailure({ span }: Unreadable): void {
    if (++this.failures > MAX_FAILURES) throw new BeyondRepair("too much of it cannot be read", span);
  }
}
