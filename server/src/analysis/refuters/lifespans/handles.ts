/** The places of threads' handles, in the terms of the callers that choose them and not of their wrappers. */
import { sameItems, unique } from "../../../../../shared/src/collections";
import type { OperationEvent, SpawnEvent } from "../../body/body";
import type { Moment } from "../../contexts/context";
import type { Thread } from "../../contexts/thread";
import type { Walk } from "../../contexts/walk";
import { childOf, NO_CHILDREN } from "../../flow/children";
import type { Handle } from "../../flow/handles";
import { baseOf, substitute, type Term } from "../../terms";
import { derive, type Derived } from "../../tracking";
import { type EventMark, objectOf, operationsIn } from "../timelines";

export type Join = EventMark & { handle: Term };

/** A handle is passed down through at most this many wrappers of a join. */
const MAX_WRAPPERS = 2;

export function handleAt({ context: { activation, frame }, event }: Moment<SpawnEvent>): Handle | undefined {
  return activation.childrenInThread({ ...NO_CHILDREN, started: [childOf(frame.body, event)] }).started[0].handle;
}

const handleLists = new WeakMap<Thread, Derived<Term[]>>();

export function handlesOf(thread: Thread): Term[] {
  const find = (): Term[] => unique(thread.creations.flatMap((creation) => handleAt(creation)?.address ?? []));
  return derive(handleLists, thread, find, sameItems);
}

const joinLists = new WeakMap<Thread | Walk, Derived<Join[]>>();

export function joinsIn(scope: Thread | Walk): Join[] {
  return derive(joinLists, scope, () =>
    operationsIn(scope, "join").flatMap((mark) => {
      const handle = objectOf(mark);
      return [
        ...lifted({ ...mark, handle }, MAX_WRAPPERS),
        ...insideWrapper(mark).map((inner) => ({ ...inner, handle })),
      ];
    }),
  );
}

/** A wrapper's join counts as its caller's, but what the wrapper does next comes after it too. */
function insideWrapper({ frame, event: { wrapped, index } }: EventMark<OperationEvent>): EventMark[] {
  if (!wrapped) return [];
  const calls = frame.contexts.flatMap(({ calls }) => calls).filter(({ event }) => event.index === index);
  return unique(calls.flatMap(({ callee }) => callee?.frame ?? [])).flatMap((wrapper) => {
    const event = wrapper.body.sites.get(wrapped[0]);
    return event ? [{ frame: wrapper, event }] : [];
  });
}

/** A wrapper that gets the handle itself joins wherever its callers have read that from. */
function lifted(join: Join, wrappers: number): Join[] {
  const { frame, handle } = join;
  if (handle.kind === "load" && !handle.pointer) return lifted({ ...join, handle: handle.base }, wrappers);
  if (baseOf(handle).kind !== "parameter" || handle.kind === "field" || wrappers === 0) return [join];
  return frame.activations
    .flatMap(({ callers }) => [...callers])
    .flatMap(({ caller, event }) => {
      const passed = caller.frame.close(substitute(handle, frame.body.symbol, event.arguments));
      return lifted({ frame: caller.frame, event, handle: passed }, wrappers - 1);
    });
}
