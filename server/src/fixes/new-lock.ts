/** Introduces a lock beside the data, and guards every access of a race with it. */
import { type Hold, leaf, lockOf } from "../analysis";
import type { Variable } from "../frontend/program";
import { syncKindOf } from "../model/lock-types";
import { lockFunctionsOf } from "../model/spellings";
import type { Attempt, Draft, Task } from "./fix";
import { callsOnAddress } from "./lock-calls";
import { NewMutex } from "./new-mutex";
import { guard } from "./races/guard";
import { type Racer, racersOf, requireLockable, variableOf } from "./races/racers";
import { refuse } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";
import { lockName } from "./text/spelling";

export function newLock(task: Task): Attempt[] {
  const racers = racersOf(task);
  requireLockable(racers);
  const libraryCall = racers.flatMap(({ events }) => events).find(({ address }) => address.kind === "hidden")?.by;
  const name = lockName(libraryCall ?? task.defect.subject);
  const namesake = [...task.sources.program.variables.values()].find(
    ({ variable }) => variable.name === name && syncKindOf(variable.type) === "mutex",
  );
  const fresh = (): Draft => introduce(task, racers, name);
  return namesake ? [() => reuse(task, racers, namesake.variable), fresh] : [fresh];
}

/** The program has a lock that is named after the data, though no access holds it. */
function reuse(task: Task, racers: Racer[], { name, symbol, type }: Variable): Draft {
  const { summaries } = task.analysis;
  const { single } = lockOf(summaries, leaf("global", symbol));
  const is = ({ names }: Hold): boolean => lockOf(summaries, names[0]).single === single;
  const callsFor = (source: FunctionSource): LockCalls => {
    if (!task.sources.canSee(source, name)) refuse(`${source.cfg.name} has no name for ${name}`);
    return callsOnAddress(task, source, type.aliases?.find(lockFunctionsOf), `&${name}`);
  };
  const patch = new Patch();
  guard(task, patch, racers, { is, isHeldAt: ({ held }) => held.some(is), callsFor });
  return patch.finish(`Guard ${task.defect.subject} with ${name}`);
}

function introduce(task: Task, racers: Racer[], name: string): Draft {
  const mutex = new NewMutex(task, name);
  const patch = new Patch();
  guard(task, patch, racers, { is: () => false, isHeldAt: () => false, callsFor: (source) => mutex.callsIn(source) });
  const variable = variableOf(task, racers);
  mutex.declare(patch, variable ? [variable] : []);
  return patch.finish(`Guard ${task.defect.subject} with a new lock, ${mutex.name}`);
}
