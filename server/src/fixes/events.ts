/** What the analysis knows of a function, looked up by its text. */
import { type Event, type Section, sectionsOf, type Summaries } from "../analysis";
import type { Cfg, Span, SymbolId } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { libraryName } from "../model/model";
import type { FunctionSource } from "./text/function-source";
import { contains, type Extent } from "./text/source-file";

export function eventsOf(summaries: Summaries, source: FunctionSource): Event[] {
  return summaries.bodies.get(source.cfg.symbol)!.events;
}

export function eventsIn(summaries: Summaries, source: FunctionSource, extent: Extent): Event[] {
  return eventsOf(summaries, source).filter((event) => contains(extent, source.extentOf(event)));
}

export function sectionsIn(summaries: Summaries, symbol: SymbolId): Section[] {
  return sectionsOf(summaries, summaries.flows.of(symbol));
}

/** The calls that name their function. */
export function directCalls({ blocks }: Cfg): (Span & { name: string })[] {
  return blocks.flatMap(({ instructions }) =>
    instructions.flatMap((each) => {
      if (each.kind !== "call" || each.callee.kind !== "function") return [];
      const name = nameOf(each.callee.symbol);
      return [{ first: each.first, last: each.last, name: libraryName(name) ?? name }];
    }),
  );
}

/** The functions that a call may run, however deep. */
export function reachedBy(summaries: Summaries, event: Event): Set<SymbolId> {
  const reached = new Set(event.kind === "call" ? summaries.pointers.callees(event).map(({ symbol }) => symbol) : []);
  for (const symbol of reached) for (const callee of summaries.graph.calleesOf(symbol)) reached.add(callee);
  return reached;
}
