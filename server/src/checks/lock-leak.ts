/** A function returns with a lock that it does not hold at its other ends, or a thread ends with one, and nobody unlocks it. */
import {
  baseOf,
  blocksAfter,
  blocksAt,
  type Body,
  decidingEdges,
  deriveFrom,
  differInMemory,
  dominates,
  type Event,
  type Flow,
  type Hold,
  ignoresOrDies,
  isFatalCall,
  isOfFamily,
  type Leaf,
  type Lock,
  lockOf,
  type Memo,
  pointAt,
  pointOfSite,
  type ProgramView,
  releasesOf,
  repeatsConditionOf,
  type Section,
  sectionsOf,
  spell,
  standsAloneUnderTest,
  type State,
  successorsGiven,
  type Summaries,
  type Term,
  valueOf,
} from "../analysis";
import { groupBy } from "../../../shared/src/collections";
import type { SymbolId } from "../frontend/cfg";
import { soundsConcurrent, soundsLikeLifecycle } from "../model/names";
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

export interface Leak {
  defect: Defect;
  lock: Lock;
  owner: SymbolId;
  /** Nothing in the function unlocks it. That is no leak if some other function is there to do so. */
  isUnpaired?: boolean;
  /** The lock is still held at the function's normal end. */
  isKeptAtEnd: boolean;
}

const MAX_CALLER_DEPTH = 4;
const leaksByFlow = new WeakMap<Flow, Memo<Leak[]>>();

export function lockLeaks({ summaries, walk }: ProgramView, flows: Flow[]): Leak[] {
  const routines = new Set(walk.threads.filter(({ kind }) => kind === "thread").map(({ routine }) => routine));
  const leaks = flows.flatMap((flow) => {
    const isRoutine = routines.has(flow.body.symbol);
    const inputs = [isRoutine, summaries.wrappers.has(flow.body.symbol)];
    return deriveFrom(leaksByFlow, flow, inputs, () => leaksIn(summaries, flow, isRoutine));
  });
  return leaks.flatMap((leak) => {
    const releasers =
      leak.isUnpaired || leak.isKeptAtEnd ? flows.filter((flow) => releases(summaries, flow, leak.lock)) : [];
    if (leak.isUnpaired && releasers.length > 0) return [];
    const isHandedOn = releasers.some(
      ({ body }) => !summaries.wrappers.has(body.symbol) && !takes(summaries, body, leak.lock),
    );
    return [isHandedOn ? { ...leak, defect: { ...leak.defect, confidence: "possible" } } : leak];
  });
}

/** Some function other than a plain wrapper can return with the lock, so that a variable must say whether it is held. */
export function isSometimesKept(summaries: Summaries, flows: Flow[], lock: Lock): boolean {
  const keeps = ({ held }: Pick<State, "held">): boolean =>
    held.some(({ names }) => isOfFamily(lockOf(summaries, names[0]), lock));
  return flows.some(
    ({ body, effect: { outcomes } }) =>
      outcomes.some(keeps) && !(outcomes.every(keeps) && summaries.wrappers.has(body.symbol)),
  );
}

function leaksIn(summaries: Summaries, flow: Flow, isRoutine: boolean): Leak[] {
  const { body } = flow;
  return keptBy(flow).flatMap((seen): Leak[] => {
    const { hold } = seen;
    const kept = withoutUnlockedExits(summaries, flow, seen);
    if (kept.exits.length === 0 || isDestroyed(flow, hold) || isGivenBack(flow, hold)) return [];
    const leak = (story: (subject: string) => string): Leak => ({
      defect: report(summaries, body, kept, story),
      lock: lockOf(summaries, hold.names[0]),
      owner: body.symbol,
      isKeptAtEnd: kept.exits.some(
        ({ at, always }) => at.first === lastReturnOf(body) && (always || isSometimesTaken(flow, hold)),
      ),
    });
    if (releasesOf(summaries, flow, hold).length > 0) {
      if (isMeant(summaries, flow, kept)) return [];
      return [leak((subject) => `can return with ${subject} still held, though it unlocks it on other paths`)];
    }
    if (isRoutine) {
      const endsThread = hold.path.length > 0 && !isReportedDeeper(summaries, hold);
      return endsThread ? [leak((subject) => `ends its thread with ${subject} still held`)] : [];
    }
    if (!isForgotten(summaries, flow, kept)) return [];
    const isTwin = (other: Section): boolean => other.hold.names[0] === hold.names[0] && other.releases.length > 0;
    const isUnpaired = !sectionsOf(summaries, flow).some(isTwin);
    return [{ ...leak((subject) => `can return with ${subject} still held, and nothing unlocks it`), isUnpaired }];
  });
}

