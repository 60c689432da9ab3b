/** The limits past which a unit is refused. Each is far above what real code needs. */

export const MAX_FILE_BYTES = 32 * 1024 * 1024;
export const MAX_INCLUDE_DEPTH = 200;
/** Of macro calls in arguments, and of operators in an `#if`. */
export const MAX_NESTING = 256;
/** Tokens that one macro invocation may produce, intermediate ones included. */
export const MAX_EXPANSION_TOKENS = 2_000_000;
/** Tokens that one unit may read and produce. */
export const MAX_UNIT_TOKENS = 20_000_000;

/** Ends the reading of a unit. The message says why. */
export class Refusal extends Error {}

/** Counts a unit's work in tokens, so that hostile input ends at the same point on every machine. */
export class Budget {
  spent = 0;

  spend(tokens: number): void {
    this.spent += tokens;
    if (this.spent > MAX_UNIT_TOKENS) {
      throw new Refusal(`it expands to more than ${MAX_UNIT_TOKENS / 1e6} million tokens`);
    }
  }
}
