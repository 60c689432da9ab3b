/**
 * Fills data in before the thread that uses it starts, by moving the stores above the start or the start below them.
 * Nothing that could wait may lie between the two, so the program now always does what a slow start did before.
 */
import { unique } from "../../../shared/src/collections";
import type { Event } from "../analysis";
import { pauses } from "../model/spellings";
import { directCalls, eventsIn, eventsOf, reachedBy } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { obstacleIn } from "./obstacles";
import { type Racer, racersOf } from "./races/racers";
import { useOf, writesOf } from "./races/uses";
import { Irrelevant, refuse } from "./refusal";
import type { FunctionSource, Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import { contains, type Extent, type SourceFile } from "./text/source-file";
import {
  assignedIn,
  callOf,
  descendants,
  extentOfRun,
  isJump,
  isLoop,
  type Run,
  startsDeclaration,
} from "./text/statements";

interface LateStores {
  source: FunctionSource;
  start: Statement;
  /** From the statement after the start to the last that holds a store. */
  after: Run;
  stores: Statement[];
}

export function startLater(task: Task): Attempt[] {
  const racers = racersOf(task);
  const late = unique(racers.map(({ source }) => source)).flatMap((source) => lateStoresIn(task, source, racers));
  if (late.length === 0) throw new Irrelevant("it is not filled in just after its thread starts");
  return late.flatMap((each) => [() => moveStores(task, each), () => moveStart(task, each)]);
}

function lateStoresIn(task: Task, source: FunctionSource, racers: Racer[]): LateStores[] {
  const { summaries } = task.analysis;
  const own = racers.filter((racer) => racer.source === source && useOf(racer).blind);
  const others = racers.filter((racer) => !own.includes(racer));
  const areAllPairs = others.every(({ site }) => site.rivals?.every((rival) => own.includes(racers[rival])));
  if (own.length === 0 || !areAllPairs) return [];
  const threads = unique(others.flatMap(({ accesses }) => accesses.flatMap(({ thread }) => thread.lineage)));
  const sites = new Set(
    threads.flatMap(({ path, creations }) => [...path, ...creations.map(({ event }) => event.site)]),
  );
  const writers = writesOf(racers).map(({ owner }) => owner);
  const starts = (event: Event): boolean =>
    event.kind !== "access" &&
    sites.has(event.site) &&
    !writers.some((owner) => reachedBy(summaries, event).has(owner));
  const event = eventsOf(summaries, source).find(starts);
  const start = event && source.statementAt(event);
  if (!start || start.parent?.kind !== "block") return [];

  const stores = unique(own.map((racer) => useOf(racer).statement));
  const end = Math.max(...stores.map((store) => store.end));
  const after = start.parent.children.filter((each) => each.start >= start.end && each.start < end);
  if (after.length === 0 || !stores.every((store) => contains(extentOfRun(after), store))) return [];
  const extent = extentOfRun(after);
  const isSlow =
    descendants(after).some((each) => isLoop(each) || isJump(each) || each.kind === "label") ||
    directCalls(source.cfg).some((call) => pauses(call.name) && contains(extent, source.extentOf(call))) ||
    obstacleIn(summaries, source, extent) !== undefined;
  return isSlow ||
    !source.file.isCompiledWith(start.start, extent.end) ||
    !source.file.isCompiledWith(extent.end, start.start)
    ? []
    : [{ source, start, after, stores }];
}

/** The stretch reads what the start may have written, such as the thread's handle, or a local that it assigns. */
function needsStart({ analysis: { summaries } }: Task, { source, start }: LateStores, extent: Extent): boolean {
  const { file } = source;
  const outputs = eventsIn(summaries, source, start).flatMap((event) => {
    if (event.kind === "access") return event.write ? [event.address] : [];
    return event.kind === "spawn" ? [event.handle] : event.arguments;
  });
  const readsOutput = eventsIn(summaries, source, extent).some(
    (event) => event.kind === "access" && !event.write && outputs.includes(event.address),
  );
  return readsOutput || usesAny(file, extent, assignedIn(file, start));
}

function usesAny(file: SourceFile, extent: Extent, names: string[]): boolean {
  return file.namesIn(extent).some((name) => names.includes(name));
}

function moveStores(task: Task, late: LateStores): Draft {
  const { source, start, after, stores } = late;
  const { file } = source;
  const between = after.filter((each) => !stores.includes(each));
  const assigned = between.flatMap((each) => assignedIn(file, each));
  const work = after.find((each) => each.kind !== "if" && /\w\(/.test(file.spelling(each)));
  if (work) refuse(`the call at ${source.where(work)} may need the thread`);
  if (descendants([start]).some(isJump))
    refuse(`the stores would be made even if the start at ${source.where(start)} fails`);

  const patch = new Patch();
  for (const store of stores.toSorted((a, b) => a.start - b.start)) {
    const readsData = eventsIn(task.analysis.summaries, source, store).some(
      (event) => event.kind === "access" && !event.write && event.type?.kind !== "pointer",
    );
    const isBound = readsData || needsStart(task, late, store) || usesAny(file, store, assigned);
    if (!after.includes(store) || startsDeclaration(file, store) || isBound)
      refuse(`the store at ${source.where(store)} depends on what comes before it`);
    patch.before(source, start, [file.slice(store)]);
    patch.instead(source, store, []);
  }
  return patch.finish(`Set ${task.defect.subject} before the thread starts`);
}

function moveStart(task: Task, late: LateStores): Draft {
  const { source, start, after } = late;
  const { file } = source;
  const extent = extentOfRun(after);
  const { summaries } = task.analysis;
  // A callee could find the thread by its handle.
  const hasHandle = eventsIn(summaries, source, start).some(
    (event) => event.kind === "call" || (event.kind === "spawn" && event.handle),
  );
  const callsOwn = hasHandle && eventsIn(summaries, source, extent).some(({ kind }) => kind === "call");
  const changesInput = usesAny(file, start, assignedIn(file, extent));
  if (!callOf(file, start) || callsOwn || changesInput || needsStart(task, late, extent))
    refuse(`what follows the start at ${source.where(start)} may need the thread`);
  const patch = new Patch();
  patch.instead(source, start, []);
  patch.after(source, after.at(-1)!, [file.slice(start)]);
  return patch.finish(`Start the thread after ${task.defect.subject} is set`);
}
