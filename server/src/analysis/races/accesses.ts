/** The ways in which a touch is made: first with its locks and ownership, and then by each thread. */
import type { AccessEvent } from "../body/body";
import type { Activation, Presence } from "../contexts/activation";
import type { Context } from "../contexts/context";
import type { Entry, Situation } from "../contexts/entry";
import { phaseAfter } from "../contexts/phases";
import type { Thread } from "../contexts/thread";
import type { Children } from "../flow/children";
import { type Guard, guardsOf } from "../locks/guards";
import type { Touch } from "../memory/touches";
import type { Ownership } from "../pointers/privacy";
import { baseOf } from "../terms";
import { derive, type Derived } from "../tracking";
import type { World } from "../world";

/** A touch in one activation and on one kind of path, whichever thread makes it. Its phase is the function's own. */
export interface Visit extends Situation {
  touch: Touch;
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

export function ownershipOf(world: World, { frame, event, own, address }: Touch, entry: Entry): Ownership {
  if (baseOf(event.address).kind === "global") return own ? "published" : "shared";
  const ownership = world.privacyOf(frame.body).ownership(event.address, event, entry.ownership);
  const isOpen = ownership === "shared" || ownership === "unshared";
  return own && isOpen && baseOf(address).kind === "local" ? "published" : ownership;
}

export function visitsOf(world: World, touch: Touch): Visit[] {
  const { event, frame, address } = touch;
  return frame.activations.flatMap((activation) => {
    const ownership = ownershipOf(world, touch, activation.entry);
    return activation.blendAt(event).map(({ held, phase, key }, position) => {
      const guards = held.length > 0 ? guardsOf(world, held, address, frame.exact) : NO_GUARDS;
      return { held, phase, key, touch, event, activation, guards, ownership, position };
    });
  });
}

export function phaseOf({ phase, activation }: Visit, { inherited }: Presence): Children {
  return phaseAfter(inherited, phase, activation.pointers);
}

export function accessOf(visit: Visit, presence: Presence): Access {
  const { thread, guessed } = presence;
  const { held, key, touch, event, activation, guards, ownership, position } = visit;
  const [phase, context] = [phaseOf(visit, presence), activation.contextIn(thread)];
  return { held, phase, key, touch, event, activation, guards, ownership, position, context, thread, guessed };
}

const accessesByTouch = new WeakMap<Touch, Derived<Access[]>>();

export function accessesOf(world: World, touch: Touch): Access[] {
  const expand = (visit: Visit): Access[] => visit.activation.presences.map((each) => accessOf(visit, each));
  return derive(accessesByTouch, touch, () => visitsOf(world, touch).flatMap(expand));
}

/** No other thread exists yet. */
export function isAlone({ thread, phase }: Pick<Access, "thread" | "phase">, world: World): boolean {
  return thread.kind === "main" && phase.started.length === 0 && world.entries.declared.length === 0;
}

/** Some thread makes it while another exists. */
export function isBesideOthers(world: World, visit: Visit): boolean {
  return visit.activation.presences.some(
    (each) => !isAlone({ thread: each.thread, phase: phaseOf(visit, each) }, world),
  );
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
