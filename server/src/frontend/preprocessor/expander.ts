/**
 * Macro expansion. Replacements wait on a stack, and a macro is disabled until its replacement has been read.
 * A call that is never closed, or has the wrong number of arguments, stays as it was written.
 */

import { FROM_MACRO_ARGUMENT, FROM_MACRO_BODY } from "../tokens";
import { type Budget, MAX_EXPANSION_TOKENS, MAX_NESTING, Refusal } from "./limits";
import type { Definition, Macro } from "./macro";
import type { MacroTable } from "./macro-table";
import { type Replacement, Substitution, type SubstitutionHost } from "./substitution";
import { AFTER_SPACE, END, NEVER_EXPAND, OPENS_DIRECTIVE, Token } from "./token";
import type { WordTable } from "./words";

/** What expansion needs from the reader of the file. */
export interface ExpanderHost {
  nextInFile(): Token;
  /** Obeys the directive that was just opened, unless it cannot stand among a macro's arguments. */
  directiveInArguments(): boolean;
  /** The value of a macro without a definition, such as `__FILE__`. */
  computeMacro(name: Token): Token;
  note(message: string, at: Token): void;
  place(at: Token): string;
  spellingOf(token: Token): string;
}

interface Pending extends Replacement {
  next: number;
  macro: Macro | undefined;
  /** Reading stops at its end instead of going on with what lies below. */
  isolated: boolean;
}

export class Expander implements SubstitutionHost {
  /** The tokens being expanded belong to a directive and will not reach the output. */
  inDirective = false;
  private readonly stack: Pending[] = [];
  private space = 0;
  private nesting = 0;
  /** The invocation in the file that is being expanded, and the tokens that it has cost. */
  private outermost = END;
  private expansionTokens = 0;

  constructor(
    private readonly host: ExpanderHost,
    readonly words: WordTable,
    private readonly macros: MacroTable,
    private readonly budget: Budget,
  ) {}

  /** The next token will come from the file. */
  get isIdle(): boolean {
    return this.stack.every(({ tokens, next }) => next === tokens.length);
  }

  spellingOf(token: Token): string {
    return this.host.spellingOf(token);
  }

  /** The next token that is not a macro to be expanded. */
  next(): Token {
    for (;;) {
      const token = this.nextUnexpanded();
      if (token.word.kind !== "name") return token;
      const macro = this.macros.get(token.word);
      if (macro === undefined || token.flags & NEVER_EXPAND) return token;
      if (!this.inDirective) this.macros.markExpanded(token.word);
      const definition = macro.definition(this.words);
      if (definition === undefined) return this.host.computeMacro(token);
      if (!this.expand(token, macro, definition)) return token;
    }
  }

  nextUnexpanded(): Token {
    let token: Token | undefined;
    while (token === undefined && this.stack.length > 0) {
      const top = this.stack[this.stack.length - 1];
      if (top.next < top.tokens.length) token = top.tokens[top.next++];
      else if (top.isolated) return END;
      else this.pop();
    }
    if (token === undefined) token = this.host.nextInFile();
    else if (token.word.macro?.expanding) token.flags |= NEVER_EXPAND;
    if (this.space !== 0 && token !== END) {
      token.flags |= this.space;
      this.space = 0;
    }
    return token;
  }

  /** Calls `read` while `next` yields the expansion of a directive's tokens, then `END`. */
  withinDirective<Result>(tokens: Token[], read: () => Result): Result {
    const depth = this.stack.length;
    this.inDirective = true;
    this.push(tokens, 0, undefined, true);
    const result = read();
    this.unwind(depth);
    this.inDirective = false;
    return result;
  }

  /** All tokens up to `END`. */
  rest(): Token[] {
    const tokens: Token[] = [];
    for (let token = this.next(); token !== END; token = this.next()) tokens.push(token);
    return tokens;
  }

  expandArgument(argument: Token[]): Replacement {
    if (argument.every(({ word }) => word.kind !== "name" || this.macros.get(word) === undefined)) {
      return { tokens: argument, trailingSpace: 0 };
    }
    if (++this.nesting > MAX_NESTING) {
      throw new Refusal(`macro calls nest more than ${MAX_NESTING} deep at ${this.host.place(this.outermost)}`);
    }
    // Expansion changes flags, and `#` may still need the argument as it was.
    const copies = argument.map((token) => token.replacedBy(token.word, token.flags, token.spelledAt));
    this.push(copies, 0, undefined, true);
    const replacement = { tokens: this.rest(), trailingSpace: this.space };
    this.unwind(this.stack.length - 1);
    this.nesting--;
    return replacement;
  }

