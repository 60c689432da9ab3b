/** Follows `#if` to `#endif` in one file, and skips the branches that are not taken. */

import type { Lexer } from "./lexer";
import type { Budget } from "./limits";
import type { Token } from "./token";

const OPENERS = new Set(["if", "ifdef", "ifndef"]);
const ALTERNATIVES = new Set(["elif", "elifdef", "elifndef", "else"]);

export interface ConditionalsHost {
  /** Reads the rest of the directive and tells whether its branch applies. */
  holds(directive: Token): boolean;
  note(message: string, at: Token): void;
}

export function isConditional(directive: string): boolean {
  return OPENERS.has(directive) || ALTERNATIVES.has(directive) || directive === "endif";
}

export class Conditionals {
  /** The `#if`s whose taken branch is being read. */
  private readonly open: Token[] = [];

  constructor(
    private readonly host: ConditionalsHost,
    private readonly lexer: Lexer,
    private readonly budget: Budget,
  ) {}

  obey(directive: Token): void {
    const { text } = directive.word;
    if (OPENERS.has(text)) {
      this.open.push(directive);
      if (!this.host.holds(directive)) this.skipBranches(directive, true);
    } else if (this.open.length === 0) {
      this.host.note(`this #${text} has no #if`, directive);
    } else if (text === "endif") {
      this.open.pop();
    } else {
      this.skipBranches(directive, false);
    }
  }

  finish(): void {
    for (const directive of this.open) this.host.note(`this #${directive.word.text} has no #endif`, directive);
  }

  /** Skips to the `#endif`, or, if `choosing`, to an earlier branch that applies. */
  private skipBranches(first: Token, choosing: boolean): void {
    for (let directive = this.skipBranch(first); directive !== undefined; directive = this.skipBranch(directive)) {
      if (directive.word.text === "endif") {
        this.open.pop();
        return;
      }
      if (choosing && (directive.word.text === "else" || this.host.holds(directive))) return;
    }
  }

  /** Returns the directive that ends the branch. If none does it is still being typed, and nothing is skipped. */
  private skipBranch(opener: Token): Token | undefined {
    const { lexer } = this;
    const start = lexer.offset;
    let depth = 0;
    for (let directive = lexer.skipToDirective(); directive !== undefined; directive = lexer.skipToDirective()) {
      const { text } = directive.word;
      if (OPENERS.has(text)) depth++;
      else if (text === "endif" ? depth-- === 0 : depth === 0 && ALTERNATIVES.has(text)) {
        this.budget.spend((lexer.offset - start) >> 4);
        return directive;
      }
    }
    this.budget.spend((lexer.offset - start) >> 2);
    lexer.rewind(start, opener);
    return undefined;
  }
}
