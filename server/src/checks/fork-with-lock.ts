/** The child of a `fork` takes a lock that another thread of the parent may have held at that moment. */
import {
  type Activation,
  type CallEdge,
  callsOf,
  constant,
  type Context,
  decidingEdges,
  deriveFrom,
  type Event,
  type Frame,
  isAssumed,
  isUnsureCall,
  loadOf,
  type Lock,
  lockOf,
  type LockUse,
  mayOverlap,
  type Memo,
  type Moment,
  nameOfRival,
  NO_FACTS,
  oncePerBody,
  type OperationEvent,
  operationsIn,
  positionsOf,
  type ProgramView,
  replaced,
  spell,
  type Summaries,
  sureContextsOf,
  valueOf,
} from "../analysis";
import { groupBy, uniqueBy } from "../../../shared/src/collections";
import { nameOf } from "../frontend/program";
import { registersForkHandlers } from "../model/cancellation";
import type { Defect } from "./defect";
import { type Below, keyOfSite, siteAfterCalls, siteOfEvent, siteOfUse } from "./lock-sites";

/** An operation of the child on a lock that is the same in every thread. */
interface Step extends Below {
  lock: string;
}

/** A child that runs more than this has become a program of its own, and is followed only so far. */
const MAX_ACTIVATIONS = 300;

const known = new WeakMap<ProgramView, Memo<Defect[]>>();

export function forksWithLocks(view: ProgramView, uses: LockUse[]): Defect[] {
  if (operationsIn(view.walk, "fork").length === 0) return [];
  const defects = deriveFrom(known, view, uses, () => unsafeForks(view, uses));
  return defects.length > 0 && [...view.summaries.bodies.values()].some(setsForkHandlers) ? [] : defects;
}

const setsForkHandlers = oncePerBody(({ rows }) => [...rows.keys()].map(nameOf).some(registersForkHandlers));

function unsafeForks(view: ProgramView, uses: LockUse[]): Defect[] {
  const marks = operationsIn(view.walk, "fork");
  const takings = uses.filter(
    ({ action, phase, context }) => action === "acquire" && !phase.forked && context.thread.kind !== "signal",
  );
  const byLock = groupBy(takings, ({ lock }) => lock.single);
  const forks = marks.flatMap(({ frame, event }) =>
    sureContextsOf(frame).flatMap((context) => context.momentsAt(event)),
  );
  // A daemon forks before it has a second thread, whoever may start those later.
  const isAlone = ({ context, phase }: Moment): boolean =>
    context.thread.kind === "main" && phase.started.length === 0 && view.summaries.entries.unseen.size === 0;
  const defects = forks
    .filter((fork) => !fork.phase.forked && !isAlone(fork))
    .flatMap((fork) => judge(view, fork, byLock));
  const surestFirst = defects.toSorted((a, b) => Number(b.confidence === "likely") - Number(a.confidence === "likely"));
  return uniqueBy(surestFirst, ({ sites }) => keyOfSite(sites[0]));
}

/** The thread, or one that it descends from, has come here through the child of a fork. */
function isInChild(moment: Moment): boolean {
  const isForked = ({ context: { frame }, index }: { context: Context; index: number }): boolean =>
    frame.statesAt(frame.body.events[index]).some(({ children }) => children.forked);
  const { creations, parent } = moment.context.thread;
  const byParent = creations.filter(({ context }) => context.thread === parent);
  return positionsOf(moment).some(isForked) || (byParent.length > 0 && byParent.every(isInChild));
}

