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
import { forEachPair } from "./pairing";
import type { ProgramView } from "./refuter";
import { canMeet, type Company, companyOf, together } from "./company";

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
type Suspicion = Pick<Conflict, "evidence" | "subject">;
type DataJudgement = Safe | Suspicion;
export type Judgement = Safe | Pick<Conflict, "confidence" | "evidence" | "subject">;

/** Each kind of access is held against this many kinds that it conflicts with. */
const MAX_RIVAL_KINDS = 4;
/** Of a group, the accesses of this many functions are graded. */
const MAX_FUNCTIONS = 4;

/** Skips the locations that cannot race whatever their locks are. */
function isContested(location: Location): boolean {
  const all = [...location.refs];
  if (!all.some(([, refs]) => refs.some(writes))) return false;
  let first: Thread | undefined;
  const isAnother = ({ thread }: Presence): boolean => thread !== (first ??= thread) || isSeveral(thread);
  return all.some(([{ activations }]) => activations.some(({ presences }) => presences.some(isAnother)));
}

/** As `isContested`, among the threads whose way there is no guess. */
export function isSurelyContested(location: Location): boolean {
  let all: Company = "none";
  let isWritten = false;
  for (const [frame, refs] of location.refs) {
    if (all === "several" && !refs.some(writes)) continue;
    const company = companyOf(frame);
    all = together(all, company);
    isWritten ||= company !== "none" && refs.some(writes);
    if (isWritten && all === "several") return true;
  }
  return false;
}

function writes({ event }: MemoryRef): boolean {
  return event.write;
}

export class LocationCheck {
  private readonly kinds: Kind[];
  private readonly samples = new Map<AccessGroup, Access[]>();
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
    const compare = ({ mine, theirs, judgement }: Candidate): void => {
      const conflicts = this.conflictsBetween(mine, theirs, judgement, possible);
      found.push(...conflicts);
      if (!conflicts.some(({ confidence }) => confidence === gradeOfData(judgement.evidence))) return;
      for (const kind of [mine, theirs]) rivals.set(kind, (rivals.get(kind) ?? 0) + 1);
    };
    // The pairs of kinds that are likely to race come first. Each is judged only if it is still wanted.
    const unlikely: Candidate[] = [];
    forEachPair(this.view.summaries, this.location, this.kinds, possible, (mine, theirs) => {
      if (!(possible || canMeet(mine.company, theirs.company)) || !isWanted(mine, theirs)) return;
      const judgement = this.judgeData(mine.sample, theirs.sample);
      if ("safe" in judgement) return;
      if (gradeOfData(judgement.evidence) === "likely") compare({ mine, theirs, judgement });
      else if (possible) unlikely.push({ mine, theirs, judgement });
    });
    for (const candidate of unlikely) if (isWanted(candidate.mine, candidate.theirs)) compare(candidate);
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

  private conflictsBetween(mine: Kind, theirs: Kind, judgement: Suspicion, possible: boolean): Conflict[] {
    const found: Conflict[] = [];
    const { evidence, subject } = judgement;
    const [ours, others] = possible ? [mine.groups, theirs.groups] : [mine.sureGroups, theirs.sureGroups];
    for (const [position, a] of ours.entries()) {
      for (const b of mine === theirs ? others.slice(position) : others) {
        const final = this.judgeThreads(a[0], b[0], judgement);
        if ("safe" in final) continue;
        const isLikely = final.confidence === "likely" || this.hasLikelyPair(a, b, final.evidence);
        if (possible || isLikely) found.push({ a, b, evidence, subject, confidence: isLikely ? "likely" : "possible" });
      }
    }
    return found;
  }

  /** What excuses a group's first access, such as the job of its function, need not excuse the others. */
  private hasLikelyPair(a: AccessGroup, b: AccessGroup, evidence: Evidence): boolean {
    if (a.length + b.length === 2 || a[0].guessed || b[0].guessed || gradeOfData(evidence) !== "likely") return false;
    const [mine, theirs] = [this.onePerFunction(a), this.onePerFunction(b)];
    return mine.some((one) => theirs.some((other) => gradeOf(this.view.summaries, evidence, one, other) === "likely"));
  }

  private onePerFunction(group: AccessGroup): Access[] {
    return obtain(this.samples, group, () => uniqueBy(group, ({ ref }) => ref.frame.body).slice(0, MAX_FUNCTIONS));
  }

  /** What can be said without knowing the threads. */
  private judgeData(a: Visit, b: Visit): DataJudgement {
    if (a.event.atomic && b.event.atomic) return { safe: "the accesses are atomic" };
    const exclusion = exclusionOf(a.guards, b.guards);
    if (exclusion?.sure) return { safe: `${exclusion.guard.lock.name} keeps the accesses apart` };
    const identity = identityOf(this.view.summaries, a, b);
    if (identity.kind === "distinct") return { safe: identity.reason };
    const subject = subjectOf(identity);
    return { evidence: evidenceOf(a, b, identity.kind, exclusion !== undefined, () => this.guardOf(subject)), subject };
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
    const { evidence, subject } = judgement;
    return { evidence, subject, confidence: gradeOf(summaries, evidence, a, b) };
  }

  private kindsAbout(subject: Subject): Kind[] {
    return this.kinds.filter(({ sample }) => isAbout(sample.ref, subject));
  }
}

interface Candidate {
  mine: Kind;
  theirs: Kind;
  judgement: Suspicion;
}

function isAbout(ref: MemoryRef, { cell, offset, owner }: Subject): boolean {
  if (owner && ref.owner === owner) return true;
  if (cell) return ref.cells.some(({ object }, index) => object === cell.object && ref.offsets[index] === offset);
  return !owner;
}

export function subjectOf({ cell, offset, owner }: Omit<Subject, "key">): Subject {
  const isNamed = cell && (cell.object.kind !== "heap" || cell.object.type?.kind !== "record");
  if (owner && !(isNamed && cell.object.kind === "local"))
    return { key: owner.key, cell: isNamed ? cell : undefined, owner, offset };
  if (!isNamed) return { key: "", cell: undefined, owner: undefined, offset };
  return { key: `${cell.object.term.id}+${offset}`, cell, owner: undefined, offset };
}

/** One is an access of a thread's own object and the other that of a child which was given it. */
function isOneFamily(a: Access, b: Access): boolean {
  return a.thread !== b.thread && isHandedDown(a) && isHandedDown(b);
}

function isHandedDown({ ref, ownership }: Access): boolean {
  const base = baseOf(ref.address);
  return ownership === "published" || (base.kind === "given" && ["local", "result"].includes(baseOf(base.base).kind));
}
