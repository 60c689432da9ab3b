/** A thread is started and waited for until it says that it is ready, but it can end without saying so. */
import {
  awaitedBy,
  blocksAfter,
  conditionOf,
  type Context,
  type Event,
  type Frame,
  isFatalCall,
  isUntimed,
  type Mark,
  mayWakeAt,
  mentions,
  nameOfRole,
  nameOfThread,
  overOperations,
  pointAt,
  positionsOf,
  type ProgramView,
  spell,
  type Summaries,
  sureContextsOf,
  type Thread,
  UNKNOWN,
  wakersOf,
} from "../analysis";
import { unique } from "../../../shared/src/collections";
import type { Span } from "../frontend/cfg";
import type { Defect, DefectSite } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

/** How many wrappers may lie between the waiting function and the create. */
const MAX_WRAPPERS = 2;

export const silentExits = overOperations(["wait", "take"], (view, wait) => {
  const wakers = isUntimed(wait.event) ? wakersOf(view, wait) : [];
  const [thread, ...others] = unique(wakers.flatMap(({ frame }) => frame.contexts.map((each) => each.thread)));
  if (thread?.kind !== "thread" || others.some(({ routine }) => routine !== thread.routine)) return [];
  const waiter = sureContextsOf(wait.frame).find((context) => hasJustStarted(context, wait, thread));
  return waiter ? judge(view, wait, waiter, thread, wakers) : [];
});

function hasJustStarted({ frame }: Context, wait: Mark, thread: Thread): boolean {
  return thread.creations.some((creation) =>
    positionsOf(creation)
      .slice(0, MAX_WRAPPERS + 1)
      .some(({ context, index }) => context.frame.body === frame.body && index < wait.event.index),
  );
}

function judge({ summaries }: ProgramView, wait: Mark, waiter: Context, thread: Thread, wakers: Mark[]): Defect[] {
  const frame = thread.activations.find(({ entry }) => entry.symbol === thread.routine)?.frame;
  // Cleanup handlers may be what tells the waiter.
  if (!frame || frame.operations.some(({ operation }) => operation.kind === "set-jump")) return [];
  const mayWake = mayWakeAt(summaries, wakers);
  const exits = failingExits(summaries, frame, (event) => mayWake(frame, event));
  const [waker] = wakers;
  if (exits.length === 0) return [];
  const [subject, role, name] = [spell(summaries, awaitedBy(wait)), nameOfRole(waiter), nameOfThread(thread)];
  const verb = wait.event.operation.kind === "take" ? "post" : "signal";
  const sites: DefectSite[] = [
    siteOfUse(summaries, { context: waiter, event: wait.event }, "wait", `${role} waits on ${subject}`),
    ...exits.map((exit): DefectSite => {
      const point = pointAt(frame.body.symbol, exit);
      return { point, role: "exit", message: `${name} ends without a ${verb}`, calls: [], blamed: true };
    }),
    siteOfEvent(summaries, { context: waker.frame.contexts[0], event: waker.event }, `the ${verb} that is left out`),
  ];
  const message = `${role} can wait on ${subject} for ever: only ${name} ends that wait, and it can give up before its ${verb}`;
  return [{ code: "blocked-forever", confidence: "likely", subject, message, sites }];
}

/** The ends that the routine gets to when a test of a call's result turns it away from all that wakes. */
function failingExits(summaries: Summaries, frame: Frame, wakes: (event: Event) => boolean): Span[] {
  const { body } = frame;
  const isWaking = (block: number): boolean => body.blocks[block].events.some(wakes);
  const leadsToWaking = (block: number): boolean => isWaking(block) || [...blocksAfter(body, block)].some(isWaking);
  const isInWork = (block: number): boolean =>
    body.loops.some((loop) => loop.blocks.has(block) && [...loop.blocks].some(isWaking));
  const setUp = new Set([0]);
  const givingUp = new Set<number>();
  for (const block of setUp) {
    if (isWaking(block) || isInWork(block)) continue;
    const testsResult = mentions(conditionOf(frame, block) ?? UNKNOWN, ({ kind }) => kind === "result");
    for (const next of frame.successorsOf(block)) {
      if (leadsToWaking(next)) setUp.add(next);
      else if (testsResult) givingUp.add(next);
    }
  }
  const endsThread = (event: Event): boolean => event.kind === "operation" && event.operation.kind === "exit-thread";
  const exits: Span[] = [];
  for (const block of givingUp) {
    const { events, exit } = body.blocks[block];
    const stop = events.find((event) => endsThread(event) || isFatalCall(summaries, event));
    if (stop && endsThread(stop)) exits.push(stop);
    if (stop || frame.statesAtEnd(block).length === 0) continue;
    if (exit.kind === "return") exits.push(exit);
    for (const next of frame.successorsOf(block)) givingUp.add(next);
  }
  return exits;
}
