/** Removes an unlock of a lock that is not held. Where only some paths have let go of it already, they keep it instead. */
import { blocksAfter, type Event } from "../analysis";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { lockStepOf } from "./lock-calls";
import { Irrelevant } from "./refusal";
import { requirePlain, spotOf } from "./sites";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";

export function removeUnlock(task: Task): Attempt[] {
  const { source, events } = spotOf(task, task.defect.sites[0]);
  const { summaries } = task.analysis;
  const stray = events.find((event) => lockStepOf(summaries, event)?.kind === "release");
  if (!stray) throw new Irrelevant("no unlock is the cause");
  const section = sectionsIn(summaries, source.cfg.symbol).find(({ releases }) => releases.includes(stray));
  if (!section) return [() => remove(task, source, [stray])];

  const { body } = summaries.flows.of(source.cfg.symbol);
  const leadsThere = ({ block }: Event): boolean =>
    blocksAfter(body, block, section.acquisition.block).has(stray.block);
  const earlier = section.releases.filter((event) => event !== stray && leadsThere(event));
  if (earlier.length === 0) throw new Irrelevant("the lock is held there on some paths");
  return [() => remove(task, source, earlier)];
}

function remove(task: Task, source: FunctionSource, unlocks: Event[]): Draft {
  const patch = new Patch();
  for (const event of unlocks) patch.instead(source, requirePlain(task, source, event).statement, []);
  return patch.finish(`Remove the unlock of ${task.defect.subject} at ${source.whereIs(unlocks[0])}`);
}
