/** A waiter that no signal reaches: it comes too early, wakes only one of several, or is left out on one path. */
import {
  awaitedBy,
  type Context,
  endsWaiting,
  type Event,
  isEarly,
  isUntimed,
  lastBefore,
  lockOf,
  type Mark,
  type MemoryRef,
  nameAt,
  nameOfRole,
  operationsAt,
  overOperations,
  positionsOf,
  precedes,
  type Predicate,
  predicatesOf,
  type ProgramView,
  runsBeside,
  spell,
  stretchAfter,
  type Summaries,
  sureContextsOf,
  wakersOf,
  writesBeside,
  writesEndingWait,
} from "../analysis";
import type { Defect, DefectSite } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

interface Waiter extends Mark {
  context: Context;
  wakers: Mark[];
}

export const missingWakeUps = overOperations(["wait"], (view, wait) => {
  const context = isUntimed(wait.event) ? sureContextsOf(wait.frame).at(0) : undefined;
  const wakers = context ? wakersOf(view, wait) : [];
  if (!context || wakers.length === 0) return [];
  const waiter = { ...wait, context, wakers };
  const flags = predicatesOf(view, wait, context).filter(({ isLocked, isLooped }) => isLocked && isLooped);
  return [
    ...signalledEarly(view.summaries, waiter),
    ...flags.flatMap((flag) => [...wakesOnlyOne(view, waiter, flag), ...setSilently(view, waiter, flag)]),
  ];
});

function report(summaries: Summaries, waiter: Waiter, cause: string, others: DefectSite[]): Defect[] {
  const [subject, role] = [spell(summaries, awaitedBy(waiter)), nameOfRole(waiter.context)];
  const sites = [siteOfUse(summaries, waiter, "wait", `${role} waits on ${subject}`), ...others];
  const message = `${role} can wait on ${subject} for ever: ${cause}`;
  return [{ code: "blocked-forever", confidence: "likely", subject, message, sites }];
}

function isInLoop(moment: { context: Context; event: Event }): boolean {
  return positionsOf(moment).some(({ context, block }) => context.frame.body.blocks[block].loop);
}

/** It takes the mutex and waits at once, whatever has happened, for a signal that is sent only once. */
function signalledEarly(summaries: Summaries, waiter: Waiter): Defect[] {
  const { frame, event, wakers } = waiter;
  const isOfMutex = (each: Event): boolean => operationsAt(frame, each).some(({ object }) => object === event.object);
  const [taking] = lastBefore(frame, event, isOfMutex).marks;
  if (taking?.block !== event.block || isInLoop(waiter)) return [];
  const between = frame.body.events.slice(taking.index + 1, event.index);
  if (between.some((each) => each.kind !== "access" || each.write)) return [];
  if (frame.body.opaqueCalls.some(({ index }) => index > taking.index && index <= event.index)) return [];
  const signals = wakers.flatMap((waker) => waker.frame.contexts.map((context) => ({ context, event: waker.event })));
  const signal = signals.find((each) => each.context.thread.kind === "thread" && runsBeside(each, waiter));
  if (!signal || signals.some(isInLoop) || waiter.context.entry.situation.held.length > 0) return [];
  const role = nameOfRole(signal.context);
  const cause = `it tests nothing first, so it misses a signal that ${role} has already sent`;
  return report(summaries, waiter, cause, [siteOfEvent(summaries, signal, `${role} signals`)]);
}

/** A flag that stays set ends the wait of every thread of a pool, and none of them passes the signal on. */
function wakesOnlyOne(view: ProgramView, waiter: Waiter, flag: Predicate): Defect[] {
  const { summaries } = view;
  const { thread } = waiter.context;
  const isPool = thread.kind === "thread" && thread.repeated && thread.creations.some(isInCountedLoop);
  if (!isPool || !lockOf(summaries, awaitedBy(waiter)).single) return [];
  if (waiter.wakers.some(({ frame }) => frame.contextsIn(thread).length > 0)) return [];
  const writes = writesBeside(flag.read).filter((write) => !isEarly(view, write));
  if (!writes.every((write) => endsWaiting(waiter, flag, write))) return [];
  return waiter.wakers.flatMap((signal) => {
    const { frame, event } = signal;
    const isAlone = waiter.wakers.every((other) => other === signal || other.frame !== frame);
    const isOne = event.operation.kind === "signal" && !event.operation.all && !frame.body.blocks[event.block].loop;
    const write = writes.find((each) => each.frame === frame && precedes(frame, each.event, event));
    const context = write && isAlone && isOne ? sureContextsOf(frame).at(0) : undefined;
    if (!write || !context || isInLoop({ context, event })) return [];
    const name = nameAt(summaries, write.address);
    const site = siteOfUse(summaries, { context, event }, "waker", "wakes only one of the waiters");
    return report(summaries, waiter, `${name} is for all of its threads, but the signal wakes only one`, [site]);
  });
}

function isInCountedLoop(creation: { context: Context; event: Event }): boolean {
  return positionsOf(creation)
    .slice(0, 3)
    .some(({ context, block }) => context.frame.body.blocks[block].loop?.counter);
}

/** A function that signals when it sets the flag has a path that sets it and returns without. */
function setSilently(view: ProgramView, waiter: Waiter, flag: Predicate): Defect[] {
  const { summaries } = view;
  return waiter.wakers.flatMap(({ frame, event: signal }) => {
    const isSignal = (event: Event): boolean =>
      waiter.wakers.some((each) => each.frame === frame && each.event.index === event.index);
    const mayWake = (event: Event): boolean =>
      isSignal(event) || (event.kind === "call" && operationsAt(frame, event).length === 0);
    const isSilent = ({ event }: MemoryRef): boolean =>
      !stretchAfter(frame, event, mayWake).events.some(mayWake) &&
      lastBefore(frame, event, isSignal).marks.length === 0;
    const writes = writesEndingWait(waiter, flag, frame);
    const silent = writes.some(({ event }) => precedes(frame, event, signal)) ? writes.find(isSilent) : undefined;
    const context =
      silent && sureContextsOf(frame).find((each) => runsBeside({ context: each, event: signal }, waiter));
    if (!silent || !context) return [];
    const [name, role] = [nameAt(summaries, silent.address), nameOfRole(context)];
    return report(summaries, waiter, `${role} can set ${name} and return without a signal`, [
      siteOfUse(summaries, { context, event: silent.event }, "write", `${role} sets ${name}, and does not signal`),
      siteOfEvent(summaries, { context, event: signal }, "as it does here"),
    ]);
  });
}
