/** Introduces a lock beside the data, and guards every access of a race with it. */
import type { Attempt, Draft, Task } from "./fix";
import { NewMutex } from "./new-mutex";
import { guard } from "./races/guard";
import { type Racer, racersOf, requireLockable, variableOf } from "./races/racers";
import { Patch } from "./text/patch";
import { lockName } from "./text/spelling";

export function newLock(task: Task): Attempt[] {
  const racers = racersOf(task);
  requireLockable(racers);
  return [() => introduce(task, racers)];
}

function introduce(task: Task, racers: Racer[]): Draft {
  const { subject } = task.defect;
  const libraryCall = racers.flatMap(({ events }) => events).find(({ address }) => address.kind === "hidden")?.by;
  const mutex = new NewMutex(task, lockName(libraryCall ?? subject));
  const patch = new Patch();
  guard(task, patch, racers, { is: () => false, isHeldAt: () => false, callsFor: (source) => mutex.callsIn(source) });
  const variable = variableOf(task, racers);
  mutex.declare(patch, variable ? [variable] : []);
  return patch.finish(`Guard ${subject} with a new lock, ${mutex.name}`);
}
