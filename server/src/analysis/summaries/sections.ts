/** A function's critical sections: each call that leaves it holding a lock, with the calls that let go of it again. */
import type { Event } from "../body/body";
import { append, obtain, unique, uniqueBy } from "../../../../shared/src/collections";
import type { Flow } from "../flow/flow";
import { type Hold, indexOfHold } from "../flow/state";
import { substitute, type Term } from "../terms";
import type { Summaries } from "./summaries";

export interface Section {
  /** The call of the lock function, or of a wrapper. */
  acquisition: Event;
  hold: Hold;
  releases: Event[];
  /** The function may return with the lock held. */
  outlasts: boolean;
}

const sectionsByFlow = new WeakMap<Flow, Section[]>();

/** In the order of the source. */
export function sectionsOf(summaries: Summaries, flow: Flow): Section[] {
  return obtain(sectionsByFlow, flow, () => {
    const { body, before, atEnd } = flow;
    const holds = unique(unique([...before, ...atEnd]).flatMap((states = []) => states.flatMap(({ held }) => held)));
    const kept = body.blocks.flatMap(({ exit }, block) =>
      exit.kind === "return" ? (atEnd[block] ?? []).flatMap(({ held }) => held) : [],
    );
    const sections = uniqueBy(holds, ({ path, names }) => `${path[0]?.id} ${path[1]?.id} ${path[1] && names[0].id}`);
    return sections
      .flatMap((hold) => {
        const acquisition = hold.style === "lock" ? body.sites.get(hold.path[0]) : undefined;
        const outlasts = kept.some(({ path }) => path[0] === hold.path[0]);
        return acquisition ? [{ acquisition, hold, releases: releasesOf(summaries, flow, hold), outlasts }] : [];
      })
      .sort((a, b) => a.acquisition.first - b.acquisition.first);
  });
}

const eventsByFlow = new WeakMap<Flow, Map<Term, Event[]>>();

/** By the call at which a hold began: the calls and operations that may happen during it. */
function eventsUnder(flow: Flow): Map<Term, Event[]> {
  return obtain(eventsByFlow, flow, () => {
    const events = new Map<Term, Event[]>();
    for (const event of flow.body.events.filter(({ kind }) => kind !== "access")) {
      const holds = (flow.before[event.index] ?? []).flatMap(({ held }) => held);
      for (const site of new Set(holds.map(({ path }) => path[0]))) append(events, site, event);
    }
    return events;
  });
}

/** The events of a function that end a hold which began at the same call. */
export function releasesOf(summaries: Summaries, flow: Flow, { path }: Pick<Hold, "path">): Event[] {
  const { pointers, flows } = summaries;
  const released = (event: Event): readonly Term[] => {
    if (event.kind === "operation") return event.operation.kind === "release" ? [event.object] : [];
    if (event.kind !== "call" || event.loop) return [];
    return pointers
      .callees(event)
      .flatMap(({ symbol, arguments: values }) =>
        flows
          .of(symbol)
          .effect.outcomes.flatMap((outcome) => outcome.released.map((lock) => substitute(lock, symbol, values))),
      );
  };
  return (eventsUnder(flow).get(path[0]) ?? []).filter((event) => {
    const locks = released(event);
    if (locks.length === 0) return false;
    const holding = flow.before[event.index]!.filter(({ held }) => held.some((hold) => hold.path[0] === path[0]));
    return locks.some((lock) =>
      holding.some(({ held }) => held[indexOfHold(held, lock, pointers)]?.path[0] === path[0]),
    );
  });
}
