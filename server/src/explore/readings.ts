/** Notes which definitions a search looked at, so that its outcome can be kept while an edit leaves those alone. */
import type { SymbolId } from "../frontend/cfg";
import type { FunctionDefinition, Program } from "../frontend/program";

class NotingMap<V> extends Map<SymbolId, V> {
  readonly asked = new Set<SymbolId>();

  override get(symbol: SymbolId): V | undefined {
    this.asked.add(symbol);
    return super.get(symbol);
  }
}

export class Readings {
  /** To be searched in the place of the original. */
  readonly program: Program;
  private readonly functions;
  private readonly variables;

  constructor(private readonly original: Program) {
    this.functions = new NotingMap(original.functions);
    this.variables = new NotingMap(original.variables);
    this.program = { ...original, functions: this.functions, variables: this.variables };
  }

  /** Whether a search of this later version would read just what this one has read. */
  holdFor(program: Program): boolean {
    const { original, functions, variables } = this;
    if (program.functions.size !== original.functions.size || program.unread.size !== original.unread.size)
      return false;
    const isHarmless = ([symbol, { cfg }]: [SymbolId, FunctionDefinition]): boolean => {
      const before = original.functions.get(symbol)?.cfg;
      // Constructors and destructors run without being asked for by name.
      return before === cfg || (before !== undefined && !functions.asked.has(symbol) && !before.runs && !cfg.runs);
    };
    const isSameVariable = (symbol: SymbolId): boolean =>
      program.variables.get(symbol)?.variable === original.variables.get(symbol)?.variable;
    return (
      [...original.records].every(([name, layout]) => program.records.get(name) === layout) &&
      [...program.functions].every(isHarmless) &&
      [...variables.asked].every(isSameVariable)
    );
  }
}
