/** Mends a lock that is taken by its own holder, where the second call is a slip or is never needed. */
import { unique } from "../../../shared/src/collections";
import { type Event, type Hold, lockOf, pointAt, type Term } from "../analysis";
import type { Point } from "../frontend/program";
import type { Attempt, Draft, Task } from "./fix";
import { lockStepOf, stepsOn, unlockOf } from "./lock-calls";
import { type Nesting, nestingsOf } from "./nestings";
import { Irrelevant } from "./refusal";
import { requirePlain, spotOf } from "./sites";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";

/** The second acquisition. */
export interface Relock {
  source: FunctionSource;
  taking: Event;
  lock: Term;
  /** The function's other operations on the same lock. */
  takings: Event[];
  releases: Event[];
}

export function relockOf(task: Task): Relock {
  const { source, events } = spotOf(task, task.defect.sites[0]);
  const { summaries } = task.analysis;
  const taking = events.find((event) => lockStepOf(summaries, event)?.kind === "acquire");
  if (!taking || task.defect.sites.some(({ role, blamed }) => role === "outer" && blamed === false))
    throw new Irrelevant("the lock is not taken twice by one chain of calls");
  const { lock } = lockStepOf(summaries, taking)!;
  const takings = stepsOn(summaries, source, lock, "acquire").filter((event) => event !== taking);
  return { source, taking, lock, takings, releases: stepsOn(summaries, source, lock, "release") };
}

export function dropRelock(task: Task): Attempt[] {
  const relock = relockOf(task);
  const { source, taking, releases, takings } = relock;
  if (!isAlwaysHeldAt(task, pointAt(source.cfg.symbol, taking), relock.lock))
    throw new Irrelevant("the lock is not always held there");
  if (takings.length === 0) return [() => remove(task, relock, releases)];

  const later = releases.filter(({ first }) => first > taking.first).sort((a, b) => a.first - b.first);
  const nesting = nestingsOf(task).find((each) => each.source === source);
  if (later.length === 0 && nesting) return [() => unlockInstead(task, relock, nesting)];
  return [() => remove(task, relock, []), () => remove(task, relock, later.slice(0, 1))];
}

/** Whether every way to a call holds a lock of the same family. */
export function isAlwaysHeldAt({ analysis: { summaries, walk }, sources }: Task, point: Point, lock: Term): boolean {
  const { owner, first } = point;
  const { family } = lockOf(summaries, lock);
  const holds = (held: readonly Hold[]): boolean =>
    held.some(
      ({ sure, names }) =>
        sure && (lockOf(summaries, names[0]).family === family || summaries.pointers.sameFamily(names[0], lock)),
    );
  const { body, before } = summaries.flows.of(owner);
  const event = [...body.sites.values()].find((each) => each.first === first)!;
  if (before[event.index]?.every(({ held }) => holds(held))) return true;
  // A library's user, or a caller that no thread is seen to run, may come without the lock.
  const isSeen = (caller: string): boolean => walk.framesOf(caller).length > 0;
  if (sources.program.api?.has(owner) || !summaries.graph.callersOf(owner).every(isSeen)) return false;
  const situations = walk
    .framesOf(owner)
    .flatMap(({ contexts }) => contexts.flatMap((context) => context.situationsAt(event)));
  return situations.every(({ held }) => holds(held));
}

function remove(task: Task, { source, taking }: Relock, releases: Event[]): Draft {
  const patch = new Patch();
  for (const statement of unique([taking, ...releases].map((event) => requirePlain(task, source, event).statement)))
    patch.instead(source, statement, []);
  return patch.finish(`Do not take ${task.defect.subject} again in ${source.cfg.name}`);
}

function unlockInstead(task: Task, { source, taking }: Relock, { outer }: Nesting): Draft {
  const patch = new Patch();
  patch.instead(source, requirePlain(task, source, taking).statement, [`${unlockOf(task, source, outer)};`]);
  return patch.finish(`Unlock ${task.defect.subject} there instead`);
}