/**
 * Keeps the exits that some path gets to without so much as trying to unlock. On the others, a callee or a repeated test
 * decides by values that are not followed.
 */
function withoutUnlockedExits(summaries: Summaries, flow: Flow, { hold, exits }: Kept): Kept {
  const { body } = flow;
  const taking = body.sites.get(hold.path[0]);
  const unlocks = releasesOf(summaries, flow, hold);
  if (!taking || unlocks.length === 0) return { hold, exits };
  const repeats = unlocks.filter((unlock) => repeatsConditionOf(body, taking, unlock));
  const isUnlockedIn = (block: number, after = -1): boolean =>
    unlocks.some(
      (unlock) => unlock.block === block && unlock.index > after && !leavesSomeToCaller(summaries, body, unlock),
    );
  const isFatal = (block: number): boolean => body.blocks[block].events.some((event) => isFatalCall(summaries, event));
  const reached = new Set(isUnlockedIn(taking.block, taking.index) ? [] : [taking.block]);
  for (const block of reached) {
    const isRetested = repeats.some((unlock) => isFirstTestOf(body, block, taking, unlock));
    for (const next of isRetested ? [] : successorsUnlessSignalFails(body, block))
      if (!isUnlockedIn(next) && !isFatal(next)) reached.add(next);
  }
  return { hold, exits: exits.filter(({ block }) => reached.has(block)) };
}

/** Like taking a lock, a signal is assumed to succeed. */
function successorsUnlessSignalFails(body: Body, block: number): number[] {
  const { exit, successors } = body.blocks[block];
  const signals = [...body.sites.values()].filter(
    (event) => event.kind === "operation" && event.operation.kind === "signal",
  );
  const successes = new Map(signals.map(({ site }) => [site, 0]));
  return successorsGiven(exit, successors, (term) => valueOf(term, successes));
}

/** The block begins the tests that lead to the unlock, and is not on the way to the taking. */
function isFirstTestOf(body: Body, block: number, taking: Event, unlock: Event): boolean {
  return decidingEdges(body, unlock.block).some(({ from }) => from === block && !dominates(body, from, taking.block));
}

/** The callee unlocks with some of its results only, so that the rest is up to its caller. */
function leavesSomeToCaller(summaries: Summaries, { cfg }: Body, unlock: Event): boolean {
  if (unlock.kind !== "call" || unlock.callee.kind !== "function") return false;
  const { effect, body } = summaries.flows.of(unlock.callee.owner);
  if (summaries.wrappers.has(body.symbol) || ignoresOrDies(cfg, unlock)) return false;
  return effect.outcomes.some(({ released, result }) => released.length === 0 && result !== undefined);
}

function isSometimesTaken({ body }: Flow, { path }: Hold): boolean {
  const taking = body.sites.get(path[0]);
  const last = body.blocks.findIndex(({ exit }) => exit.kind === "return" && exit.first === lastReturnOf(body));
  return taking !== undefined && !dominates(body, taking.block, last);
}

/** The last user of an object takes its lock with it. */
function isDestroyed({ body, before }: Flow, { names, path }: Hold): boolean {
  return body.events.some(
    (event) =>
      event.kind === "access" &&
      (event.life === "destroy" || event.life === "free") &&
      names.some((name) => name === event.address || baseOf(name) === event.address) &&
      before[event.index]?.some(({ held }) => held.some((hold) => hold.path[0] === path[0])),
  );
}

/** The function has let go of its caller's lock, and takes it back here. */
function isGivenBack({ body, before }: Flow, { names: [name], path }: Hold): boolean {
  const states = before[body.sites.get(path[0])?.index ?? -1] ?? [];
  return states.some(({ released }) => released.includes(name));
}

/** A function that is not there to take the lock takes it, and neither it nor a caller lets go of it. */
function isForgotten(summaries: Summaries, flow: Flow, { hold }: Kept): boolean {
  const { body, atEnd } = flow;
  const { symbol } = body;
  const isOwn = hold.path.slice(1).every(({ owner }) => summaries.wrappers.has(owner));
  if (!isOwn || !blocksAt(summaries, hold.path.at(-1))) return false;
  if (hold.names[0].kind === "parameter" || summaries.entries.main.includes(symbol)) return false;
  const ends = body.blocks.flatMap(({ exit }, block) => (exit.kind === "return" ? (atEnd[block] ?? []) : []));
  const isWithout = ({ held }: State): boolean => !held.some(({ names }) => names[0] === hold.names[0]);
  const isUnmeant = (ends.some(isWithout) && !summaries.wrappers.has(symbol)) || worksUnder(summaries, flow, hold);
  return isUnmeant && !isReleasedByCaller(summaries, symbol, hold.path.at(-1)!, 0);
}

