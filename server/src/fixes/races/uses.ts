/** The places in one function's text that take part in a race, or that update its data. */
import { unique } from "../../../../shared/src/collections";
import { firstCommonCell, pointAt, type Summaries } from "../../analysis";
import type { Span } from "../../frontend/cfg";
import type { Point } from "../../frontend/program";
import { eventsOf } from "../events";
import type { FunctionSource } from "../text/function-source";
import type { Use } from "./dependence";
import type { Racer } from "./racers";

export function useAt(source: FunctionSource, span: Span, write: boolean): Use {
  const { file } = source;
  const extent = source.extentOf(span);
  const statement = source.statementAt(span);
  const [operator, ...value] = file.tokensIn({ start: extent.end, end: statement.end });
  const name = file.tokensIn(extent).at(-1)?.text;
  const blind = write && operator?.text === "=" && !value.some(({ text }) => text === name);
  return { ...extent, statement, write, blind };
}

export function useOf({ source, site, write }: Racer): Use {
  return useAt(source, site.point, write);
}

/** Every write of the race's data, also those that are guarded and race with nothing. */
export function writesOf(racers: Racer[]): Point[] {
  const refs = unique(racers.flatMap(({ accesses }) => accesses.map(({ ref }) => ref)));
  const all = unique(refs.map(({ location }) => location)).flatMap((location) => [...location.refs.values()].flat());
  const writes = all.filter(
    (other) =>
      other.event.write &&
      !other.event.life &&
      refs.some((ref) => ref.cells.length === 0 || firstCommonCell(ref, other) !== undefined),
  );
  return [
    ...racers.filter(({ write }) => write).map(({ site }) => site.point),
    ...writes.map(({ frame, event }) => pointAt(frame.body.symbol, event)),
  ];
}

/** The function's own writes, and its calls of functions that write. Deeper ones seldom rest on the caller's test. */
export function updatesIn(summaries: Summaries, source: FunctionSource, writes: Point[]): Use[] {
  const { symbol } = source.cfg;
  const writers = new Set(writes.map(({ owner }) => owner));
  const calls = eventsOf(summaries, source).filter(
    (event) => event.kind === "call" && summaries.pointers.callees(event).some((callee) => writers.has(callee.symbol)),
  );
  return [
    ...writes.filter(({ owner }) => owner === symbol).map((point) => useAt(source, point, true)),
    ...calls.map((call) => ({ ...useAt(source, call, true), blind: true })),
  ];
}
