/** Takes the inner lock of one edge of a cycle before the outer one, and holds it for all of that one's section. */
import { groupBy } from "../../../shared/src/collections";
import { lockOf, type Section } from "../analysis";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { countNestings, type Nesting, nestingsOf } from "./nestings";
import { requireNoObstacle } from "./obstacles";
import { Irrelevant, refuse } from "./refusal";
import { endsOf } from "./sites";
import { enclose } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import { contains } from "./text/source-file";
import { assignedIn, lentIn, extentOfRun, isInLoopWithin, type Run, runOver } from "./text/statements";

interface Edge extends Nesting {
  sections: Section[];
}

export function hoistLock(task: Task): Attempt[] {
  const { summaries } = task.analysis;
  const familyOf = ({ hold }: Section): string => lockOf(summaries, hold.names[0]).family;
  const edges = nestingsOf(task).map((nesting): Edge => {
    const sections = sectionsIn(summaries, nesting.source.cfg.symbol).filter(({ acquisition }) =>
      nesting.inner.includes(acquisition),
    );
    return { ...nesting, sections };
  });
  const isOwn = ({ inner, sections, outer }: Edge): boolean =>
    sections.length > 0 && sections.length === inner.length && familyOf(sections[0]) !== familyOf(outer);
  const excess = ([{ outer, sections }]: Edge[]): number =>
    countNestings(summaries, familyOf(outer), familyOf(sections[0])) -
    Math.max(countNestings(summaries, familyOf(sections[0]), familyOf(outer)), 1);
  const directions = [...groupBy(edges, ({ outer }) => familyOf(outer)).values()].filter(
    (same) => same.every(isOwn) && excess(same) <= 0,
  );
  if (directions.length === 0) throw new Irrelevant("no function takes both locks in the rarer order");
  // Of two equally common orders, the one that comes first in the text stays.
  return directions
    .toReversed()
    .sort((a, b) => excess(a) - excess(b))
    .map((same) => () => hoist(task, same));
}

function hoist(task: Task, edges: Edge[]): Draft {
  const { summaries } = task.analysis;
  const patch = new Patch();
  for (const { source, outer, sections } of edges) {
    if ([outer, ...sections].some(({ outlasts, releases }) => outlasts || releases.length === 0))
      refuse(`${source.cfg.name} returns with one of the locks held`);
    const inner = sections.map((section) => endsOf(task, source, section));
    const ends = inner.flatMap(({ lock, unlocks }) => [lock, ...unlocks]).map(({ statement }) => statement);
    const run = runOver([...[outer.acquisition, ...outer.releases].map((event) => source.statementAt(event)), ...ends]);
    const extent = extentOfRun(run);
    const [{ lock, unlocks }] = inner;
    requireNoObstacle(summaries, source, extent);

    if (
      inner.some((each) => each.lock.call.text !== lock.call.text) ||
      !isKnownAt(source, run, sections[0], lock.statement)
    )
      refuse(`the lock at ${source.where(lock.statement)} is not known before the outer one is taken`);
    for (const statement of ends) patch.instead(source, statement, []);
    enclose(patch, source, run, { lock: lock.call.text, unlock: unlocks[0].call.text });
  }
  const [first, second] = [edges[0].outer, edges[0].sections[0]].map(
    ({ hold }) => lockOf(summaries, hold.names[0]).name,
  );
  return patch.finish(`Take ${second} before ${first}, as elsewhere`);
}

/** The lock is the same one at the start of the run, and its object is there on every path. */
function isKnownAt(source: FunctionSource, run: Run, { hold }: Section, taking: Statement): boolean {
  const { file, cfg } = source;
  const extent = extentOfRun(run);
  const before = { start: extent.start, end: taking.start };
  const declared = cfg.locals.filter((local) => contains(extent, source.extentOf(local))).map(({ name }) => name);
  const stored = file
    .tokensIn(extent)
    .filter((_, index, all) => all[index + 1]?.text === "=")
    .map(({ text }) => text);
  const changed = [
    ...declared,
    ...stored,
    ...[...assignedIn(file, before), ...lentIn(file, before)].filter((name) => source.hasLocal(name)),
  ];
  const isFixed = !file.tokensIn(taking).some(({ text }) => changed.includes(text));
  return isFixed && !isInLoopWithin(taking, extent) && (hold.names[0].ground || run.includes(taking));
}
