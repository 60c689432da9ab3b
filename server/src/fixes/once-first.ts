/** Has a function call for the one-time set-up before it reads what that sets, and not after. */
import { unique } from "../../../shared/src/collections";
import { eventsOf } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { type Racer, racersOf } from "./races/racers";
import { Irrelevant, refuse } from "./refusal";
import { does } from "./sites";
import { Patch } from "./text/patch";
import { contains } from "./text/source-file";
import { callOf } from "./text/statements";

export function onceFirst(task: Task): Attempt[] {
  const racers = racersOf(task);
  const isInOnce = ({ accesses }: Racer): boolean =>
    accesses.every(({ held }) => held.some(({ style }) => style === "once"));
  const readers = racers.filter((racer) => !isInOnce(racer));
  if (readers.length === 0 || readers.some(({ write }) => write)) throw new Irrelevant("it is not set up once");
  return [() => moveCalls(task, readers)];
}

function moveCalls({ analysis: { summaries }, defect }: Task, readers: Racer[]): Draft {
  const patch = new Patch();
  for (const source of unique(readers.map((reader) => reader.source))) {
    const reads = readers.filter((reader) => reader.source === source).map(({ site }) => source.extentOf(site.point));
    const once = eventsOf(summaries, source).find((event) => does(event, "once"));
    const call = source.statementAt(once ?? refuse(`${source.cfg.name} does not call for the set-up`));
    const first = call.parent?.children.find((each) => reads.some((read) => contains(each, read)));
    const usesLocal = source.file.namesIn(call).some((name) => source.hasLocal(name));
    if (!first || first.start >= call.start || usesLocal || !callOf(source.file, call))
      refuse(`the call at ${source.where(call)} cannot be moved above the read`);
    patch.before(source, first, [source.file.slice(call)]);
    patch.instead(source, call, []);
  }
  return patch.finish(`Run the set-up before ${defect.subject} is read`);
}
