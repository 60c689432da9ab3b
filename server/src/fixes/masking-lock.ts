/** Takes a spinlock that an interrupt handler takes too with the calls that keep interrupts out meanwhile. */
import { dialectIn } from "./dialect";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import type { Section } from "../analysis";
import type { LockFamily } from "../model/dialects";
import { callsOfFamily, familyOfHold } from "./lock-calls";
import { Irrelevant, refuse } from "./refusal";
import { endsOf, spotOf } from "./sites";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";

interface Exposed {
  source: FunctionSource;
  section: Section;
}

export function maskingLock(task: Task): Attempt[] {
  const { summaries } = task.analysis;
  const { spinlock } = dialectIn(task.sources);
  const isExposed = ({ hold }: Section): boolean => {
    const family = familyOfHold(summaries, hold);
    return family !== undefined && family.type === spinlock?.type && !family.masksInterrupts;
  };
  const exposed = task.defect.sites
    .filter(({ role }) => role === "outer")
    .map((site) => spotOf(task, site))
    .flatMap(({ source, events }) =>
      sectionsIn(summaries, source.cfg.symbol)
        .filter((section) => events.includes(section.acquisition) && isExposed(section))
        .map((section) => ({ source, section })),
    );
  if (!spinlock || exposed.length === 0) throw new Irrelevant("no spinlock is taken with interrupts on");
  return [() => mask(task, exposed, spinlock)];
}

function mask(task: Task, exposed: Exposed[], spinlock: LockFamily): Draft {
  const patch = new Patch();
  for (const { source, section } of exposed) {
    if (section.outlasts) refuse(`${source.cfg.name} returns with the lock held`);
    const { lock, unlocks } = endsOf(task, source, section);
    if (!familyOfHold(task.analysis.summaries, section.hold)?.takenBy?.test(lock.call.name))
      refuse(`the lock is taken through ${lock.call.name}, which cannot keep the state of the interrupts`);
    const calls = callsOfFamily(source, spinlock, lock.call.arguments[0]);
    if (calls.local) patch.declare(source, calls.local);
    patch.instead(source, lock.statement, [`${calls.lock};`]);
    for (const { statement } of unlocks) patch.instead(source, statement, [`${calls.unlock};`]);
  }
  return patch.finish(`Keep interrupts out while ${task.defect.subject} is held`);
}
