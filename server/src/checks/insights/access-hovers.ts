/** What hover says of an access: who gets here, with which locks, what guards the data and why it is safe. */
import type { Range } from "../../../../shared/src/findings";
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
  gradeOf,
  isAlone,
  LocationCheck,
  type MemoryRef,
  nameAt,
  nameOfCell,
  placesOf,
  type Refuter,
  subjectOf,
} from "../../analysis";
import { groupBy, obtain, unique, uniqueBy } from "../../../../shared/src/collections";
import { type FunctionDefinition, rangeOf } from "../../frontend/program";
import { POSITION_SLOTS } from "../../frontend/tokens";
import { listHolds } from "../wording";

/** A hover speaks for the first few ways to reach an access. */
const MAX_EXPLAINED = 6;
/** Refuters can tell a group's members apart, so they are asked about this many of its places. */
const MAX_MEMBERS = 3;

/** One access in the source, as each frame makes it. */
interface Spot {
  range: Range;
  refs: MemoryRef[];
}

function isSameRange(a: Range, b: Range): boolean {
  return a.line === b.line && a.column === b.column && a.endLine === b.endLine && a.endColumn === b.endColumn;
}

export class AccessHovers {
  private readonly representatives = new Map<AccessGroup, AccessGroup>();
  private readonly labels = new Map<Access, string>();

  constructor(private readonly analysis: Analysis) {}

  briefly(definition: FunctionDefinition, frames: Frame[]): HoverInsight[] {
    return this.spotsIn(definition, frames).map((spot) => ({ ...this.briefOf(spot), isBrief: true }));
  }

  wholly(definition: FunctionDefinition, frames: Frame[], range: Range): HoverInsight | undefined {
    const { positions } = definition.placement;
    const startsThere = ({ event: { first } }: MemoryRef): boolean =>
      positions[first * POSITION_SLOTS] === range.line && positions[first * POSITION_SLOTS + 1] === range.column;
    const spot = this.spotsIn(definition, frames, startsThere).find((each) => isSameRange(each.range, range));
    if (!spot) return undefined;
    const brief = this.briefOf(spot);
    return { ...brief, lines: [...brief.lines, ...this.detailsOf(spot)] };
  }

  private spotsIn(
    { placement }: FunctionDefinition,
    frames: Frame[],
    isWanted: (ref: MemoryRef) => boolean = () => true,
  ): Spot[] {
    const refs = frames.flatMap((frame) => this.analysis.locations.refsOf(frame).filter(isWanted));
    const data = refs.filter(({ event }) => !(event.by && event.size === 1 && (event.atomic || event.life)));
    return [...groupBy(data, ({ event }) => `${event.first} ${event.last}`).values()].map((same) => {
      const { event } = same.find((ref) => ref.event.write) ?? same[0];
      return { range: rangeOf(placement, event), refs: same.filter((ref) => ref.event === event) };
    });
  }

  private accessesAt({ refs }: Spot): Access[] {
    return refs
      .filter(({ location }) => location === refs[0].location)
      .flatMap((ref) => accessesOf(this.analysis.summaries, ref));
  }

  private briefOf(spot: Spot): HoverInsight {
    const { summaries } = this.analysis;
    const [{ event }] = spot.refs;
    const accesses = this.accessesAt(spot);
    const locksets = unique(unique(accesses.map(({ held }) => held)).map((held) => listHolds(summaries, held)));
    const threads = unique(unique(accesses.map(({ thread }) => thread)).map((thread) => describeThread(thread)));
    return {
      range: spot.range,
      title: `${event.write ? "Write" : "Read"} of ${nameAt(summaries, event.address)}`,
      lines: [`Holding: ${locksets.slice(0, 4).join(", or ")}`, `Threads: ${listOf(threads, 8)}`],
    };
  }

  private detailsOf(spot: Spot): string[] {
    const { summaries } = this.analysis;
    const { refs } = spot;
    const [first] = refs;
    const accesses = this.accessesAt(spot);
    const check = new LocationCheck(this.analysis, first.location);
    const lines: string[] = [];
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

  private firstAnswer(ask: (refuter: Refuter) => string | undefined): string | undefined {
    for (const refuter of this.analysis.refuters) {
      const answer = ask(refuter);
      if (answer) return answer;
    }
    return undefined;
  }

  private verdictOf(check: LocationCheck, accesses: Access[]): string[] {
    const { summaries } = this.analysis;
    const reasons = new Set<string>();
    const doubts = new Set<string>();
    const rivals = { likely: new Set<string>(), possible: new Set<string>() };
    const weigh = (access: Access, group: AccessGroup): void => {
      const judgement = check.judge(access, group[0]);
      if ("safe" in judgement) return void (judgement.safe && reasons.add(judgement.safe));
      for (const other of obtain(this.representatives, group, () => placesOf(group).slice(0, MAX_MEMBERS))) {
        const label = this.labelOf(other);
        const isLikely = gradeOf(summaries, judgement.evidence, access, other) === "likely";
        // The refuters are costly, and are not asked where their answer would not be shown.
        if (rivals.likely.has(label)) continue;
        if (!isLikely && (rivals.likely.size > 0 || rivals.possible.has(label))) continue;
        const reason = this.firstAnswer((refuter) => refuter.refute?.(access, other));
        const doubt = reason ?? this.firstAnswer((refuter) => refuter.doubt?.(access, other, judgement.evidence));
        if (reason) reasons.add(reason);
        else rivals[isLikely && !doubt ? "likely" : "possible"].add(label);
        if (doubt && !reason) doubts.add(doubt);
      }
    };
    const { groups } = check;
    for (const access of accesses) {
      if (isAlone(access, summaries)) reasons.add("no other thread has started yet");
      else if (access.ownership === "private") reasons.add("the object is private until it is published");
      else for (const group of groups) if (access.event.write || group[0].event.write) weigh(access, group);
    }
    if (rivals.likely.size > 0) return [`Races with ${listOf([...rivals.likely].sort())}`];
    if (rivals.possible.size > 0) {
      const others = listOf([...rivals.possible].sort());
      const [doubt] = [...doubts].sort();
      return [doubt ? `May race with ${others}, but ${doubt}` : `May race, if it is the same object, with ${others}`];
    }
    return reasons.size > 0
      ? [...reasons]
          .sort()
          .slice(0, 3)
          .map((reason) => `Safe: ${reason}`)
      : ["Safe: no other thread writes it meanwhile"];
  }
}
