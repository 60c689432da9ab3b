/**
 * Breaks a cycle with one more lock, which every participant takes before its outer lock. The gate is held until the
 * outer lock is released. Where that would take in a wait, it is let go as soon as the inner lock is taken, which is
 * enough: only one thread at a time is then between its two locks.
 */
import { unique } from "../../../shared/src/collections";
import { baseOf } from "../analysis";
import type { Attempt, Draft, Task } from "./fix";
import { type Nesting, nestingsOf } from "./nestings";
import { NewMutex } from "./new-mutex";
import { obstacleIn } from "./obstacles";
import { refuse } from "./refusal";
import { enclose } from "./text/enclose";
import { Patch } from "./text/patch";
import { nameLike, stemsOf } from "./text/spelling";
import { extentOfRun, mergeRuns, type Run, runOver } from "./text/statements";

export function gateLock(task: Task): Attempt[] {
  const nestings = nestingsOf(task);
  return [() => gate(task, nestings, true), () => gate(task, nestings, false)];
}

function runOf({ analysis }: Task, { source, outer, inner }: Nesting, preferWhole: boolean): Run {
  const upTo = (ends: Nesting["inner"]): Run =>
    runOver([outer.acquisition, ...ends].map((event) => source.statementAt(event)));
  const whole = outer.releases.length > 0 && !outer.outlasts ? upTo([...outer.releases, ...inner]) : undefined;
  const short = inner.length > 0 ? upTo(inner) : undefined;
  const runs = (preferWhole ? [whole, short] : [short, whole]).filter((run) => run !== undefined);
  if (runs.length === 0) refuse(`${source.cfg.name} returns with the outer lock held`);
  const obstacles = runs.map((run) => obstacleIn(analysis.summaries, source, extentOfRun(run)));
  return runs[obstacles.indexOf(undefined)] ?? refuse(`the gate would be held across ${obstacles.at(-1)}`);
}

function gate(task: Task, nestings: Nesting[], preferWhole: boolean): Draft {
  const { defect, sources } = task;
  const locks = unique(defect.subject.split(" -> "));
  const stems = unique(locks.flatMap((lock) => stemsOf(lock).slice(-2))).slice(0, 4);
  const mutex = new NewMutex(task, nameLike(locks[0], [...(stems.length > 0 ? stems : ["lock"]), "gate"]));
  const patch = new Patch();
  for (const source of unique(nestings.map((nesting) => nesting.source))) {
    const runs = nestings.filter((each) => each.source === source).map((each) => runOf(task, each, preferWhole));
    for (const run of mergeRuns(runs)) enclose(patch, source, run, mutex.callsIn(source));
  }
  const bases = nestings.map(({ outer }) => baseOf(outer.hold.names[0]));
  mutex.declare(
    patch,
    bases.flatMap((base) => (base.kind === "global" && sources.program.variables.get(base.owner)) || []),
  );
  return patch.finish(`Add the gate lock ${mutex.name}`);
}
