/** The places in one function's text that take part in a race, directly or through a call. */
import type { World } from "../../analysis/world";
import type { Span } from "../../frontend/cfg";
import { reachedBy } from "../obstacles";
import type { FunctionSource } from "../text/function-source";
import type { Use } from "./dependence";
import type { Racer } from "./racers";

export function useAt(source: FunctionSource, span: Span, write: boolean): Use {
  return { ...source.extentOf(span), statement: source.statementAt(span), write };
}

export function useOf({ source, site, write, events }: Racer, racers: Racer[]): Use {
  const use = useAt(source, site.point, write);
  const isRead = (other: Racer): boolean =>
    other.source === source && !other.write && source.statementAt(other.site.point) === use.statement;
  return { ...use, blind: events.every((event) => event.write) && !racers.some(isRead) };
}

/** The function's own writes of the data, and its calls of functions that write it. */
export function updatesIn(world: World, source: FunctionSource, racers: Racer[]): Use[] {
  const writers = racers.filter(({ write }) => write);
  const own = writers.filter((racer) => racer.source === source).map((racer) => useOf(racer, racers));
  const calls = world.bodies.get(source.cfg.symbol)!.events.filter((event) => {
    const callees = event.kind === "call" ? world.pointers.callees(event).map(({ symbol }) => symbol) : [];
    // Far down a chain of calls, a write has seldom anything to do with the caller's test.
    const isNear = writers.some(({ site }) => callees.includes(site.point.owner));
    return isNear && !reachedBy(world, event).has(source.cfg.symbol);
  });
  return [...own, ...calls.map((call) => ({ ...useAt(source, call, true), blind: true }))];
}
