/** Puts a lock's last unlock before its end, and gives a copied lock a life of its own. */
import type { AccessEvent, Event, Section } from "../analysis";
import { familyOfType } from "../model/dialects";
import { eventsIn, sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { unlockOf } from "./lock-calls";
import { Irrelevant, refuse } from "./refusal";
import { does, requirePlain, type Spot, spotOf } from "./sites";
import type { Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import { neighbour } from "./text/statements";

function isEnd(event: Event): boolean {
  return (event.kind === "access" && (event.life === "destroy" || event.life === "free")) || does(event, "destroy");
}

export function unlockBeforeEnd(task: Task): Attempt[] {
  const { summaries } = task.analysis;
  const spots = task.defect.sites.map((site) => spotOf(task, site));
  const end = spots.find(
    ({ source, statement }) => source === spots[0].source && eventsIn(summaries, source, statement).some(isEnd),
  );
  const held =
    end &&
    summaries.flows.of(end.source.cfg.symbol).before[eventsIn(summaries, end.source, end.statement).find(isEnd)!.index];
  const sections = end ? sectionsIn(summaries, end.source.cfg.symbol) : [];
  const isNamed = ({ acquisition, releases }: Section): boolean =>
    [acquisition, ...releases].some((event) => spots.some(({ events }) => events.includes(event)));
  const section = sections.find(
    (each) => isNamed(each) && held?.every((state) => state.held.some(({ path }) => path[0] === each.hold.path[0])),
  );
  if (!end || !section) throw new Irrelevant("the lock is not held at its end");
  return [() => unlockFirst(task, end, section)];
}

function unlockFirst(task: Task, { source, statement }: Spot, section: Section): Draft {
  const { summaries } = task.analysis;
  const ends = (each: Statement | undefined): each is Statement =>
    each?.kind === "simple" && eventsIn(summaries, source, each).some(isEnd);
  let last = statement;
  for (let each = neighbour(last, 1); ends(each); each = neighbour(last, 1)) last = each;
  const patch = new Patch();
  const late = section.releases.find((event) => source.statementAt(event) === neighbour(last, 1));
  if (late) patch.instead(source, requirePlain(task, source, late).statement, []);
  patch.before(source, statement, [`${unlockOf(task, source, section)};`]);
  return patch.finish(`Unlock ${task.defect.subject} before its end`);
}

export function initCopy(task: Task): Attempt[] {
  const spot = spotOf(task, task.defect.sites[0]);
  const copy = spot.events.find((event): event is AccessEvent => event.kind === "access" && event.write && !event.life);
  if (!copy) throw new Irrelevant("no lock is copied");
  return [() => renew(task, spot, copy)];
}

function renew({ analysis: { summaries }, defect }: Task, { source, statement }: Spot, copy: AccessEvent): Draft {
  const { file } = source;
  const init = copy.type && familyOfType(copy.type)?.init;
  const extent = source.extentOf(copy);
  const isAssignment =
    statement.kind === "simple" &&
    statement.start === extent.start &&
    file.tokensIn({ start: extent.end, end: statement.end })[0]?.text === "=";
  if (!init || !isAssignment || source.isFromMacro(copy.first))
    refuse(`the copy at ${source.where(statement)} is not a plain assignment of a lock`);
  if (copy.value && summaries.kinds.kindOf(copy.value) !== "plain")
    refuse(`${defect.subject} has attributes that a new lock would lack`);
  const patch = new Patch();
  patch.instead(source, statement, [`${init(file.slice(extent))};`]);
  return patch.finish(`Set up a new lock in place of the copy of ${defect.subject}`);
}
