/** A pointer that was fetched under a lock is followed after the unlock, while another thread frees such objects under it. */
import {
  type AccessEvent,
  baseOf,
  type Context,
  type Event,
  type Frame,
  isAssumed,
  loadOf,
  lockOf,
  type MemoryObject,
  nameOfRival,
  nameOfValue,
  oncePerBody,
  type OperationEvent,
  operationsAt,
  overFrames,
  precedes,
  type ProgramView,
  runsBeside,
  spell,
  stretchAfter,
  type Summaries,
  sureContextsOf,
  type Term,
} from "../analysis";
import { compareText } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

/** A critical section that only looks a pointer up, and the first use of that pointer after it. */
interface Lookup {
  frame: Frame;
  unlock: OperationEvent;
  fetch: Event;
  pointer: Term;
  use: AccessEvent;
}

const MAX_CALLEES = 20;

export const stalePointers = overFrames(
  ({ operations }) => operations.length > 1,
  (view, frame) => lookupsIn(view.summaries, frame).flatMap((lookup) => judge(view, lookup)),
);

const freesIn = oncePerBody(({ events }) =>
  events.filter((event): event is AccessEvent => event.kind === "access" && event.life === "free"),
);

function lookupsIn(summaries: Summaries, frame: Frame): Lookup[] {
  return frame.operations.flatMap((taking) => {
    if (taking.operation.kind !== "acquire") return [];
    const releasesAt = (event: Event): OperationEvent[] =>
      operationsAt(frame, event).filter(
        ({ operation, object }) => operation.kind === "release" && object === taking.object,
      );
    const section = stretchAfter(frame, taking, (event) => releasesAt(event).length > 0).events;
    const inside = section.filter((event) => releasesAt(event).length === 0);
    // A section that changes something may have taken a reference, or the object itself.
    if (inside.some((event) => event.kind !== "call" && changes(event))) return [];
    const lookups = section.flatMap(releasesAt).flatMap((unlock) => {
      const isUnlocked = (event: Event): boolean => frame.statesAt(event).every(({ held }) => held.length === 0);
      const { events } = stretchAfter(frame, unlock, (event) => operationsAt(frame, event).length > 0);
      return inside.flatMap((fetch) => {
        const pointer = fetchedBy(frame, fetch);
        if (!pointer || !precedes(frame, fetch, unlock)) return [];
        const follows = (event: Event): event is AccessEvent =>
          event.kind === "access" && baseOf(event.address) === pointer;
        const isFetchedAgain = events.some((event) => event !== fetch && fetchedBy(frame, event) === pointer);
        const use = events.filter(follows).find((event) => precedes(frame, fetch, event) && isUnlocked(event));
        return use && !isFetchedAgain ? [{ frame, unlock, fetch, pointer, use }] : [];
      });
    });
    return lookups.length > 0 && inside.every((event) => onlyReads(summaries, frame, event)) ? lookups : [];
  });
}

function fetchedBy({ body }: Frame, event: Event): Term | undefined {
  if (event.kind === "call") return body.pointees.has(event.site) ? event.site : undefined;
  const isPointer = event.kind === "access" && !event.write && event.type?.kind === "pointer";
  return isPointer && baseOf(event.address).kind !== "local" ? loadOf(event.address, true) : undefined;
}

function changes(event: Event): boolean {
  if (event.kind === "access") return event.write && baseOf(event.address).kind !== "local";
  return event.kind !== "call" || event.callee.kind !== "function";
}

function onlyReads(summaries: Summaries, frame: Frame, event: Event): boolean {
  const callees = frame.calls.find((call) => call.event === event)?.callees ?? [];
  const reached = new Set(callees.map(({ symbol }) => symbol));
  for (const symbol of reached) {
    if (reached.size > MAX_CALLEES || summaries.bodies.get(symbol)!.events.some(changes)) return false;
    for (const callee of summaries.graph.calleesOf(symbol)) reached.add(callee);
  }
  return true;
}

function judge(view: ProgramView, lookup: Lookup): Defect[] {
  const { summaries } = view;
  const { frame, unlock, fetch, pointer, use } = lookup;
  const context = sureContextsOf(frame).find(({ entry }) => entry.situation.held.length === 0);
  const free = context && freeBeside(view, lookup, context);
  if (!context || !free) return [];
  const [subject, lock] = [nameOfValue(summaries, pointer), spell(summaries, frame.close(unlock.object))];
  const rival = nameOfRival(context, free.context);
  const sites = [
    siteOfUse(summaries, { context, event: use }, "read", `follows ${subject} after the unlock`),
    siteOfEvent(summaries, { context, event: fetch }, `fetches it under ${lock}`),
    siteOfEvent(summaries, free, `${rival} frees such an object under ${lock}`),
  ];
  const message = `${subject} is fetched under ${lock} and followed after the unlock, when ${rival} can have freed it`;
  // A library's users are trusted not to free what they still use.
  const confidence = [context, free.context].every(({ thread }) => isAssumed(thread)) ? "possible" : "likely";
  return [{ code: "stale-check", confidence, subject, message, sites, impact: "memory" }];
}

/** Another thread frees what the pointer may lead to, under the same lock. */
function freeBeside(
  { summaries, walk }: ProgramView,
  lookup: Lookup,
  user: Context,
): { context: Context; event: Event } | undefined {
  const { family } = lockOf(summaries, lookup.frame.close(lookup.unlock.object));
  const { addresses } = summaries.pointers.targets(lookup.frame.close(lookup.pointer));
  const blocks = new Set(addresses.map(({ object }) => object).filter(({ kind }) => kind === "heap"));
  if (blocks.size === 0) return undefined;
  const frees = walk.frames.flatMap((frame) =>
    freesIn(frame.body)
      .filter(({ address }) => freesOnly(summaries, frame.close(address), blocks))
      .map((event) => ({ frame, event })),
  );
  frees.sort((a, b) => compareText(a.frame.body.symbol, b.frame.body.symbol) || a.event.index - b.event.index);
  const isLocked = ({ context, event }: { context: Context; event: Event }): boolean =>
    context
      .situationsAt(event)
      .some(({ held }) => held.some(({ sure, names }) => sure && lockOf(summaries, names[0]).family === family));
  return frees
    .flatMap(({ frame, event }) => sureContextsOf(frame).map((context) => ({ context, event })))
    .find((free) => isLocked(free) && runsBeside(free, { context: user, event: lookup.use }));
}

/** A `free` that many kinds of block go through says nothing of this kind. */
function freesOnly({ pointers }: Summaries, pointer: Term, blocks: Set<MemoryObject>): boolean {
  const { addresses } = pointers.targets(pointer);
  const isFresh = pointer.kind === "result" && addresses.every(({ object }) => object.term === pointer);
  return addresses.length > 0 && !isFresh && addresses.every(({ object }) => blocks.has(object));
}
