/** Code whose part in the program's threads is unknown, so that silence about it says little. */
import { type Analysis, baseOf, type Body, pointAt, unseenCallbacks } from "../analysis";
import { compareText, unique, uniqueBy } from "../../../shared/src/collections";
import type { SymbolId } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { soundsConcurrent } from "../model/names";
import type { UnseenCode } from "./verdict";

export function unseenCodeIn({ summaries, walk }: Analysis): UnseenCode[] {
  const reached = unique(walk.frames.map(({ body }) => body));
  const unmodelled = reached.flatMap(({ symbol, opaqueCalls }) =>
    opaqueCalls
      .filter(({ name, known }) => !known && !summaries.unread.has(name) && soundsConcurrent(name))
      .map((call): UnseenCode => ({ kind: "unmodelled-call", name: call.name, point: pointAt(symbol, call) })),
  );
  const callbacks = unseenCallbacks(summaries)
    .filter(({ symbol }) => mayChangeSharedData(summaries.bodies.get(symbol)!))
    .map(({ symbol, owner, at }): UnseenCode => ({
      kind: "unseen-callback",
      name: nameOf(symbol),
      point: pointAt(owner, at),
    }));
  const hasUncalledCaller = (symbol: SymbolId): boolean => {
    const callers = new Set([symbol]);
    for (const each of callers) {
      if (walk.framesOf(each).length > 0) continue;
      if (!summaries.graph.isCalled(each)) return true;
      for (const caller of summaries.graph.callersOf(each)) callers.add(caller);
    }
    return false;
  };
  const unreached = summaries.flows
    .withLocks()
    .map(({ body }) => body)
    .filter(({ symbol }) => walk.framesOf(symbol).length === 0 && !summaries.wrappers.has(symbol))
    .filter(({ symbol }) => summaries.program.functions.get(symbol)?.system === false && hasUncalledCaller(symbol))
    .map(({ symbol, cfg }): UnseenCode => ({ kind: "unreached-locks", name: cfg.name, point: pointAt(symbol, cfg) }));
  const inSourceOrder = (a: UnseenCode, b: UnseenCode): number =>
    compareText(a.point.owner, b.point.owner) || a.point.first - b.point.first;
  return uniqueBy(
    [...unmodelled, ...callbacks, ...unreached].sort(inSourceOrder),
    ({ kind, name }) => `${kind} ${name}`,
  );
}

function mayChangeSharedData({ events }: Body): boolean {
  return events.some((event) => event.kind !== "access" || (event.write && baseOf(event.address).kind !== "local"));
}
