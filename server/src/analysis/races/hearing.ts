/**
 * Puts the pairs of one location to the refuters. A refuter's tables change with many edits that change none of its
 * answers, so then it alone is asked again, and the location's races stand while it answers as before.
 */
import { Derived, Reading } from "../tracking";
import type { Access } from "./accesses";
import type { Evidence } from "./evidence";
import type { Refuter } from "./refuter";

/** One refuter's doubt or refutation. */
type Objection = (question: Question) => unknown;

interface Question {
  a: Access;
  b: Access;
  evidence: Evidence;
  /** It was put to the objections from this one on, */
  first: number;
  /** up to this one, which was raised. Past the last if none was. */
  raised: number;
}

/** In the order in which they are tried: the doubts, and then the refutations. */
export class Objections {
  readonly all: Objection[];
  readonly firstRefutation: number;

  constructor(refuters: Refuter[]) {
    const doubts = refuters.filter((refuter) => refuter.doubt);
    const refutations = refuters.filter((refuter) => refuter.refute);
    this.all = [
      ...doubts.map(
        (refuter): Objection =>
          ({ a, b, evidence }) =>
            refuter.doubt!(a, b, evidence),
      ),
      ...refutations.map(
        (refuter): Objection =>
          ({ a, b }) =>
            refuter.refute!(a, b),
      ),
    ];
    this.firstRefutation = doubts.length;
  }
}

export class Hearing {
  private readonly questions: Question[] = [];
  /** By objection. */
  private readonly readings: Reading[];

  constructor(private readonly objections: Objections) {
    this.readings = objections.all.map(() => new Reading());
  }

  readonly isUndoubted = (a: Access, b: Access, evidence: Evidence): boolean => this.stands(a, b, evidence, 0);

  readonly isUnexplained = (a: Access, b: Access, evidence: Evidence): boolean =>
    this.stands(a, b, evidence, this.objections.firstRefutation);

  /** Makes the computation that is under way depend on the answers. */
  close(): void {
    for (const [index, reading] of this.readings.entries()) {
      if (reading.sources.length === 0) continue;
      Derived.after(reading, true, answersAsBefore(this.questions, this.objections.all[index], index)).read();
    }
  }

  private stands(a: Access, b: Access, evidence: Evidence, first: number): boolean {
    const { all } = this.objections;
    const question = { a, b, evidence, first, raised: first };
    while (question.raised < all.length && !this.readings[question.raised].call(all[question.raised], question)) {
      question.raised++;
    }
    this.questions.push(question);
    return question.raised === all.length;
  }
}

function answersAsBefore(questions: Question[], objection: Objection, index: number): () => boolean {
  const isAsBefore = (question: Question): boolean => {
    const wasAsked = question.first <= index && index <= question.raised;
    return !wasAsked || Boolean(objection(question)) === (question.raised === index);
  };
  return () => questions.every(isAsBefore);
}
