/** Holds the child's lock across the `fork`, so that no other thread has it then. Both processes unlock afterwards. */
import { lockOf, nameAt } from "../analysis";
import { FORK, POSIX_MUTEX } from "../model/dialects";
import { directCalls } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { addressOf, callsOnAddress, callsOnLock } from "./lock-calls";
import { refuse } from "./refusal";
import { does, spotOf } from "./sites";
import { Patch } from "./text/patch";
import { callOf } from "./text/statements";

export function lockAroundFork(task: Task): Attempt[] {
  return [() => surround(task)];
}

function surround(task: Task): Draft {
  const {
    analysis: { summaries },
    defect,
    sources,
  } = task;
  const [fork, child] = defect.sites.slice(0, 2).map((site) => spotOf(task, site));
  const { source, statement } = fork;
  const { file } = source;
  const lock = child.events.find((event) => does(event, "acquire"))?.object;
  const single = lock?.ground ? lockOf(summaries, lock).single : undefined;
  if (!lock || single === undefined) refuse(`${source.cfg.name} has no name for ${defect.subject}`);
  // The other kinds remember their owner, and the child's thread is another.
  const { owner, first } = defect.sites[1].point;
  const taking = directCalls(summaries.bodies.get(owner)!.cfg).find((call) => call.first === first);
  if (!POSIX_MUTEX.takenBy!.test(taking?.name ?? "") || summaries.kinds.kindOf(lock) !== "plain")
    refuse(`the child could not unlock ${defect.subject}, which is not a plain mutex`);
  const name = nameAt(summaries, lock);
  if (!sources.canSee(source, /\w+/.exec(name)![0])) refuse(`${source.cfg.name} has no name for ${defect.subject}`);
  const calls = callsOnLock(task, source, single) ?? callsOnAddress(task, source, POSIX_MUTEX, addressOf(name));

  const patch = new Patch();
  const event = fork.events.find((each) => does(each, "fork"));
  const extent = event && source.extentOf(event);
  const call = extent && callOf(file, { ...extent, kind: "simple", children: [] });
  if (!event || !extent || !call || source.isFromMacro(event.first)) refuse("the fork is inside a macro");
  if (call.name !== FORK.name) refuse(`the child of ${call.name} may share the lock with its parent`);
  if (statement.kind === "simple") {
    patch.before(source, statement, [`${calls.lock};`]);
    patch.after(source, statement, [`${calls.unlock};`]);
  } else if (
    ["if", "switch", "return"].includes(statement.kind) &&
    !/&&|\|\||\?/.test(file.slice({ start: statement.start, end: extent.start }))
  ) {
    const child = patch.local(source, "pid");
    patch.before(source, statement, [`${calls.lock};`, `${FORK.type} ${child} = ${call.text};`, `${calls.unlock};`]);
    patch.replace(file, extent, child);
  } else {
    refuse(`the fork at ${source.where(extent)} is not a statement of its own`);
  }
  return patch.finish(`Hold ${defect.subject} across the fork`);
}
