/**
 * The table of channels: which of a function's steps let other threads go on (releases), and at which it learns that
 * another has got somewhere (acquires).
 */
import { obtain } from "../../../../../shared/src/collections";
import type { Body, BodyBlock, Event, Loop, OperationEvent } from "../../body/body";
import { decidingEdges } from "../../body/dominance";
import type { Activation } from "../../contexts/activation";
import type { Frame } from "../../contexts/frame";
import { NO_FACTS, valueOf } from "../../flow/facts";
import type { MemoryRef } from "../../memory/refs";
import { lockOf } from "../../names/locks";
import type { ProgramView } from "../../races/refuter";
import { contains, mentions, replaced, type Term, ZERO } from "../../terms";
import { isRelaxed, readOf, stepOf } from "../shared-data";

/** A `value` is written and tested under a lock or atomically: a flag, a count, the head of a queue. */
export type ChannelKind = "value" | "condition" | "semaphore" | "message" | "start";

interface EndBase {
  kind: ChannelKind;
  channel: string;
  /** The value's address, or the condition or semaphore. */
  object: Term;
  frame: Frame;
  event: Event;
  /** The access of a value. */
  ref?: MemoryRef;
}

export interface Release extends EndBase {
  side: "release";
}

export interface Acquire extends EndBase {
  side: "acquire";
  /** It has been made wherever this block must have run before. */
  block: number;
  /** The branch that tests the value, and the successor that it takes. */
  test?: { condition: Term; load: Term; holds: boolean };
  /** Set unless the thread waits: the acquire is made only on the way from `block` to this one. */
  onlyTo?: number;
  /** The loop in which it waits. */
  loop?: Loop;
  /** The wait can also end for another reason, such as an order to stop. */
  hasAlternatives?: boolean;
}

export type End = Release | Acquire;

const known = new WeakMap<Activation, End[]>();

/** In the order of the function. */
export function endsIn(view: ProgramView, activation: Activation): End[] {
  const find = (): End[] => {
    const { frame, entry } = activation;
    if (!frame.isActive && entry.situation.held.length === 0) return [];
    const ends = [
      ...frame.operations.flatMap((each) => endsOfOperation(view, frame, each)),
      ...valueEnds(view, activation),
      ...frame.spawns.map((event): End => ({
        side: "release",
        kind: "start",
        channel: "",
        object: event.routine,
        frame,
        event,
      })),
    ];
    return ends.sort((a, b) => a.event.index - b.event.index);
  };
  return obtain(known, activation, find);
}

function endsOfOperation({ summaries }: ProgramView, frame: Frame, event: OperationEvent): End[] {
  const { operation, block } = event;
  const end = (kind: ChannelKind, term: Term): EndBase => {
    const object = frame.close(term);
    return { kind, channel: `${kind} ${lockOf(summaries, object).family}`, object, frame, event };
  };
  const { loop } = frame.body.blocks[block];
  switch (operation.kind) {
    case "signal":
      return [{ ...end("condition", event.object), side: "release" }];
    case "post":
      return [{ ...end("semaphore", event.object), side: "release" }];
    case "send":
      return [{ ...end("message", event.object), side: "release" }];
    case "receive":
      return [{ ...end("message", event.object), side: "acquire", block, loop }];
    case "wait": {
      if (operation.patience !== "forever" && (!loop || givesUp(frame.body, loop, event))) return [];
      const before = decidingEdges(frame.body, block).at(0)?.from ?? block;
      const condition = end("condition", event.arguments[operation.condition]);
      return [{ ...condition, side: "acquire", block: before, loop }];
    }
    case "take": {
      const semaphore = end("semaphore", event.object);
      if (operation.patience === "forever") return [{ ...semaphore, side: "acquire", block, loop }];
      return successesOf(frame.body, event).map((edge) => ({ ...semaphore, side: "acquire", ...edge }));
    }
    default:
      return [];
  }
}

/** The edges that are taken only if the operation gave its result for success. */
function successesOf({ blocks }: Body, { site, row }: OperationEvent): Pick<Acquire, "block" | "onlyTo">[] {
  return blocks.flatMap(({ exit, successors }, block) => {
    if (exit.kind !== "branch" || row.success || !contains(exit.condition, site)) return [];
    const outcome = valueOf(replaced(exit.condition, site, ZERO), NO_FACTS);
    return outcome === undefined ? [] : [{ block, onlyTo: successors[outcome === 0 ? 1 : 0] }];
  });
}

/** The loop can be left because the wait has timed out. */
function givesUp(body: Body, loop: Loop, { site }: OperationEvent): boolean {
  const isResult = (part: Term): boolean =>
    part === site || [...(body.merges.get(part)?.sources.values() ?? [])].includes(site);
  return exitsOf(body, loop).some(({ exit }) => exit.kind === "branch" && mentions(exit.condition, isResult));
}

