/** Code whose part in the program's threads is unknown, so that silence about it says little. */
import type { Analysis } from "../analysis/analysis";
import type { Body } from "../analysis/body/body";
import { compareText, unique, uniqueBy } from "../analysis/collections";
import { pointAt } from "../analysis/contexts/paths";
import { unseenCallbacks } from "../analysis/roles/callbacks";
import { baseOf } from "../analysis/terms";
import { nameOf } from "../frontend/program";
import { soundsConcurrent } from "../model/names";
import type { UnseenCode } from "./verdict";

export function unseenCodeIn({ world, walk }: Analysis): UnseenCode[] {
  const reached = unique(walk.frames.map(({ body }) => body));
  const unmodelled = reached.flatMap(({ symbol, opaqueCalls }) =>
    opaqueCalls
      .filter(({ name, known }) => !known && !world.program.unread.has(name) && soundsConcurrent(name))
      .map((call): UnseenCode => ({ kind: "unmodelled-call", name: call.name, point: pointAt(symbol, call) })),
  );
  const callbacks = unseenCallbacks(world)
    .filter(({ symbol }) => mayChangeSharedData(world.bodies.get(symbol)!))
    .map(({ symbol, owner, at }): UnseenCode => ({
      kind: "unseen-callback",
      name: nameOf(symbol),
      point: pointAt(owner, at),
    }));
  const unreached = world.flows
    .withLocks()
    .map(({ body }) => body)
    .filter(({ symbol }) => walk.framesOf(symbol).length === 0 && !world.wrappers.has(symbol))
    .filter(({ symbol }) => world.program.functions.get(symbol)?.system === false && !world.graph.isCalled(symbol))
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
