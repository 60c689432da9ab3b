/** Where a platform's program starts: its `main`, and the place for what happens before that. */
import type { Cfg, Span, SymbolId } from "../../frontend/cfg";
import { type FunctionDefinition, nameOf, type Program, type VariableDefinition } from "../../frontend/program";
import { VOID } from "../../frontend/typing/basic";
import { ENTRY_POINT } from "../../model/runtime/runtime";
import type { Platform } from "../../model/steps";
import type { Call } from "../adoption/lock-wrappers";
import { callOfFunction } from "./additions";
import { bare } from "./expressions";
import { matches } from "./handlers";
import { stable } from "./stable";

function functionOfCalls(symbol: SymbolId, { first, last }: Span, instructions: Call[]): Cfg {
  const blocks = [{ instructions, terminator: { kind: "return" as const, first, last } }];
  const signature = { locals: [], parameterCount: 0, variadic: false, resultType: VOID };
  return { symbol, name: nameOf(symbol), ...signature, blocks, first, last };
}

/** A function that only returns another one stands for that, which is how a macro may name it. */
function routineBehind({ symbol, blocks: [{ terminator }] }: Cfg): SymbolId {
  const returned = terminator.kind === "return" && terminator.value && bare(terminator.value);
  return returned && returned.kind === "function" ? returned.symbol : symbol;
}

export class StartUp {
  /** The functions that the source has not got. */
  readonly added = new Map<SymbolId, FunctionDefinition>();

  constructor(
    private readonly program: Program,
    platforms: Platform[],
  ) {
    const symbols = platforms.length > 0 ? [...program.functions.keys()] : [];
    const named = (pattern: string): SymbolId[] => symbols.filter((symbol) => matches(pattern, nameOf(symbol)));
    const firstOfEach = (patterns: string): SymbolId[] =>
      patterns.split(/\s+/).flatMap((each) => named(each).slice(0, 1));
    const entries = platforms.flatMap(({ main = [] }) => main.map(firstOfEach)).find(({ length }) => length > 0);
    if (entries && !program.functions.has(ENTRY_POINT) && !program.unread.has(ENTRY_POINT)) this.addMain(entries);
  }

  /** The function at whose start something happens. A library has no `main`, so it gets a constructor at the cause. */
  functionFor(cause: FunctionDefinition | VariableDefinition): Cfg {
    const main = this.program.functions.get(ENTRY_POINT) ?? this.added.get(ENTRY_POINT);
    if (main) return main.cfg;
    const source = "cfg" in cause ? cause.cfg : cause.variable;
    const empty = functionOfCalls(`${source.symbol}@set-up`, source, []);
    const cfg = stable(source, "set-up", { ...empty, runs: "constructor" });
    this.added.set(cfg.symbol, { cfg, placement: cause.placement, exported: true, system: false, implied: true });
    return cfg;
  }

  private addMain(symbols: SymbolId[]): void {
    const definitions = symbols.map((symbol) => this.program.functions.get(symbol)!);
    const [entry] = definitions;
    const calls = definitions.map(({ cfg }) => callOfFunction(routineBehind(cfg), [], entry.cfg));
    const main = functionOfCalls(ENTRY_POINT, entry.cfg, calls);
    this.added.set(ENTRY_POINT, { ...entry, exported: true, implied: true, cfg: stable(entry.cfg, ENTRY_POINT, main) });
  }
}