/** It takes the lock in order to use data itself. What ends a program or an object may keep the lock for good. */
function worksUnder(summaries: Summaries, { body, before }: Flow, { path }: Pick<Hold, "path">): boolean {
  const { name } = body.cfg;
  const isUnderLock = (event: Event): boolean =>
    before[event.index]?.some(({ held }) => held.some((hold) => hold.path[0] === path[0])) ?? false;
  const usesData = (event: Event): boolean =>
    event.kind === "access" && baseOf(event.address).kind !== "local" && isUnderLock(event);
  const isInner = (site: Leaf): boolean =>
    worksUnder(summaries, summaries.flows.of(site.owner), { path: path.slice(1) });
  return (
    !soundsLikeLifecycle(name) &&
    !soundsConcurrent(name) &&
    body.events.some(usesData) &&
    !path.slice(1, 2).some(isInner)
  );
}

/** It can return having let go of such a lock for its callers. */
function releases(summaries: Summaries, { atEnd }: Flow, lock: Lock): boolean {
  const isIt = (term: Term): boolean => isOfFamily(lockOf(summaries, term), lock);
  return atEnd.some((states) => states?.some(({ released }) => released.some(isIt)));
}

function takes(summaries: Summaries, { symbol }: Body, lock: Lock): boolean {
  const sections = sectionsOf(summaries, summaries.flows.of(symbol));
  return sections.some(({ hold }) => isOfFamily(lockOf(summaries, hold.names[0]), lock));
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
        .filter((hold) => hold.style === "lock" && !hold.unnamed && !hold.unsureReturns)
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
function isReportedDeeper(summaries: Summaries, { path }: Hold): boolean {
  return path
    .slice(1)
    .some(
      (site, index) =>
        releasesOf(summaries, summaries.flows.of(site.owner), { path: path.slice(index + 1) }).length > 0,
    );
}

/** Whether the function means to return holding the lock. */
function isMeant(summaries: Summaries, flow: Flow, kept: Kept): boolean {
  const { symbol } = flow.body;
  if (summaries.graph.callersOf(symbol).length > 0)
    return isReleasedByCaller(summaries, symbol, kept.hold.path.at(-1)!, 0);
  // With no caller to ask, its name may tell. Otherwise the last exit is taken for the normal one.
  if (soundsConcurrent(flow.body.cfg.name)) return true;
  const last = lastReturnOf(flow.body);
  const afterRelease = releasesOf(summaries, flow, kept.hold).some(({ block }) =>
    kept.exits.some((exit) => blocksAfter(flow.body, block).has(exit.block)),
  );
  return kept.exits.some(({ at }) => at.first === last) && !afterRelease;
}

function lastReturnOf({ blocks }: Body): number {
  return Math.max(...blocks.map(({ exit }) => (exit.kind === "return" ? exit.first : -1)));
}

function isReleasedByCaller(summaries: Summaries, symbol: SymbolId, acquisition: Leaf, depth: number): boolean {
  return summaries.graph.callersOf(symbol).some((caller) => {
    const flow = summaries.flows.of(caller);
    const states = [...flow.before, ...flow.atEnd].flatMap((each) => each ?? []);
    const holds = states.flatMap(({ held }) =>
      held.filter(({ path }) => path.at(-1) === acquisition && path[1]?.owner === symbol),
    );
    if (holds.length === 0) return false;
    const starts = [...groupBy(holds, ({ path }) => path[0]).values()];
    if (starts.some(([hold]) => releasesOf(summaries, flow, hold).length > 0)) return true;
    return depth < MAX_CALLER_DEPTH && isReleasedByCaller(summaries, caller, acquisition, depth + 1);
  });
}

function report(summaries: Summaries, body: Body, { hold, exits }: Kept, story: (subject: string) => string): Defect {
  const subject = spell(summaries, hold.names[0]);
  const wrappers = hold.path.flatMap((site) => pointOfSite(summaries, site) ?? []);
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
  // Code that tries a lock, or takes or unlocks it only in some state, notes that in variables, whose values are not followed.
  const isOptional =
    !blocksAt(summaries, hold.path.at(-1)) ||
    [body.sites.get(hold.path[0])!, ...releasesOf(summaries, summaries.flows.of(body.symbol), hold)].some((step) =>
      standsAloneUnderTest(body, step),
    );
  // Nor is it followed which lock a variable names where paths meet.
  const isSure =
    hold.names[0].kind !== "merge" &&
    exits.some(
      ({ sure, always, dependsOnMemory, at }) =>
        sure && (always || !dependsOnMemory) && !(isOptional && at.first === lastReturnOf(body)),
    );
  const message = `${body.cfg.name} ${story(subject)}`;
  return { code: "lock-leak", confidence: isSure ? "likely" : "possible", subject, message, sites };
}
