/**
 * A channel is anything by which one thread lets another go on. Its ends are the steps that do so (releases), and those
 * at which a thread learns of it (acquires).
 */
import type { Event, Loop } from "../../body/body";
import type { Frame } from "../../contexts/frame";
import { NO_FACTS, valueOf } from "../../flow/facts";
import type { MemoryRef } from "../../memory/refs";
import { replaced, type Term, ZERO } from "../../terms";
import { stepOf } from "../shared-data";

/** A `value` is written and tested under a lock or atomically: a flag, a count, the head of a queue. */
export type ChannelKind = "value" | "condition" | "semaphore" | "message" | "start";

export interface EndBase {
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
  /** The way to `onlyTo` is one of those that end a wait. */
  endsWait?: boolean;
}

export type End = Release | Acquire;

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
  // A test that does not wait is mostly there for another purpose, unless it looks at an atomic or at a plain flag.
  const isTelling = acquire.onlyTo === undefined || acquire.endsWait === true || release.ref.event.atomic;
  if (step !== undefined) return isTelling && passes(acquire, ZERO) !== step > 0;
  const { value } = release.ref.event;
  const stored = value && release.frame.close(value);
  if (stored?.kind === "constant") return passes(acquire, stored) ?? isTelling;
  return isTelling && (passes(acquire, ZERO) !== true || stored?.kind === "load");
}
