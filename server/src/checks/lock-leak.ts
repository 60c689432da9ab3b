/** A function returns with a lock that it lets go of on other paths, or a thread ends with one, and nobody unlocks it. */
import { blocksAfter, type Body } from "../analysis/body/body";
import { groupBy } from "../analysis/collections";
import { pointAt, pointOfSite } from "../analysis/contexts/paths";
import type { Flow } from "../analysis/flow/flow";
import { differInMemory, type Hold } from "../analysis/flow/state";
import { spell } from "../analysis/locks/identity";
import { releasesOf } from "../analysis/locks/sections";
import type { Scene } from "../analysis/races/refuter";
import type { Leaf } from "../analysis/terms";
import { deriveFrom, type Memo } from "../analysis/tracking";
import type { World } from "../analysis/world";
import type { SymbolId } from "../frontend/cfg";
import type { Defect, DefectSite } from "./defect";

/** A lock that one acquisition leaves held at some of a function's ends. */
interface Kept {
  hold: Hold;
  exits: {
    block: number;
    at: { first: number; last: number };
    sure: boolean;
    always: boolean;
    dependsOnMemory: boolean;
  }[];
}

const MAX_CALLER_DEPTH = 4;
const leaksByFlow = new WeakMap<Flow, Memo<Defect[]>>();

export function lockLeaks({ world, walk }: Scene): Defect[] {
  const routines = new Set(walk.threads.filter(({ kind }) => kind === "thread").map(({ routine }) => routine));
  return world.flows.withLocks().flatMap((flow) => {
    const isRoutine = routines.has(flow.body.symbol);
    return deriveFrom(leaksByFlow, flow, [isRoutine], () => leaksIn(world, flow, isRoutine));
  });
}

function leaksIn(world: World, flow: Flow, isRoutine: boolean): Defect[] {
  return keptBy(flow).flatMap((kept) => {
    const mixed = releasesOf(world, flow, kept.hold).length > 0;
    const endsThread = isRoutine && kept.hold.path.length > 0 && !isReportedDeeper(world, kept.hold);
    const leaks = mixed ? !isMeant(world, flow, kept) : endsThread;
    return leaks ? [report(world, flow.body, kept, mixed)] : [];
  });
}

function keptBy({ body, atEnd, before }: Flow): Kept[] {
  const returns = body.blocks.flatMap(({ exit }, block) =>
    exit.kind === "return" ? [{ block, at: exit, states: atEnd[block] }] : [],
  );
  const threadExits = body.events
    .filter((event) => event.kind === "operation" && event.operation.kind === "exit-thread")
    .map((event) => ({ block: event.block, at: event, states: before[event.index] }));
  // Cleanup handlers, which run as a thread exits, are there to unlock.
  const hasCleanup = body.events.some((event) => event.kind === "operation" && event.operation.kind === "set-jump");
  const held = [...returns, ...(hasCleanup ? [] : threadExits)].flatMap(({ block, at, states = [] }) =>
    states.flatMap((state) =>
      state.held
        .filter((hold) => hold.style === "lock" && !hold.blurred && !hold.rumoured)
        .map((hold) => ({
          block,
          at,
          hold,
          dependsOnMemory: differInMemory(states),
          always: states.every((each) => each.held.some(({ path }) => path[0] === hold.path[0])),
        })),
    ),
  );
  return [...groupBy(held, ({ hold }) => hold.path[0]).values()].map((group) => ({
    hold: group[0].hold,
    exits: [...groupBy(group, ({ at }) => at.first).values()].map((same) => ({
      ...same[0],
      sure: same.some(({ hold }) => hold.sure),
    })),
  }));
}

/** A function further in already lets go of the lock on some of its paths, and is the one to mend. */
function isReportedDeeper(world: World, { path }: Hold): boolean {
  return path
    .slice(1)
    .some((site, index) => releasesOf(world, world.flows.of(site.owner), { path: path.slice(index + 1) }).length > 0);
}

/** Whether the function means to return holding the lock. */
function isMeant(world: World, flow: Flow, kept: Kept): boolean {
  const { symbol } = flow.body;
  if (world.graph.callersOf(symbol).length > 0) return isReleasedByCaller(world, symbol, kept.hold.path.at(-1)!, 0);
  // With no caller to ask: the last exit is taken for the normal one.
  const last = Math.max(...flow.body.blocks.map(({ exit }) => (exit.kind === "return" ? exit.first : -1)));
  const afterRelease = releasesOf(world, flow, kept.hold).some(({ block }) =>
    kept.exits.some((exit) => blocksAfter(flow.body, block).has(exit.block)),
  );
  return kept.exits.some(({ at }) => at.first === last) && !afterRelease;
}

function isReleasedByCaller(world: World, symbol: SymbolId, acquisition: Leaf, depth: number): boolean {
  return world.graph.callersOf(symbol).some((caller) => {
    const flow = world.flows.of(caller);
    const states = [...flow.before, ...flow.atEnd].flatMap((each) => each ?? []);
    const holds = states.flatMap(({ held }) =>
      held.filter(({ path }) => path.at(-1) === acquisition && path[1]?.owner === symbol),
    );
    if (holds.length === 0) return false;
    const starts = [...groupBy(holds, ({ path }) => path[0]).values()];
    if (starts.some(([hold]) => releasesOf(world, flow, hold).length > 0)) return true;
    return depth < MAX_CALLER_DEPTH && isReleasedByCaller(world, caller, acquisition, depth + 1);
  });
}

function report(world: World, body: Body, { hold, exits }: Kept, mixed: boolean): Defect {
  const subject = spell(world, hold.names[0]);
  const wrappers = hold.path.flatMap((site) => pointOfSite(world, site) ?? []);
  const point = wrappers.pop()!;
  const sites: DefectSite[] = [
    { point, role: "inner", message: `takes ${subject}`, calls: wrappers, shownAt: wrappers.at(0), blamed: true },
    ...exits.map(({ at }): DefectSite => ({
      point: pointAt(body.symbol, at),
      role: "exit",
      message: `leaves with ${subject} held`,
      calls: [],
    })),
  ];
  const message = mixed
    ? `${body.cfg.name} can return with ${subject} still held, though it unlocks it on other paths`
    : `${body.cfg.name} ends its thread with ${subject} still held`;
  return {
    code: "lock-leak",
    confidence: exits.some(({ sure, always, dependsOnMemory }) => sure && (always || !dependsOnMemory))
      ? "likely"
      : "possible",
    subject,
    message,
    sites,
  };
}
