/** A function returns with a lock that it does not hold at its other ends, or a thread ends with one, and nobody unlocks it. */
import {
  baseOf,
  blocksAfter,
  blocksAt,
  type Body,
  deriveFrom,
  differInMemory,
  type Flow,
  type Hold,
  isOfFamily,
  type Leaf,
  type Lock,
  lockOf,
  type Memo,
  pointAt,
  pointOfSite,
  type ProgramView,
  releasesOf,
  type Section,
  sectionsOf,
  spell,
  type State,
  type Summaries,
  type Term,
} from "../analysis";
import { groupBy } from "../../../shared/src/collections";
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

interface Leak {
  defect: Defect;
  /** It is none if some function is there to let go of this lock for its callers. */
  unless?: Lock;
}

const MAX_CALLER_DEPTH = 4;
const leaksByFlow = new WeakMap<Flow, Memo<Leak[]>>();

export function lockLeaks({ summaries, walk }: ProgramView): Defect[] {
  const routines = new Set(walk.threads.filter(({ kind }) => kind === "thread").map(({ routine }) => routine));
  return summaries.flows.withLocks().flatMap((flow) => {
    const isRoutine = routines.has(flow.body.symbol);
    const inputs = [isRoutine, summaries.wrappers.has(flow.body.symbol)];
    const leaks = deriveFrom(leaksByFlow, flow, inputs, () => leaksIn(summaries, flow, isRoutine));
    return leaks.filter(({ unless }) => !unless || !hasReleaser(summaries, unless)).map(({ defect }) => defect);
  });
}

function leaksIn(summaries: Summaries, flow: Flow, isRoutine: boolean): Leak[] {
  const { body } = flow;
  return keptBy(flow).flatMap((kept): Leak[] => {
    const { hold } = kept;
    if (isDestroyed(flow, hold) || isGivenBack(flow, hold)) return [];
    const leak = (story: (subject: string) => string): Leak => ({ defect: report(summaries, body, kept, story) });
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
    const unless = sectionsOf(summaries, flow).some(isTwin) ? undefined : lockOf(summaries, hold.names[0]);
    return [{ ...leak((subject) => `can return with ${subject} still held, and nothing unlocks it`), unless }];
  });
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

/** A branch of a function that is no wrapper takes the lock, and neither it nor a caller lets go of it. */
function isForgotten(summaries: Summaries, { body, atEnd }: Flow, { hold }: Kept): boolean {
  const { symbol } = body;
  const isOwn = hold.path.slice(1).every(({ owner }) => summaries.wrappers.has(owner));
  if (!isOwn || !blocksAt(summaries, hold.path.at(-1)) || summaries.wrappers.has(symbol)) return false;
  if (hold.names[0].kind === "parameter" || summaries.entries.main.includes(symbol)) return false;
  const ends = body.blocks.flatMap(({ exit }, block) => (exit.kind === "return" ? (atEnd[block] ?? []) : []));
  const isWithout = ({ held }: State): boolean => !held.some(({ names }) => names[0] === hold.names[0]);
  return ends.some(isWithout) && !isReleasedByCaller(summaries, symbol, hold.path.at(-1)!, 0);
}

function hasReleaser(summaries: Summaries, lock: Lock): boolean {
  const isIt = (term: Term): boolean => isOfFamily(lockOf(summaries, term), lock);
  const releases = ({ atEnd }: Flow): boolean =>
    atEnd.some((states) => states?.some(({ released }) => released.some(isIt)));
  return summaries.flows.withLocks().some(releases);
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
  // With no caller to ask: the last exit is taken for the normal one.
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
  // A loop that tries locks until it has one notes which in variables, whose values are not followed.
  const isSearch = !blocksAt(summaries, hold.path.at(-1)) && body.blocks[body.sites.get(hold.path[0])!.block].loop;
  // Nor is it followed which lock a variable names where paths meet.
  const isSure =
    hold.names[0].kind !== "merge" &&
    exits.some(
      ({ sure, always, dependsOnMemory, at }) =>
        sure && (always || !dependsOnMemory) && !(isSearch && at.first === lastReturnOf(body)),
    );
  const message = `${body.cfg.name} ${story(subject)}`;
  return { code: "lock-leak", confidence: isSure ? "likely" : "possible", subject, message, sites };
}
