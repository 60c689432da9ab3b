/** The child of a `fork` takes a lock that another thread of the parent may have held at that moment. */
import type { Event } from "../analysis/body/body";
import { groupBy, uniqueBy } from "../analysis/collections";
import type { Activation, CallEdge } from "../analysis/contexts/activation";
import type { Moment } from "../analysis/contexts/context";
import { mayOverlap } from "../analysis/contexts/overlap";
import { isAssumed } from "../analysis/contexts/thread";
import { lockOf, spell } from "../analysis/locks/identity";
import type { LockUse } from "../analysis/locks/uses";
import { sureContextsOf } from "../analysis/locks/waits";
import { isUnsureCall } from "../analysis/locks/ways";
import { nameOfRival } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { operationsIn } from "../analysis/refuters/timelines";
import type { World } from "../analysis/world";
import { nameOf } from "../frontend/program";
import type { Defect } from "./defect";
import { type Below, keyOfSite, siteAfterCalls, siteOfEvent, siteOfUse } from "./lock-sites";

/** An operation of the child on a lock that is the same in every thread. */
interface Step extends Below {
  lock: string;
}

/** A child that runs more than this has become a program of its own, and is followed only so far. */
const MAX_ACTIVATIONS = 300;

export function forksWithLocks({ world, walk }: Scene, uses: LockUse[]): Defect[] {
  const marks = operationsIn(walk, "fork");
  if (marks.length === 0 || hasForkHandlers(world)) return [];
  const takings = uses.filter(
    ({ action, phase, context }) => action === "acquire" && !phase.forked && context.thread.kind !== "signal",
  );
  const byLock = groupBy(takings, ({ lock }) => lock.single);
  const forks = marks.flatMap(({ frame, event }) =>
    sureContextsOf(frame).flatMap((context) => context.momentsAt(event)),
  );
  const defects = forks.filter(({ phase }) => !phase.forked).flatMap((fork) => judge(world, fork, byLock));
  const surestFirst = defects.toSorted((a, b) => Number(b.confidence === "likely") - Number(a.confidence === "likely"));
  return uniqueBy(surestFirst, ({ sites }) => keyOfSite(sites[0]));
}

function hasForkHandlers({ bodies }: World): boolean {
  return [...bodies.values()].some(({ rows }) =>
    [...rows.keys()].some((symbol) => nameOf(symbol) === "pthread_atfork"),
  );
}

function judge(world: World, fork: Moment, takings: Map<string | undefined, LockUse[]>): Defect[] {
  const steps = stepsOfChild(world, fork.context.activation);
  const safe = new Set([
    ...fork.held.map(({ names }) => lockOf(world, names[0]).single),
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
    if (holder) return [report(world, fork, step, holder)];
    safe.add(step.lock);
  }
  return [];
}

/** The nearest first. */
function stepsOfChild(world: World, forking: Activation): Step[] {
  const steps: Step[] = [];
  const ways = new Map<Activation, CallEdge[]>([[forking, []]]);
  for (const [activation, edges] of ways) {
    const { frame } = activation;
    const isInChild = (event: Event): boolean =>
      activation !== forking || frame.statesAt(event).some(({ children }) => children.forked);
    for (const event of frame.operations.filter(isInChild)) {
      const isOfLock = event.operation.kind === "acquire" || event.operation.kind === "init-lock";
      const lock = isOfLock ? lockOf(world, frame.close(event.object)).single : undefined;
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

function report(world: World, fork: Moment, step: Step, holder: LockUse): Defect {
  const subject = spell(world, holder.term);
  const rival = nameOfRival(fork.context, holder.context);
  const sites = [
    siteOfUse(world, fork, "other", "only the calling thread is copied"),
    {
      ...siteAfterCalls(world, fork.context, step, `the child takes ${subject}`),
      role: "other" as const,
      blamed: false,
    },
    siteOfEvent(world, holder, `${rival} takes ${subject}`),
  ];
  const message = `the child of this fork takes ${subject}, which stays locked for ever there if ${rival} held it at the fork`;
  const confidence = isAssumed(holder.context.thread) ? "possible" : "likely";
  return { code: "fork-with-lock", confidence, subject, message, sites };
}
