/** A thread goes on after a wait as if what it waited for were so, without testing that again. */
import {
  addressesIn,
  awaitedBy,
  baseOf,
  constant,
  type Event,
  isUntimed,
  leadsAway,
  loadOf,
  type Mark,
  mentions,
  nameAt,
  operationsAt,
  overOperations,
  precedes,
  type Predicate,
  predicatesOf,
  type ProgramView,
  spell,
  stretchAfter,
  sureContextsOf,
  type Term,
} from "../analysis";
import type { Defect } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

export const unloopedWaits = overOperations(["wait"], (view, wait) => (isUntimed(wait.event) ? judge(view, wait) : []));

function judge(view: ProgramView, wait: Mark): Defect[] {
  const { summaries } = view;
  const { frame, event } = wait;
  const context = sureContextsOf(frame).at(0);
  if (!context) return [];
  const isOwnMutex = (each: Event): boolean => operationsAt(frame, each).some(({ object }) => object === event.object);
  const looksAgain = (condition: Term): boolean =>
    addressesIn(condition).length > 0 || mentions(condition, ({ kind }) => kind === "result");
  const { events } = stretchAfter(frame, event, isOwnMutex, looksAgain);
  const tested = predicatesOf(view, wait, context).filter(
    (each) =>
      each.isLocked && precedes(frame, each.read.event, event) && !isOwnNote(wait, each) && isAwaited(wait, each),
  );
  for (const { read } of tested) {
    const use = events.find((each) => reliesOn(each, read.event.address));
    if (!use) continue;
    const [condition, name] = [spell(summaries, awaitedBy(wait)), nameAt(summaries, read.address)];
    const sites = [
      siteOfUse(summaries, { context, event }, "wait", `waits on ${condition} once`),
      siteOfEvent(summaries, { context, event: read.event }, `tests ${name} before the wait`),
      siteOfEvent(summaries, { context, event: use }, "relies on that having changed"),
    ];
    const message = `${name} is not tested again after the wait on ${condition}, which can end although it has not changed, or has changed back`;
    return [{ code: "unlooped-wait", confidence: "likely", subject: condition, message, sites }];
  }
  return [];
}

/** A pointer is waited for only if the waiter finds it empty. */
function isAwaited(wait: Mark, predicate: Predicate): boolean {
  return predicate.read.event.type?.kind !== "pointer" || leadsAway(wait, predicate, constant(1));
}

/** The waiter sets it on its way to the wait, to say that it is there. */
function isOwnNote({ frame, event }: Mark, { read }: Predicate): boolean {
  return frame.body.events.some(
    (each) =>
      each.kind === "access" && each.write && each.address === read.event.address && precedes(frame, each, event),
  );
}

/** It follows the pointer that was tested, or counts the number up or down. */
function reliesOn(event: Event, tested: Term): boolean {
  if (event.kind !== "access") return false;
  if (baseOf(event.address) === loadOf(tested, true)) return true;
  return event.write && event.address === tested && addressesIn(event.value).includes(tested);
}
