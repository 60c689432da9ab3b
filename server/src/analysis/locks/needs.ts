/** Whether a thread must get a lock before it can do something. */
import type { Event, OperationEvent } from "../body/body";
import { dominates } from "../body/dominance";
import type { Activation } from "../contexts/activation";
import type { Context } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import type { Hold } from "../flow/state";
import type { LockMode } from "../../model/operations";
import { baseOf, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { lockOf } from "../names/locks";
import { callsOf } from "./derived";
import { precedes } from "./stretches";
import { isUnsureCall } from "./ways";

/** Tells whether another thread's use of a lock, in this mode, waits for a given hold. */
export type Rivalry = (lock: Term, mode: LockMode) => boolean;

export interface Need {
  context: Context;
  /** The acquisition, or else the event at which the lock is held. */
  event: Event;
  hold?: Hold;
}

const MAX_CALLERS = 4;
const MAX_CALLEES = 3;

/**
 * A lock that is one of many is only taken for the same where, on each side, it belongs to the object that is waited
 * on. `isRelated` says that of the other side.
 */
export function rivalryOf(
  summaries: Summaries,
  hold: Hold,
  awaited: Term,
  isRelated: (lock: Term) => boolean,
): Rivalry {
  const own = lockOf(summaries, hold.names[0]);
  const isOfAwaited = hold.names.some((name) => baseOf(name) === baseOf(awaited) && isOneMember(name));
  return (lock, mode) => {
    if (mode === "shared" && hold.mode === "shared") return false;
    const other = lockOf(summaries, lock);
    if (own.single && other.single) return own.single === other.single;
    return isOfAwaited && own.family === other.family && isRelated(lock);
  };
}

function isOneMember(lock: Term): boolean {
  return lock.kind === "field" ? isOneMember(lock.base) : lock.kind !== "element";
}

export function waitsFor(frame: Frame, { operation, object }: OperationEvent, isRival: Rivalry): boolean {
  if (operation.kind === "wait") return isRival(frame.close(object), "exclusive");
  return (
    operation.kind === "acquire" && operation.patience === "forever" && isRival(frame.close(object), operation.mode)
  );
}

/** On every way to the event the thread holds the lock, or has taken it in the same turn of its loop. */
export function needBefore(context: Context, event: Event, isRival: Rivalry, depth = MAX_CALLERS): Need | undefined {
  const { frame } = context;
  const holds = context
    .situationsAt(event)
    .map(({ held }) => held.find(({ sure, names, mode }) => sure && isRival(names[0], mode)));
  if (holds.length > 0 && holds.every(Boolean)) return { context, event, hold: holds[0] };

  const { loop } = frame.body.blocks[event.block];
  const isEarlier = (each: Event): boolean => precedes(frame, each, event) && (loop?.blocks.has(each.block) ?? true);
  const taken = takingAmong(context.activation, isEarlier, isRival, MAX_CALLEES);
  if (taken) return { context: taken.activation.contextIn(context.thread), event: taken.event };
  if (loop || depth === 0) return undefined;
  const calls = context.callsIn.toSorted((a, b) => a.caller.order - b.caller.order || a.event.index - b.event.index);
  const needs: Need[] = [];
  for (const call of calls) {
    const need = needBefore(call.caller, call.event, isRival, depth - 1);
    if (!need) return undefined;
    needs.push(need);
  }
  return needs.at(0);
}

function takingAmong(
  activation: Activation,
  isChosen: (event: Event) => boolean,
  isRival: Rivalry,
  depth: number,
): { activation: Activation; event: Event } | undefined {
  const { frame } = activation;
  const event = frame.operations.find((each) => waitsFor(frame, each, isRival) && isChosen(each));
  if (event) return { activation, event };
  for (const edge of depth > 0 ? callsOf(activation) : []) {
    const { callee } = edge;
    if (!callee || !isChosen(edge.event) || isUnsureCall(edge)) continue;
    const below = takingAmong(callee, (each) => isAlwaysDone(callee.frame, each), isRival, depth - 1);
    if (below) return below;
  }
  return undefined;
}

function isAlwaysDone({ body }: Frame, event: Event): boolean {
  return body.blocks.every(({ exit }, block) => exit.kind !== "return" || dominates(body, event.block, block));
}
