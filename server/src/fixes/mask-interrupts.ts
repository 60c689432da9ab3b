/** On a kernel for one core, keeps interrupts out while a task uses what it shares with a handler. */
import { type Hold, lockOf } from "../analysis";
import { isCriticalSection, type LockFamily } from "../model/dialects";
import { dialectIn } from "./dialect";
import type { Attempt, Draft, Task } from "./fix";
import { callsOfFamily } from "./lock-calls";
import { guard } from "./races/guard";
import { interruptOf, type Racer, racersOf, requireLockable } from "./races/racers";
import { Irrelevant } from "./refusal";
import { Patch } from "./text/patch";

export function maskInterrupts(task: Task): Attempt[] {
  const racers = racersOf(task);
  if (!racers.some(({ accesses }) => accesses.some(interruptOf))) throw new Irrelevant("no interrupt has a part in it");
  const { spinlock, criticalSection } = dialectIn(task.sources);
  if (spinlock || !criticalSection) throw new Irrelevant("the platform has other means");
  return [() => mask(task, racers, criticalSection)];
}

function mask(task: Task, racers: Racer[], family: LockFamily): Draft {
  requireLockable(racers, family);
  const is = ({ names }: Hold): boolean => isCriticalSection(lockOf(task.analysis.summaries, names[0]).name);
  const patch = new Patch();
  guard(task, patch, racers, {
    is,
    isHeldAt: (access) => Boolean(interruptOf(access)) || access.held.some(is),
    callsFor: (source) => callsOfFamily(source, family, ""),
  });
  return patch.finish(`Keep interrupts out while ${task.defect.subject} is used`);
}
