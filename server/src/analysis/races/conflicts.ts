/** The cheap half of the race check: the pairs of access groups that locks, threads and ownership leave unexplained. */
import { obtain, uniqueBy } from "../../../../shared/src/collections";
import type { Presence } from "../contexts/activation";
import { mayOverlap } from "../contexts/overlap";
import { isSeveral, type Thread } from "../contexts/thread";
import { exclusionOf } from "./guards";
import type { Location, MemoryRef } from "../memory/refs";
import type { Address } from "../pointers/memory";
import type { Owner } from "../pointers/owners";
import { baseOf } from "../terms";
import type { Access, Visit } from "./accesses";
import { type Evidence, evidenceOf, type Grade, gradeOf, gradeOfData } from "./evidence";
import { whyArgumentsDiffer } from "./giving";
import type { AccessGroup, Kind } from "./groups";
import { identityOf } from "./identity";
import { inferGuard, type InferredGuard } from "./inferred-guards";
import { pairsOf } from "./pairing";
import type { ProgramView } from "./refuter";

export interface Conflict {
  a: AccessGroup;
  b: AccessGroup;
  confidence: Grade;
  evidence: Evidence;
  subject: Subject;
}

/** What one finding is about: a part of a variable, of what some member owns, or else the location in any object. */
export interface Subject {
  key: string;
  cell?: Address;
  owner?: Owner;
  offset: number;
}

type Safe = { safe: string | undefined };
type DataJudgement = Safe | Pick<Conflict, "evidence" | "subject">;
export type Judgement = Safe | Pick<Conflict, "confidence" | "evidence" | "subject">;

/** Each kind of access is held against this many kinds that it conflicts with. */
const MAX_RIVAL_KINDS = 4;
/** Of a group, the accesses of this many functions are graded. */
const MAX_FUNCTIONS = 4;

/** Skips the locations that cannot race whatever their locks are. */
function isContested(location: Location): boolean {
  const all = [...location.refs];
  if (!all.some(([, refs]) => refs.some(({ event }) => event.write))) return false;
  let first: Thread | undefined;
  const isAnother = ({ thread }: Presence): boolean => thread !== (first ??= thread) || isSeveral(thread);
  return all.some(([{ activations }]) => activations.some(({ presences }) => presences.some(isAnother)));
}

export class LocationCheck {
  private readonly kinds: Kind[];
  private readonly guards = new Map<string, InferredGuard | null>();

  constructor(
    private readonly view: ProgramView,
    readonly location: Location,
  ) {
    this.kinds = isContested(location) ? view.groups.of(location) : [];
  }

  get groups(): AccessGroup[] {
    return this.kinds.flatMap(({ groups }) => groups);
  }

  conflicts(possible: boolean): Conflict[] {
    const found: Conflict[] = [];
    const rivals = new Map<Kind, number>();
    const isSated = (kind: Kind): boolean => (rivals.get(kind) ?? 0) >= MAX_RIVAL_KINDS;
    const isWanted = (mine: Kind, theirs: Kind): boolean => !isSated(mine) || !isSated(theirs);
    for (const { mine, theirs, judgement } of this.candidates(possible, isWanted)) {
      const conflicts = this.conflictsBetween(mine, theirs, judgement, possible);
      found.push(...conflicts);
      if (!conflicts.some(({ confidence }) => confidence === gradeOfData(judgement.evidence))) continue;
      for (const kind of [mine, theirs]) rivals.set(kind, (rivals.get(kind) ?? 0) + 1);
    }
    return found;
  }

  /** For two accesses of which one writes. */
  judge(a: Access, b: Access): Judgement {
    return this.judgeThreads(a, b, this.judgeData(a, b));
  }

  accessesOf(subject: Subject): Access[] {
    return this.kindsAbout(subject).flatMap(({ groups }) => groups.flat());
  }

  guardOf(subject: Subject): InferredGuard | undefined {
    return obtain(this.guards, subject.key, () => inferGuard(this.kindsAbout(subject)) ?? null) ?? undefined;
  }

  /** The pairs of kinds that may race if their threads do: the likely ones first. Each is judged only if still wanted. */
  private *candidates(possible: boolean, isWanted: (mine: Kind, theirs: Kind) => boolean): Generator<Candidate> {
    const unlikely: Candidate[] = [];
    for (const [mine, theirs] of pairsOf(this.view.summaries, this.location, this.kinds, possible)) {
      if (!isWanted(mine, theirs)) continue;
      const judgement = this.judgeData(mine.sample, theirs.sample);
      if ("safe" in judgement) continue;
      if (gradeOfData(judgement.evidence) === "likely") yield { mine, theirs, judgement };
      else if (possible) unlikely.push({ mine, theirs, judgement });
    }
    for (const candidate of unlikely) if (isWanted(candidate.mine, candidate.theirs)) yield candidate;
  }

