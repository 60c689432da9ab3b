/** Introduces a lock beside the data, and guards every access of a race with it. */
import { type Hold, leaf, lockOf } from "../analysis";
import type { Variable } from "../frontend/program";
import { familyOfType, type LockFamily } from "../model/dialects";
import { syncKindOf } from "../model/lock-types";
import { dialectIn } from "./dialect";
import type { Attempt, Draft, Task } from "./fix";
import { callsOnAddress } from "./lock-calls";
import { addMemberLock } from "./member-lock";
import { NewMutex, staticMutexOf } from "./new-mutex";
import { guard } from "./races/guard";
import { Lifetimes } from "./races/lifetimes";
import {
  guardOfWrites,
  holderOf,
  mustNotSleep,
  type Racer,
  racersOf,
  requireLockable,
  stripesOf,
  variableOf,
} from "./races/racers";
import { refuse } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";
import { lockName } from "./text/spelling";

export function newLock(task: Task): Attempt[] {
  const { sources } = task;
  const racers = racersOf(task);
  const dialect = dialectIn(sources);
  const spinlock = mustNotSleep(task, racers) ? dialect.spinlock : undefined;
  requireLockable(racers, spinlock);
  const usual = guardOfWrites(task, racers);
  // A lock that an interrupt cannot take is no rival to one that it can.
  if (usual && !spinlock)
    refuse(`most of its writes hold ${usual}, and a second lock would leave unclear which guards it`);
  const isArray = racers.some(({ events }) => events.some(({ address }) => address.kind === "element"));
  const stripes = isArray ? stripesOf(racers) : undefined;
  if (stripes) refuse(`its elements are divided among ${stripes}, which one lock for all of them would defeat`);
  const libraryCall = racers.flatMap(({ events }) => events).find(({ address }) => address.kind === "hidden")?.by;
  const name = lockName(libraryCall ?? task.defect.subject);
  const global = (): Draft => introduce(task, racers, name, spinlock ?? staticMutexOf(sources));

  const record = variableOf(task, racers) ? undefined : holderOf(racers);
  const lifetimes = record === undefined ? undefined : new Lifetimes(task, record);
  if (lifetimes && !lifetimes.areFixed()) {
    const member = (): Draft =>
      addMemberLock(task, racers, lifetimes, spinlock ?? dialect.memberMutex ?? dialect.mutex);
    return lifetimes.areMadeOnce() ? [member, global] : [member];
  }
  const namesake = [...sources.program.variables.values()].find(
    ({ variable }) => variable.name === name && syncKindOf(variable.type) === "mutex",
  );
  return namesake && !spinlock ? [() => reuse(task, racers, namesake.variable), global] : [global];
}

/** The program has a lock that is named after the data, though no access holds it. */
function reuse(task: Task, racers: Racer[], { name, symbol, type }: Variable): Draft {
  const { summaries } = task.analysis;
  const { single } = lockOf(summaries, leaf("global", symbol));
  const is = ({ names }: Hold): boolean => lockOf(summaries, names[0]).single === single;
  const callsFor = (source: FunctionSource): LockCalls => {
    if (!task.sources.canSee(source, name)) refuse(`${source.cfg.name} has no name for ${name}`);
    return callsOnAddress(task, source, familyOfType(type), `&${name}`);
  };
  const patch = new Patch();
  guard(task, patch, racers, { is, isHeldAt: ({ held }) => held.some(is), callsFor });
  return patch.finish(`Guard ${task.defect.subject} with ${name}`);
}

function introduce(task: Task, racers: Racer[], name: string, family: LockFamily): Draft {
  const mutex = new NewMutex(task, name, family);
  const patch = new Patch();
  guard(task, patch, racers, { is: () => false, isHeldAt: () => false, callsFor: (source) => mutex.callsIn(source) });
  const variable = variableOf(task, racers);
  mutex.declare(patch, variable ? [variable] : []);
  return patch.finish(`Guard ${task.defect.subject} with a new lock, ${mutex.name}`);
}
