/** A thread is cancelled while it holds a lock, with no clean-up handler to unlock it, and the lock is wanted later. */
import {
  type Activation,
  callsOf,
  callsTo,
  type Context,
  type Event,
  type Frame,
  type Hold,
  isHeldInDoubt,
  isUnsureCall,
  lockOf,
  type Mark,
  nameOfRole,
  nameOfThread,
  overOperations,
  pointAt,
  positionsOf,
  spell,
  statesAtCall,
  stretchAfter,
  type Summaries,
  sureContextsOf,
  type Thread,
  threadsWithHandle,
  UNKNOWN,
} from "../analysis";
import { nameOf } from "../frontend/program";
import { holdsCleanUpHandler, isCancellationPoint, putsOffCancellation } from "../model/cancellation";
import type { Defect, DefectSite } from "./defect";
import { type Below, siteAfterCalls, siteOfEvent, siteOfHold, siteOfUse } from "./lock-sites";

/** A place at which a thread can be cancelled with a lock in its hand. */
interface Stop {
  context: Context;
  site: DefectSite;
  hold: Hold;
}

const MAX_CALLERS = 3;
const MAX_SURE_DEPTH = 2;
const MAX_ACTIVATIONS = 200;

export const cancelledHolders = overOperations(["cancel"], (view, cancel) => {
  const { summaries } = view;
  const canceller = sureContextsOf(cancel.frame).at(0);
  const handle = cancel.frame.close(cancel.event.object);
  if (!canceller || handle.kind !== "load") return [];
  const threads = threadsWithHandle(view, handle.base).filter((thread) => thread !== canceller.thread);
  // A handle that may be of several threads says of none that it is cancelled.
  if (new Set(threads.map(({ routine }) => routine)).size !== 1 || threads.some(guardsAgainstCancellation)) return [];
  for (const stop of stopsOf(summaries, threads[0])) {
    const later = takingAfter(summaries, canceller, cancel, stop.hold);
    if (later)
      return [report(summaries, stop, siteOfEvent(summaries, { ...cancel, context: canceller }, "cancels it"), later)];
  }
  return [];
});

function guardsAgainstCancellation({ activations }: Thread): boolean {
  return activations.some(({ frame }) => [...frame.body.rows.keys()].map(nameOf).some(putsOffCancellation));
}

function stopsOf(summaries: Summaries, thread: Thread): Stop[] {
  const contexts = thread.activeFrames.flatMap(sureContextsOf).filter((context) => context.thread === thread);
  return contexts.filter((context) => !hasCleanUp(context)).flatMap((context) => stopsIn(summaries, context));
}

function hasCleanUp(context: Context): boolean {
  const { cfg } = context.frame.body;
  if (cfg.locals.some(({ name }) => holdsCleanUpHandler(name))) return true;
  return context.via !== undefined && hasCleanUp(context.via.context);
}

function stopsIn(summaries: Summaries, context: Context): Stop[] {
  const { frame } = context;
  const isFirm = ({ sure, style, names }: Hold): boolean => sure && style === "lock" && names[0] !== UNKNOWN;
  const message = "can be cancelled here";
  // A cancelled wait on a condition takes its mutex back first.
  const waits = frame.operations.filter(({ operation }) => ["wait", "take", "join"].includes(operation.kind));
  const inWaits = waits.flatMap((event) =>
    context
      .momentsAt(event)
      .flatMap((moment) =>
        moment.held
          .filter((hold) => isFirm(hold) && !isHeldInDoubt(summaries, moment, hold))
          .map((hold) => ({ context, hold, site: siteOfUse(summaries, moment, "wait", message) })),
      ),
  );
  const calls = frame.body.opaqueCalls.filter(({ name }) => isCancellationPoint(name));
  const inCalls = calls.flatMap((call) => {
    const point = pointAt(frame.body.symbol, call);
    const site: DefectSite = { point, role: "wait", message, calls: callsTo(summaries, context), blamed: true };
    const holds = context.situationsIn(statesAtCall(frame, call)).flatMap(({ held }) => held);
    return holds.filter((hold) => isFirm(hold) && hold.path.length > 0).map((hold) => ({ context, hold, site }));
  });
  return [...inWaits, ...inCalls];
}

/** The cancelling thread goes on to take the lock, in the same function or a near caller. */
function takingAfter(summaries: Summaries, canceller: Context, { event }: Mark, hold: Hold): DefectSite | undefined {
  const lock = lockOf(summaries, hold.names[0]);
  const isIt = (frame: Frame, each: Below["event"]): boolean => {
    const other = lockOf(summaries, frame.close(each.object));
    return lock.single && other.single
      ? lock.single === other.single
      : !!lock.isDistinct && lock.family === other.family;
  };
  for (const { context, index } of positionsOf({ context: canceller, event }).slice(0, MAX_CALLERS)) {
    const { events } = stretchAfter(context.frame, context.frame.body.events[index], () => false);
    const step = firstStepAmong(context.activation, events, isIt);
    if (!step) continue;
    const { operation } = step.event;
    const blocks = operation.kind === "acquire" && operation.patience === "forever";
    if (!blocks || (operation.mode === "shared" && hold.mode === "shared")) return undefined;
    const message = `${nameOfRole(canceller)} then waits for ${spell(summaries, hold.names[0])}`;
    return { ...siteAfterCalls(summaries, context, step, message), role: "other", blamed: false };
  }
  return undefined;
}

/** The nearest operation that takes the lock, or else frees it up by an unlock or a new initialisation. */
function firstStepAmong(
  start: Activation,
  events: Event[],
  isOfLock: (frame: Frame, event: Below["event"]) => boolean,
): Below | undefined {
  const chosen = new Set(events.map(({ index }) => index));
  const ways = new Map<Activation, Below["edges"]>([[start, []]]);
  for (const [activation, edges] of ways) {
    const counts = ({ index }: Event): boolean => activation !== start || chosen.has(index);
    const event = activation.frame.operations.find(
      (each) =>
        ["acquire", "release", "init-lock"].includes(each.operation.kind) &&
        counts(each) &&
        isOfLock(activation.frame, each),
    );
    if (event) return { activation, event, edges };
    for (const edge of callsOf(activation)) {
      const isNew = edge.callee && !ways.has(edge.callee) && ways.size < MAX_ACTIVATIONS;
      if (isNew && counts(edge.event) && !isUnsureCall(edge)) ways.set(edge.callee!, [...edges, edge]);
    }
  }
  return undefined;
}

function depthOf({ via }: Context): number {
  return via ? depthOf(via.context) + 1 : 0;
}

function report(summaries: Summaries, { context, site, hold }: Stop, cancel: DefectSite, later: DefectSite): Defect {
  const subject = spell(summaries, hold.names[0]);
  const name = nameOfThread(context.thread);
  const sites = [site, ...siteOfHold(summaries, { context }, hold, `${name} takes ${subject} first`), cancel, later];
  const message = `${name} can be cancelled here while it holds ${subject}, and no clean-up handler unlocks that, so its next taker waits for ever`;
  // A thread spends its time in the waits of its own loop. It is seldom caught in one that lies deep in a helper.
  const confidence = depthOf(context) <= MAX_SURE_DEPTH ? "likely" : "possible";
  return { code: "blocked-forever", confidence, subject, message, sites };
}