/** The blocks from which the loop is left, other than to crash. */
function exitsOf({ blocks }: Body, loop: Loop): BodyBlock[] {
  const isOutside = (next: number): boolean => !loop.blocks.has(next) && blocks[next].exit.kind !== "stop";
  return [...loop.blocks].map((block) => blocks[block]).filter(({ successors }) => successors.some(isOutside));
}

function valueEnds(view: ProgramView, activation: Activation): End[] {
  const { frame } = activation;
  const isSynchronised = (ref: MemoryRef): boolean => {
    if (ref.event.atomic) return !isRelaxed(ref);
    return activation.blendAt(ref.event).every(({ held }) => held.some(({ sure }) => sure));
  };
  const end = (ref: MemoryRef): EndBase => {
    const channel = `${ref.location.key} ${ref.owner?.key ?? ""}`;
    return { kind: "value", channel, object: ref.address, frame, event: ref.event, ref };
  };
  const isScalar = ({ event: { type, life, atomic } }: MemoryRef): boolean =>
    !life && (atomic || type?.kind === "integer" || type?.kind === "pointer");
  const writes = view.locations.refsOf(frame).filter((ref) => ref.event.write && isScalar(ref) && isSynchronised(ref));
  const ends: End[] = writes.map((ref) => ({ ...end(ref), side: "release" }));
  for (const [block, { exit, successors }] of frame.body.blocks.entries()) {
    if (exit.kind !== "branch" || frame.statesAtEnd(block).length === 0) continue;
    mentions(exit.condition, (load) => {
      const read = load.kind === "load" ? readOf(view, frame, load.base, block) : undefined;
      if (!read || !isSynchronised(read)) return false;
      const waiting = waitingAt(frame, block, read);
      for (const [position, next] of successors.entries()) {
        const test = { condition: exit.condition, load, holds: position === 0 };
        if (next === waiting?.stay) continue;
        const acquire: Acquire = { ...end(read), side: "acquire", block, test };
        const hasAlternatives = waiting?.loop !== undefined && exitsOf(frame.body, waiting.loop).length > 1;
        if (waiting) ends.push({ ...acquire, loop: waiting.loop, hasAlternatives });
        if (!waiting || hasAlternatives) ends.push({ ...acquire, onlyTo: next });
      }
      return false;
    });
  }
  return ends;
}

/** If the branch decides whether the thread waits, the successor in which it does. */
function waitingAt(frame: Frame, block: number, read: MemoryRef): { stay: number; loop?: Loop } | undefined {
  const { body } = frame;
  const { loop, successors } = body.blocks[block];
  const waits = frame.operations.filter(({ operation }) => operation.kind === "wait");
  const inLoop = successors.filter((next) => loop?.blocks.has(next));
  if (loop && inLoop.length === 1) {
    const own = waits.filter((wait) => body.blocks[wait.block].loop === loop);
    const isWork = (event: Event): boolean =>
      loop.blocks.has(event.block) &&
      event.kind === "access" &&
      event.write &&
      !event.atomic &&
      event.address.kind !== "local";
    const isPolling = own.length === 0 && !loop.counter && (read.event.atomic || pausesIn(frame, loop));
    const isWaiting = isPolling
      ? !body.events.some(isWork)
      : own.length > 0 && !own.some((wait) => givesUp(body, loop, wait));
    if (isWaiting) return { stay: inLoop[0], loop };
  }
  const direct = waits.find(
    ({ operation, block: at }) =>
      successors.includes(at) && "patience" in operation && operation.patience === "forever",
  );
  return direct && body.blocks[direct.block].predecessors.length === 1 ? { stay: direct.block } : undefined;
}

/** The loop lets go of a lock and takes it again, and calls nothing of the program's. */
function pausesIn({ operations, calls }: Frame, { blocks }: Loop): boolean {
  const inside = operations.filter(({ block }) => blocks.has(block));
  const isOperation = (index: number): boolean => inside.some((each) => each.index === index);
  const works = calls.some(({ event }) => blocks.has(event.block) && !isOperation(event.index));
  return !works && inside.some(({ operation }) => operation.kind === "release");
}

/** Whether the acquire's test passes when it reads this value; undefined if that does not decide it. */
export function passes({ test, frame }: Acquire, value: Term): boolean | undefined {
  if (!test) return undefined;
  const outcome = valueOf(frame.close(replaced(test.condition, test.load, value)), NO_FACTS);
  return outcome === undefined ? undefined : (outcome !== 0) === test.holds;
}

/** Whether the release can be what lets the acquire pass. A count that goes up leaves zero, and one that goes down nears it. */
export function opens(release: Release, acquire: Acquire): boolean {
  if (release.channel !== acquire.channel) return false;
  if (!release.ref) return true;
  const step = stepOf(release.ref);
  if (step !== undefined) return passes(acquire, ZERO) !== step > 0;
  const { value } = release.ref.event;
  const stored = value && release.frame.close(value);
  if (stored?.kind === "constant") return passes(acquire, stored) !== false;
  return passes(acquire, ZERO) !== true || stored?.kind === "load";
}
