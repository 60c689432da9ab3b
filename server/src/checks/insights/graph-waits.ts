/** The waits of the lock graph: what is held all through each, and what the thread that ends it needs first. */
import { compareText, groupBy, unique } from "../../../../shared/src/collections";
import type { LockWait } from "../../../../shared/src/insights";
import {
  awaitedBy,
  binarySemaphores,
  holdsKeptBy,
  isUntimed,
  lockOf,
  type Mark,
  nameOfThread,
  objectOf,
  operationsIn,
  pointAt,
  type ProgramView,
  sureContextsOf,
  type Term,
  threadsWithHandle,
  wakersOf,
} from "../../analysis";
import { locate } from "../../frontend/program";
import type { Defect } from "../defect";

/** `idsOf` gives the graph's nodes for a lock. */
export function waitsOf(view: ProgramView, idsOf: (lock: Term) => string[], hangs: Defect[]): LockWait[] {
  const { summaries, walk } = view;
  const mutexes = binarySemaphores(view);
  const marks = operationsIn(walk, "wait", "take", "arrive", "join").filter(
    (mark) => isUntimed(mark.event) && !mutexes.has(lockOf(summaries, objectOf(mark)).family),
  );
  const waits = [...groupBy(marks, (mark) => nameOf(view, mark))].flatMap(([name, same]): LockWait[] => {
    const moments = same.flatMap(({ frame, event }) => sureContextsOf(frame).flatMap((each) => each.momentsAt(event)));
    const keeping = moments.filter((moment) => holdsKeptBy(summaries, moment).length > 0);
    const held = unique(
      keeping.flatMap((moment) => holdsKeptBy(summaries, moment)).flatMap(({ names }) => idsOf(names[0])),
    );
    const isJoin = same[0].event.operation.kind === "join";
    // Every thread is joined, and takes many locks. That matters only to a joiner which holds one.
    if (moments.length === 0 || (isJoin && held.length === 0)) return [];
    const needed = unique(same.flatMap((mark) => (isJoin ? takenByJoined(view, mark) : heldByWakers(view, mark))));
    const { context, event } = keeping.at(0) ?? moments[0];
    return [
      {
        name,
        at: locate(summaries.program, pointAt(context.entry.symbol, event)),
        threads: unique(moments.map((moment) => nameOfThread(moment.context.thread))),
        held,
        needs: unique(needed.flatMap(idsOf)).filter((id) => !isJoin || held.includes(id)),
        reported: same.some((mark) => hangs.some((hang) => isAbout(hang, mark))),
      },
    ];
  });
  return waits.sort((a, b) => compareText(a.name, b.name));
}

function nameOf(view: ProgramView, mark: Mark): string {
  if (mark.event.operation.kind !== "join") return `wait on ${lockOf(view.summaries, awaitedBy(mark)).name}`;
  const names = unique(threadsWithHandle(view, objectOf(mark)).map(nameOfThread));
  return `join of ${names.length === 1 ? names[0] : lockOf(view.summaries, objectOf(mark)).name}`;
}

function takenByJoined(view: ProgramView, join: Mark): Term[] {
  return threadsWithHandle(view, objectOf(join)).flatMap((thread) => operationsIn(thread, "acquire").map(objectOf));
}

/** The locks that every waker holds when it signals, posts or arrives. */
function heldByWakers(view: ProgramView, wait: Mark): Term[] {
  const situations = wakersOf(view, wait).flatMap(({ frame, event }) =>
    sureContextsOf(frame).flatMap((context) => context.situationsAt(event)),
  );
  const [first = [], ...others] = situations.map(({ held }) =>
    held.filter(({ sure }) => sure).map(({ names }) => names[0]),
  );
  const familyOf = (lock: Term): string => lockOf(view.summaries, lock).family;
  return first.filter((lock) => others.every((held) => held.map(familyOf).includes(familyOf(lock))));
}

function isAbout({ confidence, sites: [site] }: Defect, { frame, event }: Mark): boolean {
  const { owner, first } = site.shownAt ?? site.point;
  return confidence !== "possible" && owner === frame.body.symbol && first === event.first;
}
