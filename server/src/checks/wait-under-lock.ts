/** A thread waits for another while it holds a lock that the other needs first. */
import {
  awaitedBy,
  baseOf,
  binarySemaphores,
  canBeTwo,
  type Context,
  type Hold,
  holdsKeptBy,
  isHandleOf,
  isHeldInDoubt,
  isRunBy,
  isUntimed,
  lockOf,
  type Mark,
  type Moment,
  nameOfRole,
  nameOfThread,
  type Need,
  needBefore,
  objectOf,
  type OperationEvent,
  operationsIn,
  overOperations,
  positionsOf,
  type ProgramView,
  readOf,
  rivalryOf,
  rootOf,
  spell,
  type Summaries,
  sureContextsOf,
  type Term,
  testsAbove,
  type Thread,
  threadsWithHandle,
  waitsFor,
  wakersOf,
  writesBeside,
} from "../analysis";
import { uniqueBy } from "../../../shared/src/collections";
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

const obstructedWaits = overOperations(["join", "wait", "take", "arrive"], (view, mark) => {
  const { summaries } = view;
  const { kind } = mark.event.operation;
  if (!isUntimed(mark.event)) return [];
  if (kind === "take" && binarySemaphores(view).has(lockOf(summaries, objectOf(mark)).family)) return [];
  return waitsOf(summaries, mark).flatMap((wait) => {
    const obstacle = kind === "join" ? obstacleToEnd(view, wait) : obstacleToWake(view, wait);
    return obstacle ? [report(summaries, wait, obstacle)] : [];
  });
});

export function waitsUnderLocks(view: ProgramView): Defect[] {
  const defects = obstructedWaits(view);
  const surestFirst = defects.toSorted((a, b) => Number(b.confidence === "likely") - Number(a.confidence === "likely"));
  // However many callers come to one wait with the lock held, it is one cause.
  const causeOf = ({ subject, sites }: Defect): string =>
    [sites[0], sites.at(-1)!].map((site) => keyOfSite({ ...site, shownAt: undefined })).join() + subject;
  return uniqueBy(surestFirst, causeOf);
}

function waitsOf(summaries: Summaries, mark: Mark): Wait[] {
  const { frame, event } = mark;
  const waits = sureContextsOf(frame).flatMap((context) =>
    context
      .momentsAt(event)
      .flatMap((moment) => holdsKeptBy(summaries, moment).map((hold) => ({ ...mark, moment, hold }))),
  );
  return uniqueBy(waits, ({ moment, hold }) => `${moment.context.thread.key} ${hold.names[0].id}`);
}

function obstacleToEnd(view: ProgramView, wait: Wait): Obstacle | undefined {
  const { moment, hold } = wait;
  const threads = threadsWithHandle(view, objectOf(wait)).filter((thread) => thread !== moment.context.thread);
  const isOfArgument = (lock: Term): boolean => rootOf(lock).kind === "given";
  const isRival = rivalryOf(view.summaries, hold, awaitedBy(wait), isOfArgument);
  const needsOf = (thread: Thread): Need[] =>
    operationsIn(thread, "acquire", "wait")
      .filter(({ frame, event }) => waitsFor(frame, event, isRival))
      .flatMap(({ frame, event }) =>
        sureContextsOf(frame)
          .filter((context) => context.thread === thread)
          .map((context) => ({ context, event })),
      );
  const needs = threads.map(needsOf);
  const need = needs.flat().find(isRepeated) ?? needs.flat().at(0);
  if (!need) return undefined;
  const { thread } = need.context;
  const mayBeOver = !isRepeated(need) && operationsIn(thread, "signal", "post", "arrive").length > 0;
  const isIdentified = isHandleOf(view.summaries, objectOf(wait), thread) && needs.every((each) => each.length > 0);
  const isSure = isIdentified && !mayBeOver && !hasHeardFrom(view, moment, thread);
  const name = nameOfThread(thread);
  return { need, waiting: `joins ${name}`, ending: `${name} needs before it can end`, isSure };
}

function isRepeated(need: Need): boolean {
  return positionsOf(need).some(({ context, block }) => context.frame.body.blocks[block].loop);
}

/** The joiner has first waited for the thread, or tested what it writes, so it may be done with the lock. */
function hasHeardFrom(view: ProgramView, join: Moment, thread: Thread): boolean {
  return positionsOf(join)
    .slice(0, 2)
    .some(({ context: { frame }, index, block }) => {
      const hasWaited = frame.operations.some(
        (each) => each.index < index && ["wait", "take", "arrive"].includes(each.operation.kind),
      );
      const reads = testsAbove(frame, block).flatMap((test) => readOf(view, frame, test.address, test.block) ?? []);
      return hasWaited || reads.flatMap(writesBeside).some((write) => isRunBy(write, thread));
    });
}

const WORDS: Record<string, { waits: string; wakes: string }> = {
  wait: { waits: "waits on", wakes: "signal" },
  take: { waits: "waits on", wakes: "post" },
  arrive: { waits: "waits at", wakes: "arrive" },
};

function obstacleToWake(view: ProgramView, wait: Wait): Obstacle | undefined {
  const { moment, hold, frame, event } = wait;
  const isOther = ({ thread }: Context): boolean => canBeTwo(thread, moment.context.thread);
  const needs: Need[] = [];
  for (const waker of wakersOf(view, wait)) {
    const isOfWaker = (lock: Term): boolean => baseOf(lock) === baseOf(objectOf(waker));
    const isRival = rivalryOf(view.summaries, hold, awaitedBy(wait), isOfWaker);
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
  const waiting = `${waits} ${spell(view.summaries, awaitedBy(wait))}${event.row.api ? ` in ${event.row.api}()` : ""}`;
  return { need, waiting, ending: `${nameOfRole(need.context)} needs before it can ${wakes}`, isSure };
}

function report(summaries: Summaries, { moment, hold }: Wait, { need, waiting, ending, isSure }: Obstacle): Defect {
  const subject = spell(summaries, hold.names[0]);
  const role = nameOfRole(moment.context);
  const needing = `${nameOfRole(need.context)} needs ${subject}`;
  const needed = need.hold
    ? siteOfHold(summaries, need, need.hold, needing)
    : [siteOfUse(summaries, need, "other", needing)];
  const sites: DefectSite[] = [
    siteOfUse(summaries, moment, "wait", `${role} ${waiting}`),
    ...siteOfHold(summaries, moment, hold, `${role} takes ${subject} first`),
    ...needed.map((site): DefectSite => ({ ...site, role: "other", blamed: false })),
  ];
  const confidence = isSure && !isHeldInDoubt(summaries, moment, hold) ? "likely" : "possible";
  const message = `${role} ${waiting} while holding ${subject}, which ${ending}`;
  return { code: "blocked-forever", confidence, subject, message, sites };
}
