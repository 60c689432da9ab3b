/** The accesses of one location, in groups that are alike in all that decides whether two can race. */
import { append, groupBy, obtain, uniqueBy } from "../../../../shared/src/collections";
import { type Activation, comparePresences, type Presence } from "../contexts/activation";
import { keyOfChildren, outlineOf } from "../flow/children";
import type { Location, MemoryRef } from "../memory/refs";
import { baseOf, idsOf, mentions } from "../terms";
import type { Summaries } from "../summaries/summaries";
import {
  type Access,
  accessOf,
  compareVisits,
  isAlone,
  isBesideOthers,
  phaseOf,
  type Visit,
  visitsOf,
} from "./accesses";

/** Accesses of one kind by one thread in one phase. Any member can stand for the others. */
export type AccessGroup = Access[];

/** A kind is compared for this many threads and phases, the surest first. */
const MAX_STAGES = 8;
/** A group has this many accesses of one place. Refuters can tell them apart only where the arguments are known. */
const MAX_EXACT_REPEATS = 6;

/** The first access of each place. */
export function placesOf(group: AccessGroup): AccessGroup {
  return uniqueBy(group, ({ event }) => event);
}

/** Stands for what accesses have in common. One value has one label, so labels compare by identity. */
class Label {
  private refinements: Map<unknown, Label> | undefined = undefined;

  and(detail: unknown): Label {
    this.refinements ??= new Map();
    return this.refinements.get(detail) ?? obtain(this.refinements, detail, () => new Label());
  }
}

/** Visits that differ in nothing but their places and threads. */
export class Kind {
  private least: Visit | undefined = undefined;
  private expanded: AccessGroup[] | undefined = undefined;

  constructor(
    private readonly summaries: Summaries,
    /** Never empty. Any of them can stand for the others, but their order depends on the edits so far. */
    readonly visits: Visit[],
  ) {}

  get sample(): Visit {
    return this.visits[0];
  }

  /** Does not depend on history. */
  get first(): Visit {
    return (this.least ??= this.visits.reduce((a, b) => (compareVisits(a, b) <= 0 ? a : b)));
  }

  /** In an order that does not depend on history. */
  get groups(): AccessGroup[] {
    return (this.expanded ??= this.expand());
  }

  private expand(): AccessGroup[] {
    const stages = new Map<string, { presence: Presence; members: [Visit, Presence][] }>();
    for (const visit of this.visits.toSorted(compareVisits)) {
      for (const presence of visit.activation.presences) {
        const { thread, guessed } = presence;
        const phase = phaseOf(visit, presence);
        if (isAlone({ thread, phase }, this.summaries)) continue;
        const key = `${thread.key} ${guessed} ${keyOfChildren(outlineOf(phase))}`;
        const { members } = obtain(stages, key, () => ({ presence, members: [] }));
        members.push([visit, presence]);
      }
    }
    const ranked = [...stages.values()].sort((a, b) => comparePresences(a.presence, b.presence));
    return ranked.slice(0, MAX_STAGES).map(({ members }) => {
      const byPlace = [...groupBy(members, ([{ event }]) => event).values()];
      const kept = byPlace.flatMap((same) => same.slice(0, same[0][0].ref.frame.exact ? MAX_EXACT_REPEATS : 1));
      return kept.map(([visit, presence]) => accessOf(visit, presence));
    });
  }
}

/** A reference's visits that are not private, with the label of each. */
interface Labelled {
  /** They stand until the reference's frame gets a new list of activations. */
  activations: Activation[];
  visits: Visit[];
  labels: Label[];
}

function keyOfRef({
  event,
  cells,
  offsets,
  exact,
  roots,
  own,
  visitsAll,
  leavesElement,
  address,
  owner,
  step,
}: MemoryRef): string {
  const where = `${cells.map((cell) => cell.id).join()} ${offsets.join()} ${exact} ${event.size} ${owner?.key}`;
  const base = baseOf(address);
  const traced = base.ground || mentions(base, ({ kind }) => kind === "given") ? base.id : "";
  const origins = idsOf(roots.map((root) => (root.ground || root.kind === "given" ? root : undefined)));
  const manner = `${event.write} ${event.atomic} ${event.life} ${event.type?.volatile} ${event.type === undefined} ${step}`;
  return `${where} ${origins} ${traced} ${own} ${visitsAll} ${leavesElement} ${manner}`;
}

export class Groups {
  private readonly root = new Label();
  private readonly known = new WeakMap<MemoryRef, Labelled>();

  constructor(private readonly summaries: Summaries) {}

  /** Without the visits that are made only while no other thread exists. */
  of(location: Location): Kind[] {
    const byLabel = new Map<Label, Visit[]>();
    for (const refs of location.refs.values()) {
      for (const ref of refs) {
        const { visits, labels } = this.labelled(ref);
        for (const [index, visit] of visits.entries()) {
          if (isBesideOthers(this.summaries, visit)) append(byLabel, labels[index], visit);
        }
      }
    }
    return [...byLabel.values()].map((visits) => new Kind(this.summaries, visits));
  }

  private labelled(ref: MemoryRef): Labelled {
    const { activations } = ref.frame;
    const known = this.known.get(ref);
    if (known?.activations === activations) return known;
    const visits = visitsOf(this.summaries, ref).filter(({ ownership }) => ownership !== "private");
    const label =
      visits.length > 0 ? this.root.and(`${keyOfRef(ref)} ${ref.isFromUser} ${ref.isNew} ${ref.inUnion}`) : this.root;
    const labelled = { activations, visits, labels: visits.map((visit) => labelOf(label, visit)) };
    this.known.set(ref, labelled);
    return labelled;
  }
}

function labelOf(ref: Label, { guards, ownership }: Visit): Label {
  let label = ownership === "shared" ? ref : ref.and(ownership);
  for (const { key } of guards) label = label.and(key);
  return label;
}
