/** What hover says of an access: who gets here, with which locks, what guards the data and why it is safe. */
import type { HoverInsight } from "../../../../shared/src/insights";
import { counted, listOf } from "../../../../shared/src/words";
import {
  type Access,
  accessesOf,
  type AccessGroup,
  type Analysis,
  baseOf,
  compareAccesses,
  describeThread,
  type Frame,
  isAlone,
  type Location,
  LocationCheck,
  type MemoryRef,
  nameAt,
  nameOfCell,
  placesOf,
  subjectOf,
} from "../../analysis";
import { groupBy, obtain, unique, uniqueBy } from "../../../../shared/src/collections";
import { type FunctionDefinition, rangeOf } from "../../frontend/program";
import { listHolds } from "../wording";

/** A hover speaks for the first few ways to reach an access. */
const MAX_EXPLAINED = 6;
/** Refuters can tell a group's members apart, so they are asked about this many of its places. */
const MAX_MEMBERS = 3;

export class AccessHovers {
  private readonly checks = new Map<Location, LocationCheck>();
  private readonly representatives = new Map<AccessGroup, AccessGroup>();
  private readonly labels = new Map<Access, string>();

  constructor(
    private readonly analysis: Analysis,
    private readonly checkpoint: () => void,
  ) {}

  of({ placement }: FunctionDefinition, frames: Frame[]): HoverInsight[] {
    const refs = frames.flatMap((frame) => this.analysis.locations.refsOf(frame));
    const data = refs.filter(({ event }) => !(event.by && event.size === 1 && (event.atomic || event.life)));
    return [...groupBy(data, ({ event }) => `${event.first} ${event.last}`).values()].map((same) => {
      const { event } = same.find((ref) => ref.event.write) ?? same[0];
      const title = `${event.write ? "Write" : "Read"} of ${nameAt(this.analysis.summaries, event.address)}`;
      return {
        range: rangeOf(placement, event),
        title,
        lines: this.linesOf(same.filter((ref) => ref.event === event)),
      };
    });
  }

  private linesOf(refs: MemoryRef[]): string[] {
    const { summaries } = this.analysis;
    const [first] = refs;
    this.checkpoint();
    const accesses = refs
      .filter(({ location }) => location === first.location)
      .flatMap((ref) => accessesOf(summaries, ref));
    const check = obtain(this.checks, first.location, () => new LocationCheck(this.analysis, first.location));
    const lines = [
      `Holding: ${unique(accesses.map(({ held }) => listHolds(summaries, held)))
        .slice(0, 4)
        .join(", or ")}`,
      `Threads: ${listOf(unique(accesses.map(({ thread }) => describeThread(thread))), 8)}`,
    ];
    const inferred = check.guardOf(
      subjectOf({ cell: first.cells.at(0), offset: first.offsets.at(0) ?? 0, owner: first.owner }),
    );
    if (inferred)
      lines.push(
        `Guarded by ${inferred.guard.lock.name} in ${inferred.guarded} of ${counted(inferred.total, "access", "accesses")}`,
      );
    const base = baseOf(first.event.address);
    if (base.kind !== "global" && base.kind !== "local" && first.cells.length > 0) {
      const targets = refs.flatMap(({ cells }) =>
        cells.map(({ object, offset }) => nameOfCell(summaries, object, offset)),
      );
      lines.push(`Points to: ${listOf(unique(targets))}`);
    }
    const ways = uniqueBy(accesses.sort(compareAccesses), (each) => `${each.thread.key} ${each.key} ${each.ownership}`);
    return [...lines, ...this.verdictOf(check, (first.frame.exact ? accesses : ways).slice(0, MAX_EXPLAINED))];
  }

  private labelOf(access: Access): string {
    const { thread, held } = access;
    return obtain(
      this.labels,
      access,
      () => `${describeThread(thread)} holding ${listHolds(this.analysis.summaries, held)}`,
    );
  }

  private refutation(access: Access, other: Access): string | undefined {
    for (const refuter of this.analysis.refuters) {
      const reason = refuter.refute?.(access, other);
      if (reason) return reason;
    }
    return undefined;
  }

  private verdictOf(check: LocationCheck, accesses: Access[]): string[] {
    const { summaries, refuters } = this.analysis;
    const reasons = new Set<string>();
    const rivals = { likely: new Set<string>(), possible: new Set<string>() };
    const weigh = (access: Access, group: AccessGroup): void => {
      const judgement = check.judge(access, group[0]);
      if ("safe" in judgement) return void (judgement.safe && reasons.add(judgement.safe));
      for (const other of obtain(this.representatives, group, () => placesOf(group).slice(0, MAX_MEMBERS))) {
        const label = this.labelOf(other);
        // The refuters are costly, and are not asked where their answer would not be shown.
        if (rivals.likely.has(label)) continue;
        if (judgement.confidence === "possible" && (rivals.likely.size > 0 || rivals.possible.has(label))) continue;
        const reason = this.refutation(access, other);
        if (reason) reasons.add(reason);
        else
          rivals[
            refuters.some((each) => each.doubt?.(access, other, judgement.evidence)) ? "possible" : judgement.confidence
          ].add(label);
      }
    };
    const { groups } = check;
    for (const access of accesses) {
      if (isAlone(access, summaries)) reasons.add("no other thread has started yet");
      else if (access.ownership === "private") reasons.add("the object is private until it is published");
      else for (const group of groups) if (access.event.write || group[0].event.write) weigh(access, group);
    }
    if (rivals.likely.size > 0) return [`Races with ${listOf([...rivals.likely].sort())}`];
    if (rivals.possible.size > 0)
      return [`May race, if it is the same object, with ${listOf([...rivals.possible].sort())}`];
    return reasons.size > 0
      ? [...reasons]
          .sort()
          .slice(0, 3)
          .map((reason) => `Safe: ${reason}`)
      : ["Safe: no other thread writes it meanwhile"];
  }
}
