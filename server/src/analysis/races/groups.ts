/** The accesses of one location, in groups that are alike in all that decides whether two can race. */
import { append, groupBy, obtain, uniqueBy } from "../../../../shared/src/collections";
import { type Activation, comparePresences, type Presence } from "../contexts/activation";
import { outlineOf } from "../flow/children";
import type { Location, MemoryRef } from "../memory/refs";
import { baseOf, mentions } from "../terms";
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
import { type Company, companyIn, together } from "./company";
import { Annex } from "../annex";
import type { Thread } from "../contexts/thread";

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
  /** Most labels are refined in one way only, which needs no map. */
  private firstDetail: unknown = undefined;
  private first: Label | undefined = undefined;
  private others: Map<unknown, Label> | undefined = undefined;

  and(detail: unknown): Label {
    if (!this.first) {
      this.firstDetail = detail;
      return (this.first = new Label());
    }
    if (detail === this.firstDetail) return this.first;
    this.others ??= new Map();
    return this.others.get(detail) ?? obtain(this.others, detail, () => new Label());
  }
}

/** The visits of one thread in one phase. */
interface Stage {
  presence: Presence;
  outline: string;
  members: [Visit, Presence][];
}

/** Visits that differ in nothing but their places and threads. */
export class Kind {
  readonly sample: Visit;
  readonly writes: boolean;
  private least: Visit | undefined = undefined;
  private knownCompany: Company | undefined = undefined;
  private expanded: AccessGroup[] | undefined = undefined;
  private surelyExpanded: AccessGroup[] | undefined = undefined;

  constructor(
    private readonly summaries: Summaries,
    /** Never empty. Any of them can stand for the others, but their order depends on the edits so far. */
    readonly visits: Visit[],
  ) {
    this.sample = visits[0];
    this.writes = this.sample.event.write;
  }

  get company(): Company {
    if (this.knownCompany) return this.knownCompany;
    let company: Company = "none";
    for (const { activation } of this.visits)
      if (company !== "several") company = together(company, companyIn(activation));
    return (this.knownCompany = company);
  }

  /** Does not depend on history. */
  get first(): Visit {
    return (this.least ??= this.visits.reduce((a, b) => (compareVisits(a, b) <= 0 ? a : b)));
  }

  /** In an order that does not depend on history. */
  get groups(): AccessGroup[] {
    return (this.expanded ??= this.expand(true));
  }

  /** Those of its `groups` whose way is no guess. */
  get sureGroups(): AccessGroup[] {
    return (this.surelyExpanded ??= this.expand(false));
  }

  private expand(withGuesses: boolean): AccessGroup[] {
    const stages: Stage[] = [];
    const byThread = new Map<Thread, Stage[]>();
    for (const visit of this.visits.toSorted(compareVisits)) {
      for (const presence of visit.activation.presences) {
        const { thread, guessed } = presence;
        if (guessed && !withGuesses) continue;
        const phase = phaseOf(visit, presence);
        if (isAlone({ thread, phase }, this.summaries)) continue;
        const outline = outlineOf(phase);
        let stage = byThread.get(thread)?.find((each) => each.outline === outline && each.presence.guessed === guessed);
        if (!stage) {
          stages.push((stage = { presence, outline, members: [] }));
          append(byThread, thread, stage);
        }
        stage.members.push([visit, presence]);
      }
    }
    const ranked = stages.sort((a, b) => comparePresences(a.presence, b.presence));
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

/** What most references have in common comes first, so that they share most of the labels on the way. */
function labelOfRef(root: Label, ref: MemoryRef): Label {
  const { event, cells, offsets, roots, address } = ref;
  const flags = [
    ref.exact,
    ref.own,
    ref.visitsAll,
    ref.leavesElement,
    ref.isFromUser,
    ref.isNew,
    event.write,
    event.atomic,
    event.type === undefined,
  ];
  let label = root.and(event.size).and(event.life).and(event.type?.volatile).and(ref.inUnion).and(cells.length);
  for (const [index, cell] of cells.entries()) label = label.and(cell).and(offsets[index]);
  label = label.and(ref.owner).and(roots.length);
  for (const each of roots) label = label.and(each.ground || each.kind === "given" ? each : undefined);
  const base = baseOf(address);
  const traced = base.ground || mentions(base, ({ kind }) => kind === "given") ? base : undefined;
  return label.and(traced).and(flags.reduce((bits, flag) => 2 * bits + Number(flag), ref.step + 1));
}

const labelledRefs = new Annex<MemoryRef, Labelled>();

export class Groups {
  private readonly roots = new Map<Location, Label>();

  constructor(private readonly summaries: Summaries) {}

  /** Without the visits that are made only while no other thread exists. */
  of(location: Location): Kind[] {
    const root = obtain(this.roots, location, () => new Label());
    const byLabel = new Map<Label, Visit[]>();
    for (const refs of location.refs.values()) {
      for (const ref of refs) {
        const { visits, labels } = this.labelled(root, ref);
        for (let index = 0; index < visits.length; index++) {
          if (isBesideOthers(this.summaries, visits[index])) append(byLabel, labels[index], visits[index]);
        }
      }
    }
    return [...byLabel.values()].map((visits) => new Kind(this.summaries, visits));
  }

  private labelled(root: Label, ref: MemoryRef): Labelled {
    const { activations } = ref.frame;
    const known = labelledRefs.get(ref);
    if (known?.activations === activations) return known;
    const visits = visitsOf(this.summaries, ref, false);
    const label = visits.length > 0 ? labelOfRef(root, ref) : root;
    const labelled = { activations, visits, labels: visits.map((visit) => labelOf(label, visit)) };
    labelledRefs.set(ref, labelled);
    return labelled;
  }
}

function labelOf(ref: Label, { guards, ownership }: Visit): Label {
  let label = ownership === "shared" ? ref : ref.and(ownership);
  for (const { key } of guards) label = label.and(key);
  return label;
}
