/**
 * Puts the pairs of one location to the refuters, and keeps each answer. An edit of one access leaves the answers for
 * the others standing, and a change in one refuter's tables costs only that refuter's answers.
 */
import { append, sameItems, sameMembers } from "../../../../shared/src/collections";
import type { MemoryRef } from "../memory/refs";
import { Derived } from "../tracking";
import type { Access } from "./accesses";
import type { Evidence } from "./evidence";
import type { Refuter } from "./refuter";

interface Pair {
  a: Access;
  b: Access;
  evidence: Evidence;
}

interface Question extends Pair {
  /** By objection: whether it is raised. A plain value holds for good. */
  answers: (Derived<boolean> | boolean | undefined)[];
  /** The objection that was raised last time, if any. */
  raised: number | undefined;
}

/** One refuter's doubt or refutation. */
type Objection = (pair: Pair) => unknown;

/** In the order in which they are tried: the doubts, and then the refutations. */
export class Objections {
  readonly all: Objection[];
  readonly firstRefutation: number;

  constructor(refuters: Refuter[]) {
    const doubtOf = (refuter: Refuter): Objection[] =>
      refuter.doubt ? [({ a, b, evidence }) => refuter.doubt!(a, b, evidence)] : [];
    const refutationOf = (refuter: Refuter): Objection[] =>
      refuter.refute ? [({ a, b }) => refuter.refute!(a, b)] : [];
    const doubts = refuters.flatMap(doubtOf);
    this.all = [...doubts, ...refuters.flatMap(refutationOf)];
    this.firstRefutation = doubts.length;
  }
}

export class Hearing {
  /** By the reference of the first access. */
  private readonly questions = new Map<MemoryRef, Question[]>();
  private earlier: Map<MemoryRef, Question[]> | undefined;
  private lastRaised: number | undefined;

  /** `last` was the hearing of the same location before an edit. */
  constructor(
    private readonly objections: Objections,
    last: Hearing | undefined,
  ) {
    this.earlier = last?.questions;
  }

  readonly isUndoubted = (a: Access, b: Access, evidence: Evidence): boolean => this.stands({ a, b, evidence }, 0);

  readonly isUnexplained = (a: Access, b: Access, evidence: Evidence): boolean =>
    this.stands({ a, b, evidence }, this.objections.firstRefutation);

  /** Lets go of the questions that were not asked again. */
  close(): void {
    this.earlier = undefined;
  }

  private stands(pair: Pair, first: number): boolean {
    const { ref } = pair.a;
    const question = this.earlier?.get(ref)?.find((each) => isSamePair(each, pair)) ?? questionOn(pair);
    append(this.questions, ref, question);
    const { all } = this.objections;
    const holds = (index: number): boolean => index >= first && isRaised(question, all[index], index);
    // Any one objection will do, and the pairs of a location mostly fall to the same.
    const likeliest = question.raised ?? this.lastRaised;
    const raised = likeliest !== undefined && holds(likeliest) ? likeliest : all.findIndex((_, index) => holds(index));
    question.raised = raised < 0 ? undefined : (this.lastRaised = raised);
    return raised < 0;
  }
}

function questionOn({ a, b, evidence }: Pair): Question {
  return { a, b, evidence, answers: [], raised: undefined };
}

function isRaised(question: Question, objection: Objection, index: number): boolean {
  const answer = (question.answers[index] ??= Derived.unlessConstant(() => Boolean(objection(question))));
  return typeof answer === "boolean" ? answer : answer.get();
}

function isSamePair(one: Pair, other: Pair): boolean {
  if (one.b.ref !== other.b.ref || one.a.context !== other.a.context) return false;
  return sameFields(one.a, other.a) && sameFields(one.b, other.b) && sameFields(one.evidence, other.evidence);
}

function sameFields<Fields extends object>(one: Fields, other: Fields): boolean {
  return Object.entries(one).every(([key, mine]) => {
    const theirs: unknown = other[key as keyof Fields];
    if (mine instanceof Set && theirs instanceof Set) return sameMembers(mine, theirs);
    return mine === theirs || (Array.isArray(mine) && Array.isArray(theirs) && sameItems(mine, theirs));
  });
}
