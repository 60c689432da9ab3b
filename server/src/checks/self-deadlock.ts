/** A thread blocks on a lock that it already holds. */
import {
  blocksAfter,
  calledAmong,
  callsTo,
  conditionOf,
  decidingEdges,
  derivedPer,
  dominates,
  type Event,
  hasSeveralTargets,
  type Hold,
  holdOfSameLock,
  ignoresOrDies,
  isDoubtful,
  isKeptBySearch,
  lastReferencesIn,
  type LockUse,
  type Mark,
  mayBeSame,
  type MemoryRef,
  mentions,
  nameOfRole,
  nameOfThread,
  objectOf,
  oncePerBody,
  operationsAt,
  operationsIn,
  pointAt,
  type ProgramView,
  runsBeside,
  spell,
  stepOf,
  type Summaries,
  sureContextsOf,
  type Taking,
  takingsOf,
  type Term,
  testsAbove,
  UNKNOWN,
  writesBeside,
} from "../analysis";
import { groupBy, unique, uniqueBy } from "../../../shared/src/collections";
import { listOf } from "../../../shared/src/words";
import { masksSignals } from "../model/process";
import type { Defect } from "./defect";
import { keyOfSite, siteOfEvent, siteOfTaking, siteOfUse } from "./lock-sites";

const MAX_HANDLER_SITES = 8;
/** In calls. Tests of data that are not followed cut nearly every longer cycle. */
const MAX_SURE_RECURSION = 4;

const blockingAmong = derivedPer(({ summaries }, uses: LockUse[]) =>
  uses.filter((use) => use.action === "acquire" && use.blocks && !forgives(summaries, use)),
);

const relocksAmong = derivedPer((view, uses: LockUse[]) =>
  blockingAmong(view, uses).flatMap((use) => relock(view, use)),
);

const masksAnySignal = oncePerBody(({ rows }) => [...rows.keys()].some(masksSignals));

export function selfDeadlocks(view: ProgramView, usesByFunction: LockUse[][]): Defect[] {
  return [...usesByFunction.flatMap((uses) => relocksAmong(view, uses)), ...locksInHandlers(view, usesByFunction)];
}

function locksInHandlers(view: ProgramView, usesByFunction: LockUse[][]): Defect[] {
  const { summaries } = view;
  const all = usesByFunction.flatMap((uses) => blockingAmong(view, uses));
  if (!all.some(isInHandler)) return [];
  const blocking = calledAmong(all);
  const byLock = groupBy(blocking, ({ lock }) => lock.single);
  const byHandler = groupBy(blocking.filter(isInHandler), ({ context }) => context.thread.routine);
  const defects = [...byHandler.values()].flatMap((own) =>
    asOne(own.flatMap((use) => (use.lock.single ? interrupted(summaries, use, byLock.get(use.lock.single)!) : []))),
  );
  const isMasked = defects.length > 0 && [...summaries.bodies.values()].some(masksAnySignal);
  return isMasked ? defects.map((defect) => ({ ...defect, confidence: "possible" })) : defects;
}

function isInHandler({ context }: LockUse): boolean {
  return context.thread.kind === "signal";
}

function forgives(summaries: Summaries, use: LockUse): boolean {
  const { operation } = use.event;
  const kind = summaries.kinds.kindOf(use.term);
  if (kind === "recursive" || (operation.kind === "acquire" && operation.recursive)) return true;
  return kind === "error-checking" && handlesRefusal(summaries, use);
}

/** The error comes back through every wrapper to a caller that looks at it and goes on. */
function handlesRefusal(summaries: Summaries, { event }: LockUse): boolean {
  return [event.site, ...(event.wrapped ?? [])].every((site, depth) => {
    const { cfg, sites } = summaries.bodies.get(site.owner)!;
    const call = sites.get(site);
    return call !== undefined && !ignoresOrDies(cfg, call) && (depth === 0 || cfg.resultType.kind !== "void");
  });
}

