/** Keeps the lock under which a pointer was fetched until that pointer has been followed for the last time. */
import { baseOf, type Event, type Section, type Term } from "../analysis";
import { eventsOf, sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { requireNoObstacle } from "./obstacles";
import { Irrelevant, refuse } from "./refusal";
import { requirePlain, spotOf } from "./sites";
import { enclose } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";
import { extentOfRun } from "./text/statements";

export function unlockLater(task: Task): Attempt[] {
  const { summaries } = task.analysis;
  const [use, fetch] = task.defect.sites.slice(0, 2).map((site) => spotOf(task, site));
  const { source } = use;
  const { before } = summaries.flows.of(source.cfg.symbol);
  const holdsAt = (events: Event[]): (Term | undefined)[] =>
    events.flatMap(({ index }) => before[index] ?? []).flatMap(({ held }) => held.map(({ path }) => path[0]));
  const access = use.events.find((event) => event.kind === "access");
  if (!access || fetch.source !== source || holdsAt(use.events).length > 0)
    throw new Irrelevant("no pointer is followed after its section");
  return sectionsIn(summaries, source.cfg.symbol)
    .filter(({ hold }) => holdsAt(fetch.events).includes(hold.path[0]))
    .map((section) => () => extend(task, source, section, baseOf(access.address)));
}

function extend(task: Task, source: FunctionSource, section: Section, pointer: Term): Draft {
  const { summaries } = task.analysis;
  const { subject } = task.defect;
  const isIn = (term: Term | undefined): boolean => term !== undefined && baseOf(term) === pointer;
  const { blocks, opaqueCalls } = summaries.bodies.get(source.cfg.symbol)!;
  if (blocks.some(({ exit }) => exit.kind === "return" && isIn(exit.value)))
    refuse(`${source.cfg.name} returns ${subject}, which needs a count of references`);
  const uses = [
    ...eventsOf(summaries, source).filter((event) =>
      event.kind === "access" ? isIn(event.address) : event.arguments.some(isIn),
    ),
    ...opaqueCalls.filter((call) => call.arguments.some(isIn)),
  ];
  const end = Math.max(...uses.map((each) => source.extentOf(each).end));
  const release = section.releases.findLast((each) => source.extentOf(each).start < end);
  const unlock = requirePlain(task, source, release ?? refuse(`${subject} is followed above its unlock`));
  const run = unlock.statement.parent!.children.filter(({ start }) => unlock.statement.end <= start && start < end);
  if (run.length === 0 || run.at(-1)!.end < end)
    refuse(`${subject} is followed outside the block of the unlock at ${source.where(unlock.statement)}`);
  requireNoObstacle(summaries, source, extentOfRun(run));

  const patch = new Patch();
  patch.instead(source, unlock.statement, []);
  enclose(patch, source, run, { lock: "", unlock: unlock.call.text }, { heldBefore: true });
  return patch.finish(`Keep the lock until the last use of ${subject}`);
}