function judge(
  { summaries, walk }: ProgramView,
  fork: Moment<OperationEvent>,
  takings: Map<string | undefined, LockUse[]>,
): Defect[] {
  const steps = stepsOfChild(summaries, fork, operationsIn(walk, "share-between-processes").length > 0);
  const safe = new Set([
    ...fork.held.map(({ names }) => lockOf(summaries, names[0]).single),
    ...steps.filter(({ event }) => event.operation.kind === "init-lock").map(({ lock }) => lock),
  ]);
  const stage = { thread: fork.context.thread, phase: fork.phase };
  const isBeside = ({ context, phase }: LockUse): boolean =>
    mayOverlap(stage, { thread: context.thread, phase }) && sureContextsOf(context.frame).includes(context);
  for (const step of steps) {
    const { operation } = step.event;
    if (operation.kind !== "acquire" || operation.patience !== "forever" || safe.has(step.lock)) continue;
    const rivals = (takings.get(step.lock) ?? []).filter(
      (use) => [use.mode, operation.mode].includes("exclusive") && !isInChild(use),
    );
    const holder = rivals.find((use) => !isAssumed(use.context.thread) && isBeside(use)) ?? rivals.find(isBeside);
    // A program that runs one routine either as a thread or as a process does not mix the two.
    const isEither = step.edges.some(({ target }) => target.symbol === holder?.context.thread.routine);
    if (holder && !isEither) return [report(summaries, fork, step, holder)];
    safe.add(step.lock);
  }
  return [];
}

/** Only allocated memory can be mapped for two processes to share. */
function isVariable({ address }: Lock): boolean {
  return address?.object.kind === "global";
}

/** The nearest first. */
function stepsOfChild(summaries: Summaries, fork: Moment<OperationEvent>, sharesLocks: boolean): Step[] {
  const forking = fork.context.activation;
  const steps: Step[] = [];
  const ways = new Map<Activation, CallEdge[]>([[forking, []]]);
  for (const [activation, edges] of ways) {
    const { frame } = activation;
    const isRun = (event: Event): boolean => activation !== forking || isRunByChild(frame, fork.event, event);
    for (const event of frame.operations.filter(isRun)) {
      const isOfLock = event.operation.kind === "acquire" || event.operation.kind === "init-lock";
      const lock = isOfLock ? lockOf(summaries, frame.close(event.object)) : undefined;
      if (lock?.single && (isVariable(lock) || !sharesLocks))
        steps.push({ activation, event, edges, lock: lock.single });
    }
    for (const edge of callsOf(activation)) {
      const { callee } = edge;
      const isNew = callee && !ways.has(callee) && ways.size < MAX_ACTIVATIONS;
      if (isNew && isRun(edge.event) && !isUnsureCall(edge)) ways.set(callee, [...edges, edge]);
    }
  }
  return steps;
}

/** The fork's result may be stored somewhere before it is tested, where the flow does not follow it. */
function isRunByChild(frame: Frame, fork: OperationEvent, event: Event): boolean {
  if (!frame.statesAt(event).some(({ children }) => children.forked)) return false;
  const { body } = frame;
  const store = body.events.find((each) => each.kind === "access" && each.value === fork.site);
  if (store?.kind !== "access") return true;
  return decidingEdges(body, event.block).every(({ from, to }) => {
    const { exit, successors } = body.blocks[from];
    if (exit.kind !== "branch" || from < fork.block) return true;
    const outcome = valueOf(replaced(exit.condition, loadOf(store.address, false), constant(0)), NO_FACTS);
    return outcome === undefined || to === successors[outcome === 0 ? 1 : 0];
  });
}

function report(summaries: Summaries, fork: Moment, step: Step, holder: LockUse): Defect {
  const subject = spell(summaries, holder.term);
  const rival = nameOfRival(fork.context, holder.context);
  const sites = [
    siteOfUse(summaries, fork, "other", "only the calling thread is copied"),
    {
      ...siteAfterCalls(summaries, fork.context, step, `the child takes ${subject}`),
      role: "other" as const,
      blamed: false,
    },
    siteOfEvent(summaries, holder, `${rival} takes ${subject}`),
  ];
  const message = `the child of this fork takes ${subject}, which stays locked for ever there if ${rival} held it at the fork`;
  const confidence = isAssumed(holder.context.thread) ? "possible" : "likely";
  return { code: "fork-with-lock", confidence, subject, message, sites };
}