  private conflictsBetween(mine: Kind, theirs: Kind, judgement: DataJudgement, possible: boolean): Conflict[] {
    const found: Conflict[] = [];
    for (const [position, a] of mine.groups.entries()) {
      for (const b of mine === theirs ? theirs.groups.slice(position) : theirs.groups) {
        const final = this.judgeThreads(a[0], b[0], judgement);
        if ("safe" in final) continue;
        const isLikely = final.confidence === "likely" || this.hasLikelyPair(a, b, final.evidence);
        if (possible || isLikely) found.push({ a, b, ...final, confidence: isLikely ? "likely" : "possible" });
      }
    }
    return found;
  }

  /** What excuses a group's first access, such as the job of its function, need not excuse the others. */
  private hasLikelyPair(a: AccessGroup, b: AccessGroup, evidence: Evidence): boolean {
    if (a.length + b.length === 2 || a[0].guessed || b[0].guessed || gradeOfData(evidence) !== "likely") return false;
    const [mine, theirs] = [a, b].map((group) => uniqueBy(group, ({ ref }) => ref.frame.body).slice(0, MAX_FUNCTIONS));
    return mine.some((one) => theirs.some((other) => gradeOf(this.view.summaries, evidence, one, other) === "likely"));
  }

  /** What can be said without knowing the threads. */
  private judgeData(a: Visit, b: Visit): DataJudgement {
    if (a.event.atomic && b.event.atomic) return { safe: "the accesses are atomic" };
    const exclusion = exclusionOf(a.guards, b.guards);
    if (exclusion?.sure) return { safe: `${exclusion.guard.lock.name} keeps the accesses apart` };
    const identity = identityOf(this.view.summaries, a, b);
    if (identity.kind === "distinct") return { safe: identity.reason };
    const subject = subjectOf(identity);
    return { evidence: evidenceOf(a, b, identity.kind, () => this.guardOf(subject)), subject };
  }

  private judgeThreads(a: Access, b: Access, judgement: DataJudgement): Judgement {
    const { summaries } = this.view;
    if (a.thread === b.thread && (!isSeveral(a.thread) || a.thread.kind === "signal")) return { safe: undefined };
    if (!mayOverlap(a, b, isOneFamily(a, b))) return { safe: "create and join keep the threads apart" };
    if ("safe" in judgement) return judgement;
    const apart = whyArgumentsDiffer(summaries, a, b);
    if (apart) return { safe: apart };
    const onOneThread =
      a.thread !== b.thread && [a, b].every(({ thread }) => thread.kind === "signal" || thread.kind === "main");
    if (onOneThread && [a, b].every(({ event }) => event.type?.volatile || event.atomic)) {
      return { safe: "a signal handler may set a volatile flag of the thread that it interrupts" };
    }
    return { ...judgement, confidence: gradeOf(summaries, judgement.evidence, a, b) };
  }

  private kindsAbout(subject: Subject): Kind[] {
    return this.kinds.filter(({ sample }) => isAbout(sample.ref, subject));
  }
}

interface Candidate {
  mine: Kind;
  theirs: Kind;
  judgement: Pick<Conflict, "evidence" | "subject">;
}

function isAbout(ref: MemoryRef, { cell, offset, owner }: Subject): boolean {
  if (owner && ref.owner === owner) return true;
  if (cell) return ref.cells.some(({ object }, index) => object === cell.object && ref.offsets[index] === offset);
  return !owner;
}

export function subjectOf({ cell, offset, owner }: Omit<Subject, "key">): Subject {
  const isNamed = cell && (cell.object.kind !== "heap" || cell.object.type?.kind !== "record");
  if (owner && !(isNamed && cell.object.kind === "local"))
    return { key: owner.key, owner, offset, cell: isNamed ? cell : undefined };
  return isNamed ? { key: `${cell.object.term.id}+${offset}`, cell, offset } : { key: "", offset };
}

/** One is an access of a thread's own object and the other that of a child which was given it. */
function isOneFamily(a: Access, b: Access): boolean {
  const isHandedDown = ({ ref, ownership }: Access): boolean => {
    const base = baseOf(ref.address);
    return ownership === "published" || (base.kind === "given" && ["local", "result"].includes(baseOf(base.base).kind));
  };
  return a.thread !== b.thread && isHandedDown(a) && isHandedDown(b);
}
