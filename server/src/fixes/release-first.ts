/**
 * Takes a call or a wait out of the critical section in which it hangs. Where it stands at one end of the section, the
 * section shrinks. Otherwise the lock is let go around it, which lets other threads in halfway.
 */
import { groupBy, unique } from "../../../shared/src/collections";
import { baseOf, type Event, lockOf, type Summaries } from "../analysis";
import { directCalls, eventsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { lockStepOf } from "./lock-calls";
import { type Nesting, nestingsOf } from "./nestings";
import { Irrelevant, refuse } from "./refusal";
import { does, endsOf } from "./sites";
import type { FunctionSource, Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import { contains, type Extent } from "./text/source-file";
import { nameLike, truthOf } from "./text/spelling";
import { descendants, extentOfRun, isJump, lineage, type Run } from "./text/statements";

type Rewrite = (task: Task, patch: Patch, nesting: Nesting) => void;

export function shrinkSection(task: Task): Attempt[] {
  return directionsOf(task).map(
    (nestings) => () => apply(task, nestings, shrink, "Leave the call at % out of the section of"),
  );
}

export function releaseAround(task: Task): Attempt[] {
  return directionsOf(task).map((nestings) => () => apply(task, nestings, surround, "Around the call at %, let go of"));
}

/** One edge of a cycle is enough to mend, with all the places that make it. */
function directionsOf(task: Task): Nesting[][] {
  const { summaries } = task.analysis;
  if (!task.defect.sites.some(({ role }) => role === "outer")) throw new Irrelevant("no lock is held");
  const isCall = (event: Event): boolean =>
    (event.kind === "call" && !lockStepOf(summaries, event)) || does(event, "join") || does(event, "take");
  const directions = [
    ...groupBy(nestingsOf(task), ({ outer }) => lockOf(summaries, outer.hold.names[0]).family).values(),
  ]
    .filter((nestings) => nestings.every(({ inner }) => inner.length > 0 && inner.every(isCall)))
    .sort((a, b) => a.length - b.length);
  if (directions.length === 0) throw new Irrelevant("no call is made under the lock");
  return directions;
}

function apply(task: Task, nestings: Nesting[], rewrite: Rewrite, words: string): Draft {
  const patch = new Patch();
  for (const nesting of nestings) rewrite(task, patch, nesting);
  const [{ source, outer, inner }] = nestings;
  const { name } = lockOf(task.analysis.summaries, outer.hold.names[0]);
  return patch.finish(`${words.replace("%", () => source.whereIs(inner[0]))} ${name}`);
}

/** It uses no memory but the function's own, and calls nothing. */
function isPrivate(summaries: Summaries, source: FunctionSource, extent: Extent): boolean {
  if (directCalls(source.cfg).some((call) => contains(extent, source.extentOf(call)))) return false;
  return eventsIn(summaries, source, extent).every(
    (event) => event.kind === "access" && baseOf(event.address).kind === "local",
  );
}

function shrink(task: Task, patch: Patch, { source, outer, inner }: Nesting): void {
  const { summaries } = task.analysis;
  const { lock, unlocks } = endsOf(task, source, outer);
  const calls = inner.map((event) => source.statementAt(event));
  /** The statements beside one end of the section, from that end to the furthest that holds a call. */
  const stretchFrom = (end: Statement): Run => {
    const siblings = end.parent?.kind === "block" ? end.parent.children : [];
    const holders = calls.map((call) => siblings.findIndex((each) => lineage(call).includes(each)));
    const at = siblings.indexOf(end);
    if (holders.includes(-1)) return [];
    return end === lock.statement
      ? siblings.slice(at + 1, Math.max(...holders) + 1)
      : siblings.slice(Math.min(...holders), at);
  };
  const canLeave = (run: Run): boolean => {
    if (run.length === 0 || [lock, ...unlocks].some(({ statement }) => contains(extentOfRun(run), statement)))
      return false;
    const { start, end } = extentOfRun(run);
    const others = run.filter((each) => !calls.includes(each) || each.kind !== "simple");
    const isStraight = !descendants(run).some((each) => isJump(each) || each.kind === "label");
    const isOneText = source.file.isCompiledWith(start, end) && source.file.isCompiledWith(end, start);
    return isStraight && isOneText && others.every((each) => isPrivate(summaries, source, each));
  };

  const last = unlocks.find(({ statement }) => canLeave(stretchFrom(statement)));
  const head = stretchFrom(lock.statement);
  const isAll = last && unlocks.length === 1 && stretchFrom(last.statement)[0] === head[0];
  if (isAll) {
    for (const { statement } of [lock, ...unlocks]) patch.instead(source, statement, []);
  } else if (last) {
    patch.before(source, stretchFrom(last.statement)[0], [source.file.slice(last.statement)]);
    patch.instead(source, last.statement, []);
  } else if (canLeave(head)) {
    patch.after(source, head.at(-1)!, [source.file.slice(lock.statement)]);
    patch.instead(source, lock.statement, []);
  } else {
    refuse(`the call at ${source.whereIs(inner[0])} stands in the middle of its section`);
  }
}

function surround(task: Task, patch: Patch, { source, outer, inner }: Nesting): void {
  const { file } = source;
  const { lock, unlocks } = endsOf(task, source, outer);
  if (unlocks.length === 0) refuse(`${source.cfg.name} returns with the lock held`);
  const [take, release] = [lock, unlocks[0]].map(({ statement }) => file.slice(statement));
  for (const statement of unique(inner.map((event) => source.statementAt(event)))) {
    if (statement.kind === "simple") {
      patch.before(source, statement, [release]);
      patch.after(source, statement, [take]);
    } else if (statement.kind === "if") {
      const condition = statement.condition!;
      const name = patch.local(source, nameLike(source.cfg.name, ["call", "test"]));
      patch.before(source, statement, [release, `int ${name} = ${truthOf(file, condition)};`, take]);
      patch.replace(file, condition, name);
    } else {
      refuse(`the call at ${source.where(statement)} is not a statement of its own`);
    }
  }
}
