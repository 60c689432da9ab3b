/** The ways in which a reference is made: first with its locks and ownership, and then by each thread. */
import type { AccessEvent } from "../body/body";
import type { Activation, Presence } from "../contexts/activation";
import type { Context } from "../contexts/context";
import type { Entry, Situation } from "../contexts/entry";
import { phaseAfter } from "../contexts/phases";
import type { Thread } from "../contexts/thread";
import type { Children } from "../flow/children";
import { type Guard, guardsOf } from "./guards";
import type { MemoryRef } from "../memory/refs";
import type { Ownership } from "../pointers/privacy";
import { baseOf } from "../terms";
import { derive, type Derived } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import { Annex } from "../annex";

/** A reference in one activation and on one kind of path, whichever thread makes it. Its phase is the function's own. */
export interface Visit extends Situation {
  ref: MemoryRef;
  event: AccessEvent;
  activation: Activation;
  guards: Guard[];
  ownership: Ownership;
  /** Among the situations in which the activation reaches the event. */
  position: number;
}

export interface Access extends Visit {
  context: Context;
  thread: Thread;
  /** The thread gets here only through a call whose target is a guess. */
  guessed: boolean;
}

const NO_GUARDS: Guard[] = [];

export function ownershipOf(summaries: Summaries, { frame, event, own, address }: MemoryRef, entry: Entry): Ownership {
  if (baseOf(event.address).kind === "global") return own ? "published" : "shared";
  const ownership = summaries.privacyOf(frame.body).ownership(event.address, event, entry.ownership);
  const isOpen = ownership === "shared" || ownership === "unshared";
  return own && isOpen && baseOf(address).kind === "local" ? "published" : ownership;
}

export function visitsOf(summaries: Summaries, ref: MemoryRef, withPrivate = true): Visit[] {
  const { event, frame, address } = ref;
  const visits: Visit[] = [];
  for (const activation of frame.activations) {
    const ownership = ownershipOf(summaries, ref, activation.entry);
    if (ownership === "private" && !withPrivate) continue;
    let position = 0;
    for (const { held, phase, key } of activation.blendAt(event)) {
      const guards = held.length > 0 ? guardsOf(summaries, held, address, frame.exact) : NO_GUARDS;
      visits.push({ held, phase, key, ref, event, activation, guards, ownership, position: position++ });
    }
  }
  // A copy has no room to spare.
  return visits.slice();
}

export function phaseOf({ phase, activation }: Visit, { inherited }: Presence): Children {
  return phaseAfter(inherited, phase, activation.pointers);
}

export function accessOf(visit: Visit, presence: Presence): Access {
  const { thread, guessed } = presence;
  const { held, key, ref, event, activation, guards, ownership, position } = visit;
  const [phase, context] = [phaseOf(visit, presence), activation.contextIn(thread)];
  return { held, phase, key, ref, event, activation, guards, ownership, position, context, thread, guessed };
}

const accessesByRef = new Annex<MemoryRef, Derived<Access[]>>();

export function accessesOf(summaries: Summaries, ref: MemoryRef): Access[] {
  const expand = (visit: Visit): Access[] => visit.activation.presences.map((each) => accessOf(visit, each));
  return derive(accessesByRef, ref, () => visitsOf(summaries, ref).flatMap(expand));
}

/** No other thread exists yet. */
export function isAlone({ thread, phase }: Pick<Access, "thread" | "phase">, summaries: Summaries): boolean {
  return thread.kind === "main" && phase.started.length === 0 && summaries.entries.declared.length === 0;
}

/** Some thread makes it while another exists. */
export function isBesideOthers(summaries: Summaries, visit: Visit): boolean {
  for (const presence of visit.activation.presences) {
    const { thread } = presence;
    if (thread.kind !== "main" || !isAlone({ thread, phase: phaseOf(visit, presence) }, summaries)) return true;
  }
  return false;
}

export function compareVisits(a: Visit, b: Visit): number {
  return (
    a.activation.order - b.activation.order ||
    a.event.index - b.event.index ||
    a.held.length - b.held.length ||
    a.position - b.position
  );
}

/** Does not depend on history. */
export function compareAccesses(a: Access, b: Access): number {
  return a.thread.order - b.thread.order || compareVisits(a, b);
}
