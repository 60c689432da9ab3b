/** A thread waits for another while it holds a lock that the other needs first. */
import type { OperationEvent } from "../analysis/body/body";
import { uniqueBy } from "../analysis/collections";
import type { Context, Moment } from "../analysis/contexts/context";
import { positionsOf } from "../analysis/contexts/paths";
import type { Thread } from "../analysis/contexts/thread";
import type { Hold } from "../analysis/flow/state";
import { lockOf, spell } from "../analysis/locks/identity";
import { type Need, needBefore, rivalryOf, waitsFor } from "../analysis/locks/needs";
import { binarySemaphores } from "../analysis/locks/semaphores";
import { testsAbove } from "../analysis/locks/stretches";
import {
  awaitedBy,
  canBeTwo,
  isUntimed,
  type Mark,
  sureContextsOf,
  threadsJoinedBy,
  wakersOf,
} from "../analysis/locks/waits";
import { isHeldInDoubt } from "../analysis/locks/ways";
import { nameOfRole, nameOfThread } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { isRunBy, readOf, writesBeside } from "../analysis/refuters/shared-data";
import { objectOf, operationsIn } from "../analysis/refuters/timelines";
import { baseOf, rootOf, type Term, UNKNOWN } from "../analysis/terms";
import type { World } from "../analysis/world";
import type { Defect, DefectSite } from "./defect";
import { keyOfSite, siteOfHold, siteOfUse } from "./lock-sites";

/** A wait, with one of the locks that are held all through it. */
interface Wait extends Mark {
  moment: Moment<OperationEvent>;
  hold: Hold;
}

/** What keeps the other side from ending the wait. */
interface Obstacle {
  need: Need;
  /** As in "main joins worker". */
  waiting: string;
  /** As in "which worker needs before it can end". */
  ending: string;
  isSure: boolean;
}

export function waitsUnderLocks(scene: Scene): Defect[] {
  const { world, walk } = scene;
  const marks = operationsIn(walk, "join", "wait", "take", "arrive").filter(({ event }) => isUntimed(event));
  const mutexes = binarySemaphores(scene);
  const defects = marks
    .filter((mark) => mark.event.operation.kind !== "take" || !mutexes.has(lockOf(world, objectOf(mark)).family))
    .flatMap((mark) => waitsOf(world, mark))
    .flatMap((wait) => {
      const obstacle = wait.event.operation.kind === "join" ? obstacleToEnd(scene, wait) : obstacleToWake(scene, wait);
      return obstacle ? [report(world, wait, obstacle)] : [];
    });
  const surestFirst = defects.toSorted((a, b) => Number(b.confidence === "likely") - Number(a.confidence === "likely"));
  // However many callers come to one wait with the lock held, it is one cause.
  const causeOf = ({ subject, sites }: Defect): string =>
    [sites[0], sites.at(-1)!].map((site) => keyOfSite({ ...site, shownAt: undefined })).join() + subject;
  return uniqueBy(surestFirst, causeOf);
}

function waitsOf(world: World, mark: Mark): Wait[] {
  const { frame, event } = mark;
  const waits = sureContextsOf(frame).flatMap((context) =>
    context.momentsAt(event).flatMap((moment) => {
      const givenUp = event.operation.kind === "wait" ? givenUpBy(world, moment.held, objectOf(mark)) : [];
      const isKept = (hold: Hold): boolean =>
        !givenUp.includes(hold) && hold.sure && !hold.rumoured && hold.style === "lock" && hold.names[0] !== UNKNOWN;
      return moment.held.filter(isKept).map((hold) => ({ ...mark, moment, hold }));
    }),
  );
  return uniqueBy(waits, ({ moment, hold }) => `${moment.context.thread.key} ${hold.names[0].id}`);
}

/** The holds that a wait may let go of. A mutex that is kept in the condition's wrapper is most often the latest. */
function givenUpBy({ pointers }: World, held: readonly Hold[], mutex: Term): Hold[] {
  const named = held.filter(({ names }) => names.includes(mutex));
  if (named.length > 0) return named;
  return held.filter(({ names: [name] }, index) => index === held.length - 1 || pointers.mayAlias(name, mutex));
}

