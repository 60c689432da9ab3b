/** A thread tells another to stop and joins it, but does not wake it from its wait. */
import {
  awaitedBy,
  type Context,
  endsWaiting,
  type Event,
  isHandleOf,
  isUntimed,
  type Mark,
  mayWakeAt,
  type MemoryRef,
  nameAt,
  nameOfRole,
  nameOfThread,
  objectOf,
  operationsIn,
  overOperations,
  precedes,
  predicatesOf,
  type ProgramView,
  spell,
  stretchAfter,
  sureContextsOf,
  type Thread,
  threadsWithHandle,
  wakersOf,
  writesBeside,
} from "../analysis";
import type { Defect } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

/** A wait of the joined thread, and a write on the way to the join that would end it. */
interface Request {
  wait: Mark;
  waiter: Context;
  write: MemoryRef;
  /** All writes that would. */
  writes: MemoryRef[];
}

export const unwokenJoins = overOperations(["join"], (view, join) => {
  const [thread, ...others] = isUntimed(join.event) ? threadsWithHandle(view, objectOf(join)) : [];
  const joiner = sureContextsOf(join.frame).find((context) => context.thread !== thread);
  if (!thread || !joiner || others.some(({ routine }) => routine !== thread.routine)) return [];
  if (!isHandleOf(view.summaries, objectOf(join), thread)) return [];
  return requestsBefore(view, join, thread).flatMap((request) => judge(view, join, joiner, request));
});

function requestsBefore(view: ProgramView, join: Mark, thread: Thread): Request[] {
  return operationsIn(thread, "wait").flatMap((wait) => {
    const waiter = isUntimed(wait.event) && sureContextsOf(wait.frame).find((context) => context.thread === thread);
    if (!waiter) return [];
    const flags = predicatesOf(view, wait, waiter).filter(({ isLooped }) => isLooped);
    return flags.flatMap((flag) => {
      const writes = writesBeside(flag.read).filter((write) => endsWaiting(wait, flag, write));
      const write = writes.find(({ frame, event }) => frame === join.frame && precedes(frame, event, join.event));
      return write ? [{ wait, waiter, write, writes }] : [];
    });
  });
}

function judge(view: ProgramView, join: Mark, joiner: Context, { wait, waiter, write, writes }: Request): Defect[] {
  const { summaries, walk } = view;
  const { frame } = join;
  const wakers = wakersOf(view, wait);
  const mayWake = mayWakeAt(summaries, [...wakers, ...operationsIn(walk, "cancel")]);
  const between = stretchAfter(frame, write.event, ({ index }) => index === join.event.index).events;
  // While the mutex is held, the signal may as well come first.
  const isLocked = joiner.situationsAt(write.event).some(({ held }) => held.length > 0);
  const earlier = isLocked ? frame.body.events.slice(0, write.event.index) : [];
  const wakes = (event: Event): boolean => mayWake(frame, event);
  if (wakers.length === 0 || between.some(wakes) || earlier.some(wakes)) return [];

  const isWokenByThread = wakers.some((waker) =>
    waker.frame.contexts.some(({ thread }) => thread.kind === "thread" && thread !== joiner.thread),
  );
  const isToldElsewhere = writes.some(
    (other) => other.frame.body !== frame.body && other.frame.body.events.some((each) => mayWake(other.frame, each)),
  );
  const callsUnseen = frame.body.opaqueCalls.some(
    ({ known, index }) => !known && index > write.event.index && index <= join.event.index,
  );
  const [subject, flag] = [spell(summaries, awaitedBy(wait)), nameAt(summaries, write.address)];
  const [role, name] = [nameOfRole(joiner), nameOfThread(waiter.thread)];
  const sites = [
    siteOfUse(summaries, { context: joiner, event: join.event }, "wait", `${role} joins ${name}`),
    siteOfEvent(summaries, { context: joiner, event: write.event }, `${role} sets ${flag}, and does not signal`),
    siteOfEvent(summaries, { context: waiter, event: wait.event }, `${name} waits on ${subject}`),
  ];
  const message = `${role} sets ${flag} and joins ${name} without signalling ${subject}, so the join can wait for ever`;
  const confidence = isWokenByThread || isToldElsewhere || callsUnseen ? "possible" : "likely";
  return [{ code: "blocked-forever", confidence, subject, message, sites }];
}
