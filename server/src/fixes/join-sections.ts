/** Keeps a lock from a test to the update that rests on it, by making one critical section of two. */
import type { Section } from "../analysis";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { requireNoObstacle } from "./obstacles";
import { Irrelevant, refuse } from "./refusal";
import { endsOf, type Spot, spotOf } from "./sites";
import { enclose } from "./text/enclose";
import { Patch } from "./text/patch";
import { extentOfRun, isInLoopWithin, runOver } from "./text/statements";

export function joinSections(task: Task): Attempt[] {
  const [update, test] = task.defect.sites.slice(0, 2).map((site) => spotOf(task, site));
  const [earlier, later] = [test, update].map((spot) => sectionsAround(task, spot));
  const pairs = earlier.flatMap((one) =>
    later.filter((other) => other !== one && other.hold.names[0] === one.hold.names[0]).map((other) => [one, other]),
  );
  if (test.source !== update.source || pairs.length === 0)
    throw new Irrelevant("the two are not in sections of one function");
  return pairs.map((sections) => () => join(task, update, sections));
}

function sectionsAround({ analysis: { summaries } }: Task, { source, events }: Spot): Section[] {
  const { before } = summaries.flows.of(source.cfg.symbol);
  const holds = events.flatMap(({ index }) => before[index] ?? []).flatMap(({ held }) => held);
  return sectionsIn(summaries, source.cfg.symbol).filter(({ hold }) =>
    holds.some(({ path }) => path[0] === hold.path[0]),
  );
}

function join(task: Task, { source }: Spot, sections: Section[]): Draft {
  if (sections.some(({ outlasts }) => outlasts)) refuse(`${source.cfg.name} returns with the lock held`);
  const ends = sections.map((section) => endsOf(task, source, section));
  const statements = ends.flatMap(({ lock, unlocks }) => [lock, ...unlocks]).map(({ statement }) => statement);
  const run = runOver(statements);
  const extent = extentOfRun(run);
  requireNoObstacle(task.analysis.summaries, source, extent);
  if (statements.some((statement) => isInLoopWithin(statement, extent)))
    refuse("the lock would be held for all of a loop");

  const patch = new Patch();
  for (const statement of statements) patch.instead(source, statement, []);
  // The second section is the one that writes, so its way to lock is enough for both.
  const [, { lock, unlocks }] = ends;
  enclose(patch, source, run, { lock: lock.call.text, unlock: unlocks[0].call.text });
  return patch.finish(`Test and change ${task.defect.subject} in one critical section`);
}
