/** The accesses of one location, in groups that are alike in all that decides whether two can race. */
import type { AccessEvent } from "../body/body";
import { append, obtain } from "../collections";
import type { Context, Moment } from "../contexts/context";
import type { Thread } from "../contexts/thread";
import { keyOfChildren, NO_CHILDREN, outlineOf } from "../flow/children";
import { type Guard, guardsOf } from "../locks/guards";
import type { Location, Touch } from "../memory/touches";
import type { Ownership } from "../pointers/privacy";
import { baseOf, idsOf, mentions } from "../terms";
import type { World } from "../world";

export interface Access extends Moment<AccessEvent> {
  touch: Touch;
  thread: Thread;
  guards: Guard[];
  ownership: Ownership;
  /** Among the situations in which the context reaches the event. */
  position: number;
}

/** Any member can stand for the others. */
export type Group = Access[];

const NO_GUARDS: Guard[] = [];

export function ownershipOf(world: World, { frame, event, own, address }: Touch, context: Context): Ownership {
  if (baseOf(event.address).kind === "global") return own ? "published" : "shared";
  const ownership = world.privacyOf(frame.body).ownership(event.address, event, context.entry.ownership);
  return own && ownership === "shared" && baseOf(address).kind === "local" ? "published" : ownership;
}

function keyOfTouch({ event, cells, offsets, exact, roots, own, visitsAll, leavesElement, address }: Touch): string {
  const where = `${cells.map((cell) => cell.id).join()} ${offsets.join()} ${exact} ${event.size}`;
  const base = baseOf(address);
  const traced = base.ground || mentions(base, ({ kind }) => kind === "given") ? base.id : "";
  const origins = idsOf(roots.map((root) => (root.ground || root.kind === "given" ? root : undefined)));
  return `${where} ${origins} ${traced} ${own} ${visitsAll} ${leavesElement} ${event.write} ${event.atomic} ${event.life} ${event.type?.volatile}`;
}

export function accessesOf(world: World, touch: Touch): Access[] {
  const accesses: Access[] = [];
  const { event } = touch;
  const guards = new Map<string, Guard[]>();
  for (const context of touch.frame.contexts) {
    const ownership = ownershipOf(world, touch, context);
    let position = 0;
    for (const { held, phase, key } of world.small
      ? context.situationsAt(event)
      : context.ownBlendAt(event).map(context.completed)) {
      const its =
        held.length === 0
          ? NO_GUARDS
          : (guards.get(key) ?? obtain(guards, key, () => guardsOf(world, held, touch.address)));
      accesses.push({
        context,
        event,
        held,
        phase,
        key,
        touch,
        thread: context.thread,
        guards: its,
        ownership,
        position: position++,
      });
    }
  }
  return accesses;
}

/** No other thread exists yet. */
export function isAlone({ thread, phase }: Pick<Access, "thread" | "phase">, world: World): boolean {
  return thread.kind === "main" && phase.started.length === 0 && world.entries.declared.length === 0;
}

/** Groups that differ only in their threads and phases are listed together. */
export function groupsOf(world: World, location: Location): Group[][] {
  const kinds = new Map<string, Map<string, Group>>();
  for (const touches of location.touches.values()) {
    for (const touch of touches) {
      for (const { kind, stage, access } of sortedAccesses(world, touch)) {
        append(kinds.get(kind) ?? obtain(kinds, kind, () => new Map()), stage, access);
      }
    }
  }
  return [...kinds.values()].map((groups) => [...groups.values()]);
}

interface Sorted {
  kind: string;
  stage: string;
  access: Access;
}

const sorted = new WeakMap<Touch, { contexts: Context[]; accesses: Sorted[] }>();

/** A touch's accesses beside other threads. They stand until its frame gets a new list of contexts. */
function sortedAccesses(world: World, touch: Touch): Sorted[] {
  const { contexts } = touch.frame;
  const known = sorted.get(touch);
  if (known?.contexts === contexts) return known.accesses;
  const prefix = keyOfTouch(touch);
  const unguarded = `${prefix}||shared`;
  const accesses = accessesOf(world, touch)
    .filter((access) => access.ownership !== "private" && !isAlone(access, world))
    .map((access): Sorted => {
      const { guards, ownership, thread, phase } = access;
      const isPlain = guards.length === 0 && ownership === "shared";
      const kind = isPlain ? unguarded : `${prefix}|${guards.map(({ key }) => key).join()}|${ownership}`;
      return { kind, stage: phase === NO_CHILDREN ? thread.key : thread.key + keyOfChildren(outlineOf(phase)), access };
    });
  sorted.set(touch, { contexts, accesses });
  return accesses;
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
