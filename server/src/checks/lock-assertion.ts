/** A function asserts that a lock is held, and a known caller comes without it. */
import {
  annotationsBefore,
  type Context,
  isAssumed,
  isOfFamily,
  lockOf,
  type Moment,
  nameOfRole,
  type OperationEvent,
  operationsIn,
  positionsOf,
  type ProgramView,
  roleOf,
  spell,
  type Summaries,
  sureContextsOf,
} from "../analysis";
import { uniqueBy } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { keyOfSite, siteOfUse } from "./lock-sites";

/** Unseen code may hold any lock when it calls, and what sets a device up needs none. */
function isAccountable({ thread }: Context): boolean {
  return !isAssumed(thread) && thread.kind !== "main" && !roleOf(thread)?.owning;
}

function isBroken(summaries: Summaries, moment: Moment<OperationEvent>): boolean {
  const wanted = lockOf(summaries, moment.context.frame.close(moment.event.object));
  // A routine that begins with the assertion says how the platform calls it.
  if (wanted.lost || positionsOf(moment).length === 1) return false;
  const terms = [...moment.held.flatMap(({ names }) => names), ...annotationsBefore(moment, "assert-held")];
  return !terms
    .map((term) => lockOf(summaries, term))
    .some((lock) => lock.lost || lock.family === wanted.family || isOfFamily(lock, wanted));
}

export function brokenAssertions({ summaries, walk }: ProgramView): Defect[] {
  const defects = operationsIn(walk, "annotation")
    .filter(({ event }) => event.row.tells === "assert-held")
    .flatMap(({ frame, event }) => sureContextsOf(frame).flatMap((context) => context.momentsAt(event)))
    .filter((moment) => isAccountable(moment.context) && isBroken(summaries, moment))
    .map((moment): Defect => {
      const { context, event } = moment;
      const subject = spell(summaries, context.frame.close(event.object));
      const call = { context: context.via!.context, event: context.via!.call.event };
      const callee = context.frame.body.cfg.name;
      const message = `${callee} is called here by ${nameOfRole(context)} without ${subject}, which ${event.row.api}() says it needs`;
      const sites = [
        siteOfUse(summaries, call, "other", `calls ${callee} without ${subject}`),
        { ...siteOfUse(summaries, moment, "other", `asserts that ${subject} is held`), blamed: false },
      ];
      return { code: "data-race", confidence: "likely", subject, message, sites };
    });
  return uniqueBy(defects, ({ sites }) => keyOfSite(sites[0]));
}
