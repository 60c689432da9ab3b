/** Builds the replacement of one macro invocation: puts the arguments in, and applies `#`, `##` and `__VA_OPT__`. */

import { FROM_MACRO_ARGUMENT, FROM_MACRO_BODY } from "../tokens";
import { Lexer } from "./lexer";
import type { BodyPart, Definition } from "./macro";
import { Source } from "./source";
import { AFTER_SPACE, END, escapeString, spell, type Token } from "./token";
import type { WordTable } from "./words";

export interface Replacement {
  tokens: Token[];
  /** `AFTER_SPACE` if something that expanded to nothing left a space at the end, which `#` can observe. */
  trailingSpace: number;
}

export interface SubstitutionHost {
  readonly words: WordTable;
  expandArgument(tokens: Token[]): Replacement;
  spend(tokens: number): void;
  spellingOf(token: Token): string;
}

export class Substitution {
  private readonly expanded: (Replacement | undefined)[] = [];

  constructor(
    private readonly host: SubstitutionHost,
    private readonly definition: Definition,
    /** Lacks the variable arguments if even their comma was left out. */
    private readonly args: Token[][],
    /** Spans the whole invocation. */
    private readonly invocation: Token,
  ) {}

  replace(parts: BodyPart[] = this.definition.body): Replacement {
    const output: Token[] = [];
    let space = 0;
    /** The last token of the output is the left operand of a `##`. */
    let pasting = false;

    for (let index = 0; index < parts.length; index++) {
      const part = parts[index];
      const afterPaste = index > 0 && parts[index - 1].pastedToNext;
      if (!afterPaste) space |= part.space;
      if (part.parameter < 0 && part.optional === undefined && !pasting) {
        output.push(this.invocation.replacedBy(part.word, FROM_MACRO_BODY | space, part.spelledAt));
        space = 0;
        pasting = part.pastedToNext;
        continue;
      }

      const { tokens, trailingSpace } = this.operand(part, afterPaste || part.pastedToNext);
      this.host.spend(tokens.length);
      let first = 0;
      if (pasting && this.isVariadic(part) && output[output.length - 1].word.text === ",") {
        // GNU: `, ## __VA_ARGS__` pastes nothing, and drops the comma if there are no variable arguments.
        if (this.args[part.parameter] === undefined) output.pop();
        space = (tokens[0]?.flags ?? 0) & AFTER_SPACE;
        pasting = false;
      } else if (pasting && tokens.length > 0 && this.pasteOnto(output, tokens[0], part)) {
        first = 1;
      }
      for (let at = first; at < tokens.length; at++) {
        const token = tokens[at];
        let flags = at === 0 ? (token.flags & ~AFTER_SPACE) | space : token.flags;
        if (!(flags & FROM_MACRO_BODY)) flags |= FROM_MACRO_ARGUMENT;
        output.push(token.replacedBy(token.word, flags, token.spelledAt));
      }
      space = tokens.length > 0 ? trailingSpace : space | trailingSpace;
      pasting = part.pastedToNext && (pasting || tokens.length > 0);
    }
    return { tokens: output, trailingSpace: space };
  }

  private isVariadic(part: BodyPart): boolean {
    const { variadic, parameters } = this.definition;
    return variadic && !part.stringised && part.parameter + 1 === parameters?.length;
  }

  private operand(part: BodyPart, pasted: boolean): Replacement {
    let replacement: Replacement;
    if (part.optional !== undefined) {
      const variable = this.expandedArgument((this.definition.parameters?.length ?? 0) - 1);
      replacement = this.replace(variable.tokens.length > 0 ? part.optional : []);
    } else if (part.parameter < 0) {
      replacement = only(this.invocation.replacedBy(part.word, FROM_MACRO_BODY, part.spelledAt));
    } else if (pasted || part.stringised) {
      replacement = { tokens: this.args[part.parameter] ?? [], trailingSpace: 0 };
    } else {
      replacement = this.expandedArgument(part.parameter);
    }
    return part.stringised ? only(this.stringise(replacement.tokens, part)) : replacement;
  }

  private expandedArgument(index: number): Replacement {
    return (this.expanded[index] ??= this.host.expandArgument(this.args[index] ?? []));
  }

  private stringise(tokens: Token[], part: BodyPart): Token {
    const inner = spell(tokens, (token) => {
      const { word } = token;
      const spelling = this.host.spellingOf(token);
      this.host.spend(spelling.length);
      return word.kind === "string" || word.kind === "character" ? escapeString(spelling) : spelling;
    });
    const word = this.host.words.intern(`"${inner}"`, 0, inner.length + 2, "string");
    return this.invocation.replacedBy(word, FROM_MACRO_BODY, part.spelledAt);
  }

  /** Joins `right` to the last token of `output`, unless the two do not make one token. */
  private pasteOnto(output: Token[], right: Token, part: BodyPart): boolean {
    const left = output[output.length - 1];
    const text = this.host.spellingOf(left) + this.host.spellingOf(right);
    this.host.spend(text.length);
    const { words } = this.host;
    const isName = left.word.kind === "name" && right.word.kind === "name";
    const word = isName ? words.name(text) : new Lexer(new Source("", text), words).next().word;
    if (word === END.word || word.spelling.length !== text.length) return false;
    output[output.length - 1] = this.invocation.replacedBy(
      word,
      FROM_MACRO_BODY | (left.flags & AFTER_SPACE),
      part.spelledAt,
    );
    return true;
  }
}

function only(token: Token): Replacement {
  return { tokens: [token], trailingSpace: 0 };
}