  spend(tokens: number): void {
    this.budget.spend(tokens);
    this.expansionTokens += tokens;
    if (this.expansionTokens > MAX_EXPANSION_TOKENS) {
      const macro = `${this.outermost.word.text} at ${this.host.place(this.outermost)}`;
      throw new Refusal(`the macro ${macro} expands to more than ${MAX_EXPANSION_TOKENS / 1e6} million tokens`);
    }
  }

  /** Drops what waits above `depth`, and enables its macros again. */
  unwind(depth = 0): void {
    while (this.stack.length > depth) this.pop();
    this.space = 0;
  }

  putBack(tokens: Token[]): void {
    this.push(tokens, 0, undefined, false);
  }

  private push(tokens: Token[], trailingSpace: number, macro: Macro | undefined, isolated: boolean): void {
    if (macro !== undefined) macro.expanding = true;
    this.stack.push({ tokens, trailingSpace, next: 0, macro, isolated });
  }

  private pop(): void {
    const top = this.stack.pop();
    if (top?.macro !== undefined) top.macro.expanding = false;
    this.space |= top?.trailingSpace ?? 0;
  }

  private expand(name: Token, macro: Macro, definition: Definition): boolean {
    if (this.nesting === 0 && !(name.flags & (FROM_MACRO_BODY | FROM_MACRO_ARGUMENT))) {
      this.outermost = name;
      this.expansionTokens = 0;
    }
    let args: Token[][] | undefined = [];
    let invocation = name;
    if (definition.parameters !== undefined) {
      const call = this.readCall(name);
      if (call === undefined) return false;
      args = splitArguments(call, definition.parameters.length, definition.variadic);
      if (args === undefined) {
        this.host.note(`the macro ${name.word.text} is given the wrong number of arguments`, name);
        return this.abandon(name, call);
      }
      invocation = spanning(name, call[call.length - 1]);
    }
    this.spend(definition.body.length + 1);
    const { tokens, trailingSpace } = new Substitution(this, definition, args, invocation).replace();
    this.push(tokens, trailingSpace, macro, false);
    this.space = name.flags & AFTER_SPACE;
    return true;
  }

  /** The parentheses after `name` and all between them. */
  private readCall(name: Token): Token[] | undefined {
    const open = this.nextUnexpanded();
    if (open.word.text !== "(") {
      if (open !== END) this.putBack([open]);
      return undefined;
    }
    const call = [open];
    let parentheses = 1;
    let braces = 0;
    for (let token = this.nextUnexpanded(); token !== END; token = this.nextUnexpanded()) {
      if (token.flags & OPENS_DIRECTIVE && this.host.directiveInArguments()) continue;
      call.push(token);
      if (token.word.kind !== "punctuator") continue;
      const { text } = token.word;
      if (text === "(") parentheses++;
      else if (text === "{") braces++;
      else if (text === ")" && --parentheses === 0) break;
      else if (token.flags & OPENS_DIRECTIVE || (text === "}" && --braces < 0 && token.endsFunction)) break;
    }
    this.spend(call.length);
    if (parentheses === 0) return call;
    this.host.note(`this call of the macro ${name.word.text} is never closed`, name);
    this.abandon(name, call);
    return undefined;
  }

  private abandon(name: Token, call: Token[]): false {
    name.flags |= NEVER_EXPAND;
    this.putBack(call);
    return false;
  }
}

/** Cuts a call at its commas. Gives nothing if their number does not fit. */
function splitArguments(call: Token[], count: number, variadic: boolean): Token[][] | undefined {
  if (call.length === 2 && count === (variadic ? 1 : 0)) return [];
  const args: Token[][] = [[]];
  let depth = 0;
  for (let at = 1; at < call.length - 1; at++) {
    const { text, kind } = call[at].word;
    if (kind === "punctuator") {
      if (text === "(") depth++;
      else if (text === ")") depth--;
      else if (text === "," && depth === 0 && !(variadic && args.length === count)) {
        args.push([]);
        continue;
      }
    }
    args[args.length - 1].push(call[at]);
  }
  return args.length === count || (variadic && args.length === count - 1) ? args : undefined;
}

/** A token whose range covers both. Either may come from a macro's body, and so already cover the other. */
function spanning(name: Token, close: Token): Token {
  const first = (close.line - name.line || close.column - name.column) < 0 ? close : name;
  const last = (close.endLine - name.endLine || close.endColumn - name.endColumn) < 0 ? name : close;
  return new Token(name.word, name.flags, first.line, first.column, last.endLine, last.endColumn, undefined);
}
