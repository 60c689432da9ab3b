/** What a run has assumed about its unknown inputs, so that no two of its branches contradict each other. */

interface Bounds {
  low: number;
  high: number;
  excluded: number[];
}

const ANYTHING: Bounds = { low: -Infinity, high: Infinity, excluded: [] };

function narrowed({ low, high, excluded }: Bounds, test: string, holds: boolean): Bounds | undefined {
  const [, operator, text] = /^(<|>|!=)(.*)$/.exec(test)!;
  const constant = Number(text);
  if (operator === "!=" && holds) excluded = [...excluded, constant];
  if (operator === ">" ? holds : !holds) low = Math.max(low, holds ? constant + 1 : constant);
  if (operator === "<" ? holds : !holds) high = Math.min(high, holds ? constant - 1 : constant);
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
