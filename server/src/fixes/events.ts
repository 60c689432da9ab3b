/** What the analysis knows of a function, looked up by its text. */
import type { Event } from "../analysis/body/body";
import { type Section, sectionsOf } from "../analysis/locks/sections";
import type { World } from "../analysis/world";
import type { Cfg, Span, SymbolId } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { libraryName } from "../model/model";
import type { FunctionSource } from "./text/function-source";
import { contains, type Extent } from "./text/source-file";

export function eventsOf(world: World, source: FunctionSource): Event[] {
  return world.bodies.get(source.cfg.symbol)!.events;
}

export function eventsIn(world: World, source: FunctionSource, extent: Extent): Event[] {
  return eventsOf(world, source).filter((event) => contains(extent, source.extentOf(event)));
}

export function sectionsIn(world: World, symbol: SymbolId): Section[] {
  return sectionsOf(world, world.flows.of(symbol));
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
export function reachedBy(world: World, event: Event): Set<SymbolId> {
  const reached = new Set(event.kind === "call" ? world.pointers.callees(event).map(({ symbol }) => symbol) : []);
  for (const symbol of reached) for (const callee of world.graph.calleesOf(symbol)) reached.add(callee);
  return reached;
}
