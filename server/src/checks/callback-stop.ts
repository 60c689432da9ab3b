/** A thread waits for a work item, timer or handler to end while it holds a lock that this takes. */
import {
  isHeldInDoubt,
  type LockUse,
  lockOf,
  type Moment,
  nameOfRole,
  type OperationEvent,
  operationsIn,
  type ProgramView,
  roleOf,
  spell,
  sureContextsOf,
  type Thread,
} from "../analysis";
import { uniqueBy } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { keyOfSite, siteOfEvent, siteOfHold, siteOfUse } from "./lock-sites";

export function stopsUnderLocks(view: ProgramView, uses: LockUse[]): Defect[] {
  const defects = operationsIn(view.walk, "annotation")
    .filter(({ event }) => event.row.tells === "stop-callback")
    .flatMap(({ frame, event }) => sureContextsOf(frame).flatMap((context) => context.momentsAt(event)))
    .flatMap((stop) => defectsAt(view, stop, uses));
  const surestFirst = defects.toSorted((a, b) => Number(b.confidence === "likely") - Number(a.confidence === "likely"));
  return uniqueBy(surestFirst, ({ sites }) => keyOfSite(sites[0]));
}

/** The platform runs one at a time, as it does the items of one work queue. */
function runInTurn(a: Thread, b: Thread): boolean {
  const holding = roleOf(a)?.holding;
  return holding !== undefined && holding === roleOf(b)?.holding;
}

function defectsAt({ summaries }: ProgramView, stop: Moment<OperationEvent>, uses: LockUse[]): Defect[] {
  const { object: routine, row } = stop.event;
  const isOfCallback = ({ context, action, blocks, event }: LockUse): boolean =>
    action === "acquire" &&
    blocks &&
    !event.row.isOfRole &&
    routine.kind === "function" &&
    context.thread.routine === routine.owner &&
    !runInTurn(context.thread, stop.context.thread) &&
    sureContextsOf(context.frame).includes(context);
  // On one core, a handler is never in the middle of its work while a task runs.
  const needs = stop.held.length > 0 ? uses.filter((use) => isOfCallback(use) && !use.event.row.stopsTasks) : [];
  return stop.held.flatMap((hold): Defect[] => {
    const { family } = lockOf(summaries, hold.names[0]);
    const need = needs.find(
      ({ lock, mode }) => lock.family === family && (mode !== "shared" || hold.mode !== "shared"),
    );
    if (!need || !hold.sure) return [];
    const subject = spell(summaries, hold.names[0]);
    const [role, callback] = [nameOfRole(stop.context), nameOfRole(need.context)];
    const message = `${role} waits in ${row.api}() for ${callback} while holding ${subject}, which that needs before it can end`;
    const sites = [
      siteOfUse(summaries, stop, "wait", `${role} waits for ${callback}`),
      ...siteOfHold(summaries, stop, hold, `${role} takes ${subject} first`),
      siteOfEvent(summaries, need, `${callback} needs ${subject}`),
    ];
    const confidence = isHeldInDoubt(summaries, stop, hold) ? "possible" : "likely";
    return [{ code: "blocked-forever", confidence, subject, message, sites }];
  });
}
