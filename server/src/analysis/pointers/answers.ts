/** The answers that were given to one kind of question about pointers. */
import type { Solution } from "./solution";

export class Answers<Question, Answer> {
  private readonly given = new Map<Question, Answer>();

  constructor(
    private readonly ask: (solution: Solution, question: Question) => Answer,
    private readonly same: (a: Answer, b: Answer) => boolean = Object.is,
  ) {}

  /** The solution is asked only the first time. */
  get(solution: Solution, question: Question): Answer {
    let answer = this.given.get(question);
    if (answer === undefined) this.given.set(question, (answer = this.ask(solution, question)));
    return answer;
  }

  /** Whether another solution would have given them all, but for those about code that has gone. */
  holdIn(solution: Solution, isGone: (question: Question) => boolean): boolean {
    for (const [question, answer] of this.given) {
      if (!this.same(answer, this.ask(solution, question)) && !isGone(question)) return false;
    }
    return true;
  }
}