/** A handler that takes several locks has one fault: it does its work in the handler. */
function asOne(defects: Defect[]): Defect[] {
  const [first, ...others] = uniqueBy(defects, ({ sites }) => keyOfSite(sites[0])).slice(0, MAX_HANDLER_SITES);
  if (!first) return [];
  const locks = unique([first, ...others].map(({ subject }) => subject));
  const message = locks.length > 1 ? `${first.message}; it also takes ${listOf(locks.slice(1))}` : first.message;
  const sites = [...first.sites, ...others.map((other) => other.sites[0])];
  return [{ ...first, subject: locks.join(", "), message, sites }];
}

function relock(view: ProgramView, use: LockUse): Defect[] {
  const { summaries } = view;
  const hold = holdOfSameLock(summaries, use);
  if (!hold) return [];
  const readsTwice = hold.mode === "shared" && use.mode === "shared";
  const writer = readsTwice ? writerAhead(view, use) : undefined;
  if (readsTwice && !writer) return [];
  // Most systems refuse to let a writer read, as an error-checking mutex would.
  if (use.mode === "shared" && !readsTwice && handlesRefusal(summaries, use)) return [];
  const subject = spell(summaries, use.term);
  const message = `${subject} ${storyOf(summaries, use, hold)}`;
  const rivals = writer ? [siteOfEvent(summaries, writer, `${nameOfRole(writer.context)} waits to write`)] : [];
  const inner = siteOfUse(summaries, use, "inner", `takes ${subject} again`);
  // Each caller that comes with the lock held is a fault of its own.
  return takingsOf(summaries, use.context, hold).map((taking) => {
    const inside = inner.calls.slice(callsTo(summaries, use.context).length);
    const calls = [...callsTo(summaries, taking.context), ...taking.calls, ...inside];
    const sites = [{ ...inner, calls }, siteOfTaking(summaries, taking, `takes ${subject} first`), ...rivals];
    const isUnlikely =
      isDoubtful(summaries, taking, use, hold) ||
      isKeptBySearch(taking, use) ||
      isGuardedReentry(use, taking) ||
      isLastReference(view, use, taking) ||
      (hold.mode === use.mode && isOptional(use)) ||
      awaitsUnlock(use, taking);
    const confidence = hold.sure && !hold.unsureReturns && !isUnlikely ? "likely" : "possible";
    return { code: "self-deadlock", confidence, subject, message, sites, group: `relock ${keyOfSite(inner)}` };
  });
}

function storyOf(summaries: Summaries, use: LockUse, hold: Hold): string {
  if (hold.mode === "shared" && use.mode === "shared") {
    return "is taken for reading twice and lets writers go first, so a writer that comes in between stops both threads";
  }
  if (hold.mode === "shared") {
    return "is taken for writing while this thread holds it for reading, so the thread waits for itself";
  }
  const isRefused = summaries.kinds.kindOf(use.term) === "error-checking";
  const outcome = isRefused ? "the call fails, and nothing recovers from that" : "the thread waits for itself";
  return `is taken while this thread already holds it, so ${outcome}`;
}

/** Another thread's request to write, which a second read has to queue behind. */
function writerAhead({ summaries, walk }: ProgramView, use: LockUse): Pick<LockUse, "context" | "event"> | undefined {
  if (summaries.kinds.kindOf(use.term) !== "writers-first") return undefined;
  const writes = ({ event: { operation } }: Mark): boolean =>
    operation.kind === "acquire" && operation.mode === "exclusive" && operation.patience === "forever";
  return operationsIn(walk, "acquire")
    .filter((mark) => writes(mark) && mayBeSame(summaries, objectOf(mark), use.term))
    .flatMap(({ frame, event }) => sureContextsOf(frame).map((context) => ({ context, event })))
    .find((writer) => runsBeside(writer, use));
}

