/** The child of a `fork` takes a lock that another thread of the parent may have held at that moment. */
import {
  type Activation,
  type CallEdge,
  type Event,
  isAssumed,
  isUnsureCall,
  lockOf,
  type LockUse,
  mayOverlap,
  type Moment,
  nameOfRival,
  operationsIn,
  type ProgramView,
  spell,
  type Summaries,
  sureContextsOf,
} from "../analysis";
import { groupBy, uniqueBy } from "../../../shared/src/collections";
import { nameOf } from "../frontend/program";
import type { Defect } from "./defect";
import { type Below, keyOfSite, siteAfterCalls, siteOfEvent, siteOfUse } from "./lock-sites";

/** An operation of the child on a lock that is the same in every thread. */
interface Step extends Below {
  lock: string;
}

/** A child that runs more than this has become a program of its own, and is followed only so far. */
const MAX_ACTIVATIONS = 300;

export function forksWithLocks({ summaries, walk }: ProgramView, uses: LockUse[]): Defect[] {
  const marks = operationsIn(walk, "fork");
  if (marks.length === 0 || hasForkHandlers(summaries)) return [];
  const takings = uses.filter(
    ({ action, phase, context }) => action === "acquire" && !phase.forked && context.thread.kind !== "signal",
  );
  const byLock = groupBy(takings, ({ lock }) => lock.single);
  const forks = marks.flatMap(({ frame, event }) =>
    sureContextsOf(frame).flatMap((context) => context.momentsAt(event)),
  );
  const defects = forks.filter(({ phase }) => !phase.forked).flatMap((fork) => judge(summaries, fork, byLock));
  const surestFirst = defects.toSorted((a, b) => Number(b.confidence === "likely") - Number(a.confidence === "likely"));
  return uniqueBy(surestFirst, ({ sites }) => keyOfSite(sites[0]));
}

function hasForkHandlers({ bodies }: Summaries): boolean {
  return [...bodies.values()].some(({ rows }) =>
    [...rows.keys()].some((symbol) => nameOf(symbol) === "pthread_atfork"),
  );
}

function judge(summaries: Summaries, fork: Moment, takings: Map<string | undefined, LockUse[]>): Defect[] {
  const steps = stepsOfChild(summaries, fork.context.activation);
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
    const rivals = (takings.get(step.lock) ?? []).filter(({ mode }) => [mode, operation.mode].includes("exclusive"));
    const holder = rivals.find((use) => !isAssumed(use.context.thread) && isBeside(use)) ?? rivals.find(isBeside);
    if (holder) return [report(summaries, fork, step, holder)];
    safe.add(step.lock);
  }
  return [];
}

/** The nearest first. */
function stepsOfChild(summaries: Summaries, forking: Activation): Step[] {
  const steps: Step[] = [];
  const ways = new Map<Activation, CallEdge[]>([[forking, []]]);
  for (const [activation, edges] of ways) {
    const { frame } = activation;
    const isInChild = (event: Event): boolean =>
      activation !== forking || frame.statesAt(event).some(({ children }) => children.forked);
    for (const event of frame.operations.filter(isInChild)) {
      const isOfLock = event.operation.kind === "acquire" || event.operation.kind === "init-lock";
      const lock = isOfLock ? lockOf(summaries, frame.close(event.object)).single : undefined;
      if (lock) steps.push({ activation, event, edges, lock });
    }
    for (const edge of activation.calls ?? []) {
      const { callee } = edge;
      const isNew = callee && !ways.has(callee) && ways.size < MAX_ACTIVATIONS;
      if (isNew && isInChild(edge.event) && !isUnsureCall(edge)) ways.set(callee, [...edges, edge]);
    }
  }
  return steps;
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
