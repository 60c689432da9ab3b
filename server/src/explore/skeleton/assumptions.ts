/** What a run has assumed about its unknown inputs, so that no two of its branches contradict each other. */

interface Bounds {
  low: number;
  high: number;
  excluded: number[];
}

const ANYTHING: Bounds = { low: -Infinity, high: Infinity, excluded: [] };

/** Undefined if no value is left. */
function narrowed({ low, high, excluded }: Bounds, test: string, holds: boolean): Bounds | undefined {
  const [, operator, text] = /^(<|>|!=)(.*)$/.exec(test)!;
  const constant = Number(text);
  if (!holds) {
    // Not less is at least, not greater is at most, and not different is both.
    if (operator !== ">") low = Math.max(low, constant);
    if (operator !== "<") high = Math.min(high, constant);
  } else if (operator === ">") {
    low = Math.max(low, constant + 1);
  } else if (operator === "<") {
    high = Math.min(high, constant - 1);
  } else {
    excluded = [...excluded, constant];
  }
  const gaps = new Set(excluded.filter((value) => low <= value && value <= high));
  return high - low + 1 > gaps.size ? { low, high, excluded } : undefined;
}

export class Assumptions {
  private readonly bounds = new Map<number, Bounds>();

  /** The outcomes that a test such as "<0" can still have for an input. */
  outcomes(origin: number, test: string): boolean[] {
    return [false, true].filter((holds) => narrowed(this.bounds.get(origin) ?? ANYTHING, test, holds));
  }

  assume(origin: number, test: string, holds: boolean): void {
    this.bounds.set(origin, narrowed(this.bounds.get(origin) ?? ANYTHING, test, holds)!);
  }
}