/** As in `if (!state->locked) lock(m);`, where a flag in memory says whether the lock is held. */
function isOptional({ context: { frame }, event }: LockUse): boolean {
  const { body } = frame;
  const [edge] = decidingEdges(body, event.block);
  const isFlag = (part: Term): boolean => part.kind === "load" && !part.pointer;
  if (!edge || !mentions(conditionOf(frame, edge.from) ?? UNKNOWN, isFlag)) return false;
  const touchesLock = (each: Event): boolean => operationsAt(frame, each).some(({ object }) => object === event.object);
  // The branch that takes the lock meets the other one before anything else is done with it.
  const other = body.blocks[edge.from].successors.find((next) => next !== edge.to);
  const isInBranch = (each: Event): boolean => each.index > event.index && dominates(body, edge.to, each.block);
  return (
    other !== undefined &&
    other > event.block &&
    blocksAfter(body, event.block, edge.from).has(other) &&
    !body.events.some((each) => isInBranch(each) && touchesLock(each))
  );
}

/** The function gives a mutex of its own away, and takes it twice in order to wait until another thread unlocks it. */
function awaitsUnlock({ context: { frame }, event, lock }: LockUse, { edges }: Taking): boolean {
  const givesAway = (each: Event): boolean => each.kind === "access" && each.value === event.object;
  return Boolean(lock.own) && edges.length === 0 && frame.body.events.some(givesAway);
}

/** A function that comes back to itself by a long or uncertain way, or tests a flag before it takes its lock. */
function isGuardedReentry({ context: { frame }, event, term }: LockUse, { context, edges }: Taking): boolean {
  if (edges.length === 0 || context.frame.body !== frame.body) return false;
  // What the function has found for itself has the same name in both calls, and is another object.
  const isOwnFind = (part: Term): boolean =>
    (part.kind === "result" || part.kind === "merge") && part.owner === frame.body.symbol;
  return (
    mentions(term, isOwnFind) ||
    edges.length > MAX_SURE_RECURSION ||
    edges.some(hasSeveralTargets) ||
    testsAbove(frame, event.block).some(({ address }) => address.ground)
  );
}

/** The way to the relock is taken only when a count of references reaches zero, and the holder has one of its own. */
function isLastReference(view: ProgramView, use: LockUse, { calls }: Taking): boolean {
  const steps = [...calls, pointAt(use.context.entry.symbol, use.event)];
  return steps.slice(1).some(({ owner, first }) =>
    view.walk
      .framesOf(owner)
      .slice(0, 1)
      .some((frame) => {
        const step = [...frame.body.sites.values()].find((event) => event.first === first);
        const drops = lastReferencesIn(view, frame);
        return step && drops.some(({ leadsTo, count }) => leadsTo(step.block) && isEverRaised(count));
      }),
  );
}

function isEverRaised(count: MemoryRef): boolean {
  return writesBeside(count).some((write) => stepOf(write) !== -1);
}

/** A signal handler runs on the thread that it interrupts. */
function interrupted(summaries: Summaries, use: LockUse, uses: LockUse[]): Defect[] {
  const { thread } = use.context;
  const holder = uses.find(
    (other) =>
      other.context.thread.kind !== "signal" &&
      (other.context.thread.kind !== "main" || other.phase.started.length > 0) &&
      (other.mode === "exclusive" || use.mode === "exclusive"),
  );
  if (!holder) return [];
  const subject = spell(summaries, use.term);
  const victim = nameOfThread(holder.context.thread);
  const message = `${nameOfThread(thread)} takes ${subject}, which never returns if the signal interrupts ${victim} while it holds that lock`;
  const sites = [
    siteOfUse(summaries, use, "inner", `the handler takes ${subject}`),
    { ...siteOfUse(summaries, holder, "outer", `${victim} takes ${subject}`), blamed: false },
  ];
  return [{ code: "self-deadlock", confidence: "likely", subject, message, sites }];
}
