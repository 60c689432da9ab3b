/** Keeps the work of the lock checks from one edit to the next, for each function by itself. */
import { obtain, sameItems, unique } from "../../../../shared/src/collections";
import type { Operation } from "../../model/operations";
import type { Body } from "../body/body";
import type { Activation, CallEdge } from "../contexts/activation";
import type { Frame } from "../contexts/frame";
import type { ProgramView } from "../races/refuter";
import { operationsIn } from "../refuters/timelines";
import { derive, type Derived } from "../tracking";
import type { Mark } from "./waits";

/** A function whose result for a key stands until something that it read has changed. A key is of one analysis. */
export function derivedPer<K extends object, T>(
  compute: (view: ProgramView, key: K) => T,
  same?: (a: T, b: T) => boolean,
): (view: ProgramView, key: K) => T {
  const table = new WeakMap<K, Derived<T>>();
  return (view, key) => derive(table, key, () => compute(view, key), same);
}

/** A function of a body alone, which is worked out once. */
export function oncePerBody<T>(compute: (body: Body) => T): (body: Body) => T {
  const table = new WeakMap<Body, T>();
  return (body) => obtain(table, body, () => compute(body));
}

/** Gathers what `judge` says of each frame that some thread runs. `isRelevant` may look at nothing but the frame. */
export function overFrames<T>(
  isRelevant: (frame: Frame) => boolean,
  judge: (view: ProgramView, frame: Frame) => T[],
): (view: ProgramView) => T[] {
  const framesOf = derivedPer(({ walk }) => walk.frames.filter(isRelevant), sameItems);
  const judged = derivedPer(judge);
  return (view) => framesOf(view, view).flatMap((frame) => judged(view, frame));
}

/** Gathers what `judge` says of each operation of these kinds that some thread does. */
export function overOperations<T>(
  kinds: Operation["kind"][],
  judge: (view: ProgramView, mark: Mark) => T[],
): (view: ProgramView) => T[] {
  const judged = derivedPer((view, frame: Frame) =>
    frame.operations.flatMap((event) => (kinds.includes(event.operation.kind) ? judge(view, { frame, event }) : [])),
  );
  return (view) => {
    const frames = unique(operationsIn(view.walk, ...kinds).map(({ frame }) => frame));
    return frames.flatMap((frame) => judged(view, frame));
  };
}

/** An activation's calls, read so that a derived value notices when they change. */
export function callsOf(activation: Activation): CallEdge[] {
  activation.outgoing.read();
  return activation.calls ?? [];
}
