/** Notes which definitions a search looked at, so that its outcome can be kept while an edit leaves those alone. */
import type { SymbolId } from "../frontend/cfg";
import type { Program } from "../frontend/program";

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

  standIn(program: Program): boolean {
    const { original } = this;
    const hasSameLayouts = [...original.records].every(([name, layout]) => program.records.get(name) === layout);
    const hasSameSize =
      program.functions.size === original.functions.size && program.unread.size === original.unread.size;
    return (
      hasSameSize &&
      hasSameLayouts &&
      [...program.functions].every(([symbol, { cfg }]) => {
        const before = original.functions.get(symbol)?.cfg;
        return before === cfg || (before && !this.functions.asked.has(symbol) && !before.runs && !cfg.runs);
      }) &&
      [...this.variables.asked].every(
        (symbol) => program.variables.get(symbol)?.variable === original.variables.get(symbol)?.variable,
      )
    );
  }
}
