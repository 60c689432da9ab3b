/** The ways in which threads make one touch: each with its context, locks and ownership. */
import type { AccessEvent } from "../body/body";
import { obtain } from "../collections";
import type { Context, Moment, Situation } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import type { Thread } from "../contexts/thread";
import type { State } from "../flow/state";
import { type Guard, guardsOf } from "../locks/guards";
import type { Touch } from "../memory/touches";
import type { Ownership } from "../pointers/privacy";
import { baseOf } from "../terms";
import type { World } from "../world";

export interface Access extends Moment<AccessEvent> {
  touch: Touch;
  thread: Thread;
  guards: Guard[];
  ownership: Ownership;
  /** Among the situations in which the context reaches the event. */
  position: number;
}

/** A context in one of its situations. The events of a frame that have the same states have the same visits. */
interface Visit {
  context: Context;
  situation: Situation;
  position: number;
}

const NO_GUARDS: Guard[] = [];

/** By a frame's list of contexts, which is replaced when anything about them changes. */
const visitsByContexts = new WeakMap<Context[], Map<readonly State[], Visit[]>>();

function visitsAt(world: World, frame: Frame, event: AccessEvent): Visit[] {
  const { contexts } = frame;
  const byStates = obtain(visitsByContexts, contexts, () => new Map());
  return obtain(byStates, frame.statesAt(event), () =>
    contexts.flatMap((context) => {
      const situations = world.small ? context.situationsAt(event) : context.ownBlendAt(event).map(context.completed);
      return situations.map((situation, position) => ({ context, situation, position }));
    }),
  );
}

export function ownershipOf(world: World, { frame, event, own, address }: Touch, context: Context): Ownership {
  if (baseOf(event.address).kind === "global") return own ? "published" : "shared";
  const ownership = world.privacyOf(frame.body).ownership(event.address, event, context.entry.ownership);
  return own && ownership === "shared" && baseOf(address).kind === "local" ? "published" : ownership;
}

export function accessesOf(world: World, touch: Touch): Access[] {
  const { event, frame, address } = touch;
  const accesses: Access[] = [];
  // Neighbours are mostly alike, so each takes over what it can from the last.
  let last: Access | undefined;
  for (const { context, situation, position } of visitsAt(world, frame, event)) {
    const { held, phase, key } = situation;
    const { thread, entry } = context;
    const ownership =
      last?.context.entry.ownership === entry.ownership ? last.ownership : ownershipOf(world, touch, context);
    let guards = NO_GUARDS;
    if (held.length > 0) guards = last?.key === key ? last.guards : guardsOf(world, held, address);
    last = { context, event, held, phase, key, touch, thread, guards, ownership, position };
    accesses.push(last);
  }
  return accesses;
}

/** No other thread exists yet. */
export function isAlone({ thread, phase }: Pick<Access, "thread" | "phase">, world: World): boolean {
  return thread.kind === "main" && phase.started.length === 0 && world.entries.declared.length === 0;
}

/** The order of the walk, which does not depend on history. */
export function compareAccesses(a: Access, b: Access): number {
  return (
    a.context.order - b.context.order ||
    a.event.index - b.event.index ||
    a.held.length - b.held.length ||
    a.position - b.position
  );
}
