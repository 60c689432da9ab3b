/** A barrier waits for more threads than there are to arrive at it. */
import {
  type Amount,
  amountOf,
  lockOf,
  type Mark,
  mayBeSame,
  mostInstancesOf,
  nameOfRole,
  nameOfValue,
  objectOf,
  operationsIn,
  overOperations,
  type ProgramView,
  spell,
  type Summaries,
  sumOf,
  sureContextsOf,
} from "../analysis";
import { unique } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { siteOfUse } from "./lock-sites";

const shortfalls = overOperations(["init-barrier"], judge);

export function miscountedBarriers(view: ProgramView): Defect[] {
  const defects = shortfalls(view);
  return defects.length > 0 && mayHaveUnseenParties(view) ? [] : defects;
}

function judge({ summaries, walk }: ProgramView, init: Mark): Defect[] {
  const { operation, arguments: values } = init.event;
  const barrier = objectOf(init);
  const isOfBarrier = (mark: Mark): boolean => mayBeSame(summaries, objectOf(mark), barrier);
  if (operation.kind !== "init-barrier" || !lockOf(summaries, barrier).single) return [];
  // Memory that the program did not allocate itself may be shared with other processes.
  if (summaries.pointers.targets(barrier).vague) return [];
  if (operationsIn(walk, "init-barrier").filter(isOfBarrier).length > 1) return [];

  const arrivals = operationsIn(walk, "arrive").filter(isOfBarrier);
  const threads = unique(arrivals.flatMap(({ frame }) => frame.contexts.map(({ thread }) => thread)));
  const parties = threads.map(mostInstancesOf).reduce(sumOf, { plus: 0 });
  const count = amountOf(init.frame.close(values[operation.count]));
  if (!parties || parties.term !== count.term || parties.plus >= count.plus) return [];

  const setter = sureContextsOf(init.frame).at(0);
  const [arrival] = arrivals.flatMap(({ frame, event }) =>
    sureContextsOf(frame).map((context) => ({ context, event })),
  );
  if (!setter || !arrival) return [];
  const [subject, wanted] = [spell(summaries, barrier), nameOfAmount(summaries, count)];
  const sites = [
    siteOfUse(summaries, arrival, "wait", `${nameOfRole(arrival.context)} waits at ${subject}`),
    siteOfUse(summaries, { context: setter, event: init.event }, "other", `sets its count to ${wanted}`),
  ];
  const message = `${subject} never opens: it waits for ${wanted} threads, and at most ${nameOfAmount(summaries, parties)} can arrive`;
  return [{ code: "blocked-forever", confidence: "likely", subject, message, sites }];
}

function nameOfAmount(summaries: Summaries, { term, plus }: Amount): string {
  if (!term) return String(plus);
  const name = nameOfValue(summaries, term);
  return plus === 0 ? name : `${name} ${plus > 0 ? "+" : "-"} ${Math.abs(plus)}`;
}

/** Other processes, or code that was not read or reached, may make up the number. */
function mayHaveUnseenParties({ summaries, walk }: ProgramView): boolean {
  if (summaries.unread.size > 0 || walk.isTruncated || operationsIn(walk, "fork").length > 0) return true;
  return [...summaries.bodies.values()].some(
    ({ symbol, events }) =>
      events.some((event) => event.kind === "operation" && event.operation.kind === "arrive") &&
      walk.framesOf(symbol).length === 0,
  );
}
