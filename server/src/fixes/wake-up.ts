/** Mends a wake-up that a waiter can miss: its flag is set without the mutex, or without a signal. */
import { lockOf } from "../analysis";
import type { Attempt, Draft, Task } from "./fix";
import { callsOnAddress, callsOnLock, plainSections } from "./lock-calls";
import { requireNoObstacle } from "./obstacles";
import { Irrelevant, refuse } from "./refusal";
import { does, type Spot, spotOf } from "./sites";
import { enclose, type LockCalls } from "./text/enclose";
import { Patch } from "./text/patch";
import { callOf, extentOfRun, runOver } from "./text/statements";

interface Sides {
  wait: Spot;
  /** The write of the flag, which the finding blames. */
  setting: Spot;
  signal: Spot;
}

function sidesOf(task: Task): Sides {
  const spots = task.defect.sites.map((site) => ({ ...spotOf(task, site), site }));
  const wait = spots.find(({ events }) => events.some((event) => does(event, "wait")));
  const setting = spots.find(
    ({ site, events }) => site.blamed && events.some((event) => event.kind === "access" && event.write),
  );
  const signal = spots.find(
    ({ source, events }) => source === setting?.source && events.some((event) => does(event, "signal")),
  );
  if (!wait || !setting || !signal) throw new Irrelevant("no write of a waiter's flag is the cause");
  return { wait, setting, signal };
}

export function wakeUp(task: Task): Attempt[] {
  const sides = sidesOf(task);
  const isSilent = task.defect.sites.some(({ role }) => role === "write");
  return [() => (isSilent ? signalToo(task, sides) : lockAround(task, sides))];
}

function signalToo({ defect }: Task, { setting, signal }: Sides): Draft {
  const { source, statement } = setting;
  if (statement.kind !== "simple" || !callOf(source.file, signal.statement))
    refuse("the write or the signal is not a statement of its own");
  const patch = new Patch();
  patch.after(source, statement, [source.file.slice(signal.statement)]);
  return patch.finish(`Signal ${defect.subject} at ${source.where(statement)} too`);
}

function lockAround(task: Task, sides: Sides): Draft {
  const { source } = sides.setting;
  const run = runOver([sides.setting.statement, sides.signal.statement]);
  requireNoObstacle(task.analysis.summaries, source, extentOfRun(run));
  const patch = new Patch();
  enclose(patch, source, run, callsOnMutex(task, sides));
  return patch.finish(`Set the flag and signal ${task.defect.subject} under the waiter's mutex`);
}

/** The mutex is a variable, or lies beside the condition, which both sides name. */
function callsOnMutex(task: Task, { wait, signal }: Sides): LockCalls {
  const { summaries } = task.analysis;
  const { source } = signal;
  const mutex = wait.events.find((event) => does(event, "wait"))!.object;
  const { family, single, name } = lockOf(summaries, mutex);
  const model = plainSections(task).find(({ section }) => lockOf(summaries, section.hold.names[0]).family === family);
  const known = mutex.ground && single !== undefined ? callsOnLock(task, source, single) : undefined;
  if (known) return known;
  const [waited, signalled] = [wait, signal].map((spot) => callOf(spot.source.file, spot.statement)?.arguments ?? []);
  const [condition, lock, own] = [waited[0], waited[1], signalled[0]].map((text = "") =>
    /^(.*(?:->|\.))(\w+)$/.exec(text),
  );
  if (!condition || !lock || !own || condition[1] !== lock[1] || condition[2] !== own[2])
    refuse(`${source.cfg.name} has no name for ${name}`);
  return callsOnAddress(task, source, model?.family, own[1] + lock[2]);
}
