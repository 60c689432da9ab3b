/** The accesses of one location, in groups that are alike in all that decides whether two can race. */
import { obtain, uniqueBy } from "../collections";
import type { Context } from "../contexts/context";
import type { Thread } from "../contexts/thread";
import { type Children, keyOfChildren, outlineOf } from "../flow/children";
import type { Location, Touch } from "../memory/touches";
import { baseOf, idsOf, mentions } from "../terms";
import type { World } from "../world";
import { type Access, accessesOf, compareAccesses, isAlone } from "./accesses";

/** Any member can stand for the others. */
export type Group = Access[];

/** The first access of each place, in the order of the walk. A group's own order depends on the edits so far. */
export function placesOf(group: Group): Group {
  return uniqueBy(group.toSorted(compareAccesses), ({ event }) => event);
}

/** Stands for what accesses have in common. One value has one label, so labels compare by identity. */
class Label {
  private refinements: Map<unknown, Label> | undefined = undefined;

  and(detail: unknown): Label {
    this.refinements ??= new Map();
    return this.refinements.get(detail) ?? obtain(this.refinements, detail, () => new Label());
  }
}

/** A touch's accesses beside other threads, with the labels of each. */
interface Labelled {
  /** They stand until the touch's frame gets a new list of contexts. */
  contexts: Context[];
  accesses: Access[];
  /** All that decides about two accesses except their threads. */
  kinds: Label[];
  /** The thread and its children. */
  stages: Label[];
}

function keyOfTouch({ event, cells, offsets, exact, roots, own, visitsAll, leavesElement, address }: Touch): string {
  const where = `${cells.map((cell) => cell.id).join()} ${offsets.join()} ${exact} ${event.size}`;
  const base = baseOf(address);
  const traced = base.ground || mentions(base, ({ kind }) => kind === "given") ? base.id : "";
  const origins = idsOf(roots.map((root) => (root.ground || root.kind === "given" ? root : undefined)));
  const manner = `${event.write} ${event.atomic} ${event.life} ${event.type?.volatile}`;
  return `${where} ${origins} ${traced} ${own} ${visitsAll} ${leavesElement} ${manner}`;
}

export class Groups {
  private readonly root = new Label();
  private readonly known = new WeakMap<Touch, { label: Label; labelled: Labelled | undefined }>();
  private readonly stages = new WeakMap<Children, Label>();

  constructor(private readonly world: World) {}

  /** Groups that differ only in their threads and phases are listed together. */
  of(location: Location): Group[][] {
    const byKind = new Map<Label, Map<Label, Group>>();
    for (const touches of location.touches.values()) {
      for (const touch of touches) {
        const { accesses, kinds, stages } = this.labelled(touch);
        let group: Group = [];
        for (let index = 0; index < accesses.length; index++) {
          if (index === 0 || kinds[index] !== kinds[index - 1] || stages[index] !== stages[index - 1]) {
            group = obtain(obtain(byKind, kinds[index], newMap), stages[index], newGroup);
          }
          group.push(accesses[index]);
        }
      }
    }
    return [...byKind.values()].map((groups) => [...groups.values()]);
  }

  private labelled(touch: Touch): Labelled {
    const { contexts } = touch.frame;
    const known = obtain(this.known, touch, () => ({ label: this.root.and(keyOfTouch(touch)), labelled: undefined }));
    if (known.labelled?.contexts === contexts) return known.labelled;
    const isExposed = (access: Access): boolean => access.ownership !== "private" && !isAlone(access, this.world);
    const accesses = accessesOf(this.world, touch).filter(isExposed);
    const kinds = accesses.map((access) => kindOf(known.label, access));
    const stages = accesses.map(({ thread, phase }) => this.stageOf(thread, phase));
    return (known.labelled = { contexts, accesses, kinds, stages });
  }

  private stageOf(thread: Thread, phase: Children): Label {
    const label =
      this.stages.get(phase) ?? obtain(this.stages, phase, () => this.root.and(keyOfChildren(outlineOf(phase))));
    return label.and(thread);
  }
}

function kindOf(touch: Label, { guards, ownership }: Access): Label {
  let label = ownership === "shared" ? touch : touch.and(ownership);
  for (const { key } of guards) label = label.and(key);
  return label;
}

const newMap = (): Map<Label, Group> => new Map();
const newGroup = (): Group => [];
