/** Lowers one definition, again if that shows where a `;` is missing, and sums up all that the result rests on. */
import type { Cfg, SymbolId } from "./cfg";
import type { FileScope } from "./file-scope";
import { Context, type Doubt } from "./lower/context";
import { type Dependencies, dependenciesOf, fingerprintOf } from "./memo";
import type { Variable } from "./program";
import { pairByMargins } from "./syntax/braces";
import { type MarginAnswers, Margins } from "./syntax/margins";
import { type Flaw, Repairs } from "./syntax/repairs";
import { TOO_DEEP, TokenList, Unreadable, spanOf } from "./syntax/token-list";
import type { TopLevel } from "./syntax/top-level";
import type { RecordLayout } from "./types";

/** What lowering one definition gave, with no positions in it. */
export interface Lowered {
  dependencies: Dependencies;
  /** What it asked about the indentation. */
  margins: MarginAnswers;
  key: string;
  cfg?: Cfg;
  variables: Variable[];
  uses: SymbolId[];
  layouts: RecordLayout[];
  doubts: Doubt[];
  flaws: Flaw[];
  fault?: Unreadable;
}

/** One reading finds one missing `;` in each statement. */
const MAX_READINGS = 5;

export function lowerAfresh(
  declaration: TopLevel,
  scope: FileScope,
  identity: string,
  read: (context: Context) => Cfg | undefined,
): Lowered {
  const margins = new Margins(declaration.placement.positions);
  const { body } = declaration;
  const { tokens, faults } =
    declaration.fault && body !== undefined
      ? pairByMargins(declaration.texts(), body, margins)
      : { tokens: new TokenList(declaration.texts()), faults: [] };
  const breaks = new Set<number>();
  const asked: Context["asked"] = new Map();
  for (let readings = 1; ; readings++) {
    const known = breaks.size;
    const context = new Context(tokens, scope, scope.packAt(declaration), new Repairs(margins, breaks), asked);
    for (const { message, span } of faults) context.repairs.note(message, span);
    try {
      const cfg = read(context);
      if (breaks.size === known || readings === MAX_READINGS) return { ...resultOf(context, identity), cfg };
    } catch (error) {
      return {
        ...resultOf(context, identity),
        variables: [],
        layouts: [],
        doubts: [],
        flaws: [],
        fault: asFault(error),
      };
    }
  }
}

function resultOf(context: Context, identity: string): Lowered {
  const dependencies = dependenciesOf(context);
  const { margins, flaws } = context.repairs;
  const lineStarts = [...margins.answers].filter(([, margin]) => margin > 0);
  return {
    dependencies,
    margins: margins.answers,
    key: fingerprintOf(`${identity} ${lineStarts.join(" ")}`, dependencies),
    variables: context.statics,
    uses: [...context.uses],
    layouts: [...context.layouts.values()].map(({ layout }) => layout),
    doubts: context.doubts,
    flaws: [...flaws.values()].sort((a, b) => a.first - b.first),
  };
}

export function asFault(error: unknown): Unreadable {
  if (error instanceof Unreadable) return error;
  const overflowed = error instanceof RangeError && error.message.includes("call stack");
  return new Unreadable(overflowed ? TOO_DEEP : `Locksight failed: ${String(error)}`, spanOf(0));
}
