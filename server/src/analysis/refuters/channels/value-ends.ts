/** The channels that programs make for themselves: values that are written and tested under a lock or atomically. */
import { obtain } from "../../../../../shared/src/collections";
import { type CallEvent, type Event, returnsOf } from "../../body/body";
import type { Activation } from "../../contexts/activation";
import type { Frame } from "../../contexts/frame";
import type { Location, MemoryRef } from "../../memory/refs";
import type { ProgramView } from "../../races/refuter";
import { contains, mentions, replaced, type Term } from "../../terms";
import { isRelaxed, readOf } from "../shared-data";
import type { Acquire, End, EndBase, Release } from "./ends";
import { exitsOf, isPolling, waitingAt } from "./waiting";
import { Annex } from "../../annex";
import type { Owner } from "../../pointers/owners";

/** What a function returns that does nothing but look at a value. */
export interface Look {
  result: Term;
  load: Term;
  read: MemoryRef;
}

/** A test of a value at the end of a block. */
interface Test extends Omit<Look, "result"> {
  condition: Term;
  /** The read, or the call that makes it. */
  event: Event;
}

const MAX_GETTER_EVENTS = 16;

/** Otherwise it has no ends but in its calls. */
export function maySynchronise({ frame, entry }: Activation): boolean {
  return frame.isActive || entry.situation.held.length > 0;
}

function isSynchronised(activation: Activation, ref: MemoryRef): boolean {
  if (ref.event.atomic) return !isRelaxed(ref);
  return activation.blendAt(ref.event).every(({ held }) => held.some(({ sure }) => sure));
}

const channels = new WeakMap<Owner, Map<Location, string>>();

/** Channels are compared and looked up all the time, which is quick only if equal ones are one string. */
function channelOf({ location, owner }: MemoryRef): string {
  if (!owner) return location.key;
  return obtain(
    obtain(channels, owner, () => new Map()),
    location,
    () => `${location.key} ${owner.key}`,
  );
}

function endAt(frame: Frame, event: Event, ref: MemoryRef): EndBase {
  const channel = channelOf(ref);
  return { kind: "value", channel, object: ref.address, frame, event, ref };
}

export function releaseBy(write: MemoryRef): Release {
  const { frame, event, address: object } = write;
  return { kind: "value", channel: channelOf(write), object, frame, event, ref: write, side: "release" };
}

function readsIn(view: ProgramView, activation: Activation, term: Term, block: number): Omit<Look, "result">[] {
  const found: Omit<Look, "result">[] = [];
  mentions(term, (load) => {
    const read = load.kind === "load" ? readOf(view, activation.frame, load.base, block) : undefined;
    if (read && isSynchronised(activation, read)) found.push({ load, read });
    return false;
  });
  return found;
}

const getters = new Annex<Activation, Look | null>();

export function lookOf(view: ProgramView, activation: Activation): Look | undefined {
  const { body } = activation.frame;
  if (body.events.length > MAX_GETTER_EVENTS) return undefined;
  const find = (): Look | null => {
    const [result, ...others] = returnsOf(body);
    const changes = (event: Event): boolean =>
      event.kind === "access" && event.write && !event.by && event.address.kind !== "local";
    if (!result || others.length > 0 || body.events.some(changes)) return null;
    const [first] = readsIn(view, activation, result, body.blocks.length);
    return first ? { ...first, result } : null;
  };
  return obtain(getters, activation, find) ?? undefined;
}

/** `looks` has the function's calls that only look at a value. */
export function valueEnds(view: ProgramView, activation: Activation, looks: Map<CallEvent, Look>): End[] {
  const { frame } = activation;
  const hasOwn = maySynchronise(activation);
  const isScalar = ({ event: { type, life, atomic } }: MemoryRef): boolean =>
    !life && (atomic || type?.kind === "integer" || type?.kind === "pointer");
  const refs = hasOwn ? view.locations.refsOf(frame) : [];
  const ends: End[] = refs
    .filter((ref) => ref.event.write && isScalar(ref) && isSynchronised(activation, ref))
    .map(releaseBy);
  const calls = new Set<Event>(looks.keys());
  for (const [block, { exit }] of frame.body.blocks.entries()) {
    if (exit.kind !== "branch" || frame.statesAtEnd(block).length === 0) continue;
    const { condition } = exit;
    for (const { load, read } of hasOwn ? readsIn(view, activation, condition, block) : []) {
      ends.push(...acquiresAt(frame, block, { condition, load, read, event: read.event }, calls));
    }
    for (const [event, { result, load, read }] of looks) {
      if (!contains(condition, event.site)) continue;
      const test = { condition: replaced(condition, event.site, result), load, read, event };
      ends.push(...acquiresAt(frame, block, test, calls));
    }
  }
  const atomics = refs.filter((ref) => ref.event.atomic && !ref.event.write && !ref.event.life && !isRelaxed(ref));
  const reads = [
    ...atomics.map(({ event }, index) => endAt(frame, event, atomics[index])),
    ...[...looks].map(([event, { read }]) => endAt(frame, event, read)),
  ];
  const untested = reads.filter(({ event }) => !ends.some((end) => end.event === event));
  return [...ends, ...untested.flatMap((end) => pollingOf(end, calls) ?? [])];
}

function acquiresAt(frame: Frame, block: number, test: Test, looks: Set<Event>): Acquire[] {
  if (looks.size > 0) return findAcquires(frame, block, test, looks);
  // The activations of a frame have ends of their own, but these share their tests, and what is found out about those.
  const known = obtain(acquiresByRead, test.read, () => new Map());
  const key = test.load.id * frame.body.blocks.length + block;
  return obtain(known, key, () => findAcquires(frame, block, test, looks)).map((acquire) => ({ ...acquire }));
}

const acquiresByRead = new Annex<MemoryRef, Map<number, Acquire[]>>();

function findAcquires(
  frame: Frame,
  block: number,
  { condition, load, read, event }: Test,
  looks: Set<Event>,
): Acquire[] {
  const waiting = waitingAt(frame, block, looks);
  const hasAlternatives = waiting?.loop !== undefined && exitsOf(frame.body, waiting.loop).length > 1;
  const channel = channelOf(read);
  return frame.body.blocks[block].successors.flatMap((next, position): Acquire[] => {
    const acquire = (onlyTo: number | undefined): Acquire => ({
      kind: "value",
      channel,
      object: read.address,
      frame,
      event,
      ref: read,
      side: "acquire",
      block,
      test: { condition, load, holds: position === 0 },
      onlyTo,
      loop: onlyTo === undefined ? waiting?.loop : undefined,
      hasAlternatives: onlyTo === undefined && hasAlternatives,
      endsWait: onlyTo !== undefined && waiting !== undefined,
    });
    if (!waiting) return [acquire(next)];
    if (next === waiting.stay) return [];
    return hasAlternatives ? [acquire(undefined), acquire(next)] : [acquire(undefined)];
  });
}

/** A loop that polls several values and tests only what they add up to waits for each. */
function pollingOf(end: EndBase, looks: Set<Event>): Acquire | undefined {
  const { frame, event } = end;
  const outer = frame.body.blocks[event.block].loop?.parent;
  if (!outer || !isPolling(frame, outer, looks)) return undefined;
  return { ...end, side: "acquire", block: outer.header, loop: outer };
}
