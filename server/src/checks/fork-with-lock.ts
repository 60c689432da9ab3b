/** The child of a `fork` takes a lock that another thread of the parent may have held at that moment. */
import type { OperationEvent } from "../analysis/body/body";
import { groupBy } from "../analysis/collections";
import type { Moment } from "../analysis/contexts/context";
import { mayOverlap } from "../analysis/contexts/overlap";
import { callersOf } from "../analysis/contexts/paths";
import { isAssumed } from "../analysis/contexts/thread";
import { lockOf, spell } from "../analysis/locks/identity";
import type { LockUse } from "../analysis/locks/uses";
import { sureContextsOf } from "../analysis/locks/waits";
import { isUnsureCall } from "../analysis/locks/ways";
import { nameOfRival } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { objectOf, operationsIn } from "../analysis/refuters/timelines";
import type { World } from "../analysis/world";
import { nameOf } from "../frontend/program";
import type { Defect } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

export function forksWithLocks(scene: Scene, uses: LockUse[]): Defect[] {
  const { world } = scene;
  const takings = uses.filter(({ action, blocks, lock }) => action === "acquire" && blocks && lock.single);
  const inChildren = takings.filter((use) => use.phase.forked && !isRenewed(scene, use));
  if (inChildren.length === 0 || hasForkHandlers(world)) return [];
  const inParents = groupBy(
    takings.filter(({ phase, context }) => !phase.forked && context.thread.kind !== "signal"),
    ({ lock }) => lock.single,
  );
  const byFork = new Map<OperationEvent, Defect>();
  for (const use of inChildren) {
    const fork = forkBefore(use);
    if (!fork || byFork.get(fork.event)?.confidence === "likely") continue;
    if (fork.held.some(({ names }) => lockOf(world, names[0]).single === use.lock.single)) continue;
    const holders = (inParents.get(use.lock.single) ?? []).filter(
      (other) =>
        (other.mode === "exclusive" || use.mode === "exclusive") &&
        sureContextsOf(other.context.frame).includes(other.context) &&
        mayOverlap({ ...fork, thread: fork.context.thread }, { ...other, thread: other.context.thread }),
    );
    const holder = holders.find(({ context }) => !isAssumed(context.thread)) ?? holders.at(0);
    if (holder) byFork.set(fork.event, report(world, fork, use, holder));
  }
  return [...byFork.values()];
}

function hasForkHandlers({ bodies }: World): boolean {
  return [...bodies.values()].some(({ rows }) =>
    [...rows.keys()].some((symbol) => nameOf(symbol) === "pthread_atfork"),
  );
}

/** A child initialises the lock again. */
function isRenewed({ world, walk }: Scene, { lock }: LockUse): boolean {
  return operationsIn(walk, "init-lock").some(
    (mark) =>
      lockOf(world, objectOf(mark)).single === lock.single &&
      mark.frame.contexts.some((context) => context.situationsAt(mark.event).some(({ phase }) => phase.forked)),
  );
}

/** The fork in one of the functions that the use is called from, by calls that are no guesses. */
function forkBefore(use: LockUse): Moment<OperationEvent> | undefined {
  for (const context of callersOf(use.context)) {
    const fork = context.frame.operations.find(({ operation }) => operation.kind === "fork");
    if (fork) return context.momentsAt(fork).find(({ phase }) => !phase.forked);
    if (context.via && isUnsureCall(context.via.call)) return undefined;
  }
  return undefined;
}

function report(world: World, fork: Moment, use: LockUse, holder: LockUse): Defect {
  const subject = spell(world, use.term);
  const rival = nameOfRival(fork.context, holder.context);
  const sites = [
    siteOfUse(world, fork, "other", "only the calling thread is copied"),
    siteOfEvent(world, use, `the child takes ${subject}`),
    siteOfEvent(world, holder, `${rival} takes ${subject}`),
  ];
  const message = `the child of this fork takes ${subject}, which stays locked for ever there if ${rival} held it at the fork`;
  const confidence = isAssumed(holder.context.thread) ? "possible" : "likely";
  return { code: "fork-with-lock", confidence, subject, message, sites };
}
