/** A waiter that no signal reaches: it comes too early, wakes only one of several, or is left out on one path. */
import type { Event } from "../analysis/body/body";
import { uniqueBy } from "../analysis/collections";
import type { Context } from "../analysis/contexts/context";
import { positionsOf } from "../analysis/contexts/paths";
import { lockOf, spell } from "../analysis/locks/identity";
import { endsWaiting, type Predicate, predicatesOf } from "../analysis/locks/predicates";
import { lastBefore, operationsAt, precedes, stretchAfter } from "../analysis/locks/stretches";
import { awaitedBy, isUntimed, type Mark, runsBeside, sureContextsOf, wakersOf } from "../analysis/locks/waits";
import type { Touch } from "../analysis/memory/touches";
import { nameAt, nameOfRole } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { isEarly, writesBeside } from "../analysis/refuters/shared-data";
import { operationsIn } from "../analysis/refuters/timelines";
import type { World } from "../analysis/world";
import type { Defect, DefectSite } from "./defect";
import { keyOfSite, siteOfEvent, siteOfUse } from "./lock-sites";

interface Waiter extends Mark {
  context: Context;
  wakers: Mark[];
}

export function missingWakeUps(scene: Scene): Defect[] {
  const waits = operationsIn(scene.walk, "wait").filter(({ event }) => isUntimed(event));
  const defects = waits.flatMap((wait) => {
    const context = sureContextsOf(wait.frame).at(0);
    const wakers = wakersOf(scene, wait);
    if (!context || wakers.length === 0) return [];
    const waiter = { ...wait, context, wakers };
    const flags = predicatesOf(scene, wait, context).filter(({ isLocked, isLooped }) => isLocked && isLooped);
    return [
      ...signalledEarly(scene.world, waiter),
      ...flags.flatMap((flag) => [...wakesOnlyOne(scene, waiter, flag), ...setSilently(scene, waiter, flag)]),
    ];
  });
  return uniqueBy(defects, ({ sites }) => keyOfSite(sites[0]));
}

function report(world: World, waiter: Waiter, cause: string, others: DefectSite[]): Defect[] {
  const [subject, role] = [spell(world, awaitedBy(waiter)), nameOfRole(waiter.context)];
  const sites = [siteOfUse(world, waiter, "wait", `${role} waits on ${subject}`), ...others];
  const message = `${role} can wait on ${subject} for ever: ${cause}`;
  return [{ code: "blocked-forever", confidence: "likely", subject, message, sites }];
}

function isInLoop(moment: { context: Context; event: Event }): boolean {
  return positionsOf(moment).some(({ context, block }) => context.frame.body.blocks[block].loop);
}

/** It takes the mutex and waits at once, whatever has happened, for a signal that is sent only once. */
function signalledEarly(world: World, waiter: Waiter): Defect[] {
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
  return report(world, waiter, cause, [siteOfEvent(world, signal, `${role} signals`)]);
}

/** A flag that stays set ends the wait of every thread of a pool, and none of them passes the signal on. */
function wakesOnlyOne(scene: Scene, waiter: Waiter, flag: Predicate): Defect[] {
  const { world } = scene;
  const { thread } = waiter.context;
  const isPool = thread.kind === "thread" && thread.repeated && thread.creations.some(isInCountedLoop);
  if (!isPool || !lockOf(world, awaitedBy(waiter)).single) return [];
  if (waiter.wakers.some(({ frame }) => frame.contextsIn(thread).length > 0)) return [];
  const writes = writesBeside(flag.read).filter((write) => !isEarly(scene, write));
  if (!writes.every((write) => endsWaiting(waiter, flag, write))) return [];
  return waiter.wakers.flatMap((signal) => {
    const { frame, event } = signal;
    const isAlone = waiter.wakers.every((other) => other === signal || other.frame !== frame);
    const isOne = event.operation.kind === "signal" && !event.operation.all && !frame.body.blocks[event.block].loop;
    const write = writes.find((each) => each.frame === frame && precedes(frame, each.event, event));
    const context = write && isAlone && isOne ? sureContextsOf(frame).at(0) : undefined;
    if (!write || !context || isInLoop({ context, event })) return [];
    const name = nameAt(world, write.address);
    const site = siteOfUse(world, { context, event }, "waker", "wakes only one of the waiters");
    return report(world, waiter, `${name} is for all of its threads, but the signal wakes only one`, [site]);
  });
}

function isInCountedLoop(creation: { context: Context; event: Event }): boolean {
  return positionsOf(creation)
    .slice(0, 3)
    .some(({ context, block }) => context.frame.body.blocks[block].loop?.counter);
}

/** A function that signals when it sets the flag has a path that sets it and returns without. */
function setSilently(scene: Scene, waiter: Waiter, flag: Predicate): Defect[] {
  const { world, locations } = scene;
  return waiter.wakers.flatMap(({ frame, event: signal }) => {
    const isSignal = (event: Event): boolean =>
      waiter.wakers.some((each) => each.frame === frame && each.event.index === event.index);
    const mayWake = (event: Event): boolean =>
      isSignal(event) || (event.kind === "call" && operationsAt(frame, event).length === 0);
    const isSilent = ({ event }: Touch): boolean =>
      !stretchAfter(frame, event, mayWake).events.some(mayWake) &&
      lastBefore(frame, event, isSignal).marks.length === 0;
    const writes = locations
      .touchesOf(frame)
      .filter((each) => each.event.write && each.location === flag.read.location && endsWaiting(waiter, flag, each));
    const silent = writes.some(({ event }) => precedes(frame, event, signal)) ? writes.find(isSilent) : undefined;
    const context =
      silent && sureContextsOf(frame).find((each) => runsBeside({ context: each, event: signal }, waiter));
    if (!silent || !context) return [];
    const [name, role] = [nameAt(world, silent.address), nameOfRole(context)];
    return report(world, waiter, `${role} can set ${name} and return without a signal`, [
      siteOfUse(world, { context, event: silent.event }, "write", `${role} sets ${name}, and does not signal`),
      siteOfEvent(world, { context, event: signal }, "as it does here"),
    ]);
  });
}