function obstacleToEnd(scene: Scene, wait: Wait): Obstacle | undefined {
  const { moment, hold } = wait;
  const threads = threadsJoinedBy(scene, wait).filter((thread) => thread !== moment.context.thread);
  const isOfArgument = (lock: Term): boolean => rootOf(lock).kind === "given";
  const isRival = rivalryOf(scene.world, hold, awaitedBy(wait), isOfArgument);
  const needsOf = (thread: Thread): Need[] =>
    operationsIn(thread, "acquire", "wait")
      .filter(({ frame, event }) => waitsFor(frame, event, isRival))
      .flatMap(({ frame, event }) =>
        sureContextsOf(frame).flatMap((context) => (context.thread === thread ? [{ context, event }] : [])),
      );
  const needs = threads.map(needsOf);
  const need = needs.flat().find(isRepeated) ?? needs.flat().at(0);
  if (!need) return undefined;
  const { thread } = need.context;
  const mayBeOver = !isRepeated(need) && operationsIn(thread, "signal", "post", "arrive").length > 0;
  const isSure = needs.every((each) => each.length > 0) && !mayBeOver && !hasHeardFrom(scene, moment, thread);
  const name = nameOfThread(thread);
  return { need, waiting: `joins ${name}`, ending: `${name} needs before it can end`, isSure };
}

function isRepeated(need: Need): boolean {
  return positionsOf(need).some(({ context, block }) => context.frame.body.blocks[block].loop);
}

/** The joiner has first waited for the thread, or tested what it writes, so it may be done with the lock. */
function hasHeardFrom(scene: Scene, join: Moment, thread: Thread): boolean {
  return positionsOf(join)
    .slice(0, 2)
    .some(({ context: { frame }, index, block }) => {
      const hasWaited = frame.operations.some(
        (each) => each.index < index && ["wait", "take", "arrive"].includes(each.operation.kind),
      );
      const reads = testsAbove(frame, block).flatMap((test) => readOf(scene, frame, test.address, test.block) ?? []);
      return hasWaited || reads.flatMap(writesBeside).some((write) => isRunBy(write, thread));
    });
}

const WORDS: Record<string, { waits: string; wakes: string }> = {
  wait: { waits: "waits on", wakes: "signal" },
  take: { waits: "waits on", wakes: "post" },
  arrive: { waits: "waits at", wakes: "arrive" },
};

function obstacleToWake(scene: Scene, wait: Wait): Obstacle | undefined {
  const { moment, hold, frame, event } = wait;
  const isOther = ({ thread }: Context): boolean => canBeTwo(thread, moment.context.thread);
  const needs: Need[] = [];
  for (const waker of wakersOf(scene, wait)) {
    const isOfWaker = (lock: Term): boolean => baseOf(lock) === baseOf(objectOf(waker));
    const isRival = rivalryOf(scene.world, hold, awaitedBy(wait), isOfWaker);
    for (const context of waker.frame.contexts.filter(isOther)) {
      const need = needBefore(context, waker.event, isRival);
      if (!need) return undefined;
      needs.push(need);
    }
  }
  if (needs.length === 0) return undefined;
  const { waits, wakes } = WORDS[event.operation.kind];
  // A count of the program's own may say that the semaphore has been posted already.
  const isSure = event.operation.kind !== "take" || testsAbove(frame, event.block).length === 0;
  const [need] = needs;
  const waiting = `${waits} ${spell(scene.world, awaitedBy(wait))}`;
  return { need, waiting, ending: `${nameOfRole(need.context)} needs before it can ${wakes}`, isSure };
}

function report(world: World, { moment, hold }: Wait, { need, waiting, ending, isSure }: Obstacle): Defect {
  const subject = spell(world, hold.names[0]);
  const role = nameOfRole(moment.context);
  const needing = `${nameOfRole(need.context)} needs ${subject}`;
  const needed = need.hold ? siteOfHold(world, need, need.hold, needing) : [siteOfUse(world, need, "other", needing)];
  const sites: DefectSite[] = [
    siteOfUse(world, moment, "wait", `${role} ${waiting}`),
    ...siteOfHold(world, moment, hold, `${role} takes ${subject} first`),
    ...needed.map((site): DefectSite => ({ ...site, role: "other", blamed: false })),
  ];
  const confidence = isSure && !isHeldInDoubt(world, moment, hold) ? "likely" : "possible";
  const message = `${role} ${waiting} while holding ${subject}, which ${ending}`;
  return { code: "blocked-forever", confidence, subject, message, sites };
}
